/* Keeps the event's description at its strongest moment. */
#include "lrcd_internal.h"

/* A statistic's strength is how far it is past its threshold. A frozen or invalid channel needs no
 * inference, so it outranks any statistic, and more such channels outrank fewer. */
#define AT_THRESHOLD UINT32_C(256)
#define FROZEN_STRENGTH UINT32_C(0xffffff00)
#define INVALID_STRENGTH UINT32_C(0xffffff80)

static bool outranks(lrcd_detector *detector, uint32_t strength, unsigned side, unsigned window)
{
    lrcd_event *event = &detector->event;
    if (strength <= detector->state.strength) return false;
    if (!detector->state.strength) {
        event->start = detector->samples;
        event->end = 0;
    }
    detector->state.strength = strength;
    event->side = (uint8_t)side;
    event->window = (uint16_t)window;
    event->channel_count = 0;
    return true;
}

static void name_channel(lrcd_detector *detector, unsigned channel)
{
    lrcd_event *event = &detector->event;
    if (event->channel_count < LRCD_EVENT_CHANNELS)
        event->channels[event->channel_count++] = (uint8_t)source_of(detector->profile, channel);
}

void lrcd_note_statistic(lrcd_detector *detector, const lrcd_track *track, const lrcd_watch *watch,
                         uint64_t level)
{
    const unsigned length = track->window->length;
    const uint64_t one = (uint64_t)length << 2 * SAMPLE_BITS;
    const bool largest = watch->side == LRCD_SIDE_MAX;
    int64_t strength = AT_THRESHOLD;

    if (!largest && level < length) level = length; /* a singular window reads 2^24, not infinity */
    if (largest) strength = lrcd_divide((int64_t)(level * AT_THRESHOLD), (int64_t)watch->threshold);
    else if (!detector->state.guard.squeezed)
        strength = lrcd_divide((int64_t)(watch->threshold * AT_THRESHOLD), (int64_t)level);
    if (strength >= (int64_t)FROZEN_STRENGTH) strength = FROZEN_STRENGTH - 1u;
    if (strength < (int64_t)AT_THRESHOLD) strength = AT_THRESHOLD;
    if (!outranks(detector, (uint32_t)strength, watch->side, length)) return;
    detector->event.value = largest ? lrcd_ratio(level, one) : lrcd_ratio(one, level);
    lrcd_score_channels(detector, watch, (int)(bits_of(detector->event.value) >> 23) - 127);
    while (detector->event.channel_count < LRCD_EVENT_CHANNELS) {
        int32_t *scores = detector->state.vector;
        unsigned best = 0;
        for (unsigned i = 1; i < CHANNELS(detector); i++) {
            if (scores[i] > scores[best]) best = i;
        }
        if (!scores[best]) break;
        name_channel(detector, best);
        scores[best] = 0;
    }
}

void lrcd_note_invalid(lrcd_detector *detector, const int32_t *counts)
{
    unsigned missing = 0;
    for (unsigned i = 0; i < CHANNELS(detector); i++) missing += counts[i] == LRCD_MISSING;
    if (outranks(detector, INVALID_STRENGTH + missing, LRCD_SIDE_INVALID, 0)) {
        for (unsigned i = 0; i < CHANNELS(detector); i++) {
            if (counts[i] == LRCD_MISSING) name_channel(detector, i);
        }
    }
    detector->event.value = lrcd_ratio(detector->state.guard.starved, 1);
}

void lrcd_note_frozen(lrcd_detector *detector)
{
    if (!outranks(detector, FROZEN_STRENGTH + detector->state.guard.frozen, LRCD_SIDE_MIN, 0)) return;
    detector->event.value = 0x1p24f;
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        if (is_frozen(&detector->state.followers[i], &detector->profile->channels[i]))
            name_channel(detector, i);
    }
}
