/* Keeps the event's description at its strongest moment. */
#include "lrcd_layer.h"

/* The newest rows of a window say what kind of change it holds. A level that is followed may have come back
 * by the time a long window trips, so more stretches are read where levels are ignored. */
#define SHAPE_ROWS 64u
#define SHAPE_STRETCHES 4u

lrcd_event *lrcd_claim(lrcd_detector *detector, uint32_t strength, unsigned kind, bool doubtful)
{
    lrcd_event *event = &detector->event;
    uint32_t *strongest = &detector->state.strength;

    if (doubtful && !*strongest && USES(detector, USES_DOUBT)) {
        lrcd_course *course = &detector->layer->course;
        if (!course->doubt) {
            course->doubt = 1;
            course->pending_strength = 0;
        }
        event = &course->pending;
        strongest = &course->pending_strength;
    }
    if (strength <= *strongest) return NULL;
    if (!*strongest) {
        event->start = detector->samples;
        event->end = 0;
    }
    *strongest = strength;
    event->kind = (uint8_t)kind;
    event->side = kind == LRCD_KIND_INVALID                               ? LRCD_SIDE_INVALID
                  : kind == LRCD_KIND_COLLAPSE || kind == LRCD_KIND_STUCK ? LRCD_SIDE_MIN
                                                                          : LRCD_SIDE_MAX;
    event->regime = (uint8_t)lrcd_regime(detector);
    event->value = 1.0f;
    event->window = event->pitch = 0;
    event->channel_count = 0;
    return event;
}

static void name_channel(const lrcd_detector *detector, lrcd_event *event, unsigned channel)
{
    if (event->channel_count < LRCD_EVENT_CHANNELS)
        event->channels[event->channel_count++] = (uint8_t)source_of(detector->profile, channel);
}

/* Names the channels that have a score in the scratch vector, highest first. */
void lrcd_name_scored(lrcd_detector *detector, lrcd_event *event)
{
    int32_t *scores = detector->state.vector;
    while (event->channel_count < LRCD_EVENT_CHANNELS) {
        unsigned best = 0;
        for (unsigned i = 1; i < CHANNELS(detector); i++) {
            if (scores[i] > scores[best]) best = i;
        }
        if (!scores[best]) break;
        name_channel(detector, event, best);
        scores[best] = 0;
    }
}

lrcd_shape lrcd_shape_of(const lrcd_detector *detector, const int16_t *direction, unsigned first,
                         unsigned rows)
{
    const unsigned p = CHANNELS(detector);
    lrcd_shape shape = {0, 0, 0, {0}};
    uint32_t reach = 0;
    int32_t total = 0, newer[SHAPE_ECHOES] = {0};

    for (unsigned i = 0; i < p; i++) reach += (uint32_t)((int32_t)direction[i] * direction[i]) / 64u;
    reach = 8u * lrcd_root32(reach) + 1u;
    for (unsigned age = first; age < first + rows; age++) {
        const lrcd_row row = ring_row(detector, age);
        int32_t along = 0;
        for (unsigned i = 0; i < p; i++) {
            const int32_t value = clamped(row.values[i] >> (8u - row.exponent), 255);
            along += value * direction[i];
            shape.whole += (uint32_t)(value * value);
        }
        along /= (int32_t)reach;
        total += along;
        shape.along += (uint32_t)(along * along);
        for (unsigned lag = SHAPE_ECHOES; LRCD_WITH_REGIMES && lag-- > 0;) {
            shape.echoes[lag] += along * newer[lag];
            newer[lag] = lag ? newer[lag - 1u] : along;
        }
    }
    shape.still = magnitude(total) / rows * magnitude(total);
    return shape;
}

/* Whether the means of stretches of the window explain a good part of its energy along the direction. */
static bool is_level(const lrcd_detector *detector, const lrcd_watch *watch, unsigned length)
{
    const unsigned whole_window = (length + SHAPE_ROWS - 1u) / SHAPE_ROWS;
    const unsigned most = USES(detector, USES_IGNORING) ? SHAPE_STRETCHES : 1u;
    const unsigned stretches = whole_window < most ? whole_window : most;
    const unsigned rows = length / stretches < SHAPE_ROWS ? length / stretches : SHAPE_ROWS;
    uint32_t energy = 0, still = 0;

    for (unsigned first = 0; first < stretches * rows; first += rows) {
        const lrcd_shape shape = lrcd_shape_of(detector, watch->direction, first, rows);
        energy += shape.along;
        still += shape.still;
    }
    /* Noise leaves 1 / rows of its energy in the mean. This asks for an eighth, and 4 / rows more. Where
     * the answer may silence an event, a rumble must not pass: a quarter, and 2 / rows more. */
    if (most > 1u) return (uint64_t)still * rows * 4u > (uint64_t)energy * (rows + 8u);
    return (uint64_t)still * rows * 8u > (uint64_t)energy * (rows + 32u);
}

/* Clipped rows are all of one size, which looks like a collapse. A short window sees that sooner. */
static bool is_squeezed(const lrcd_detector *detector, unsigned length)
{
    const lrcd_guard *guard = &detector->state.guard;
    return guard->squeezed || (LAYERED(detector) && 2u * guard->clipped >= length);
}

/* A statistic's strength is how far it is past its threshold. A frozen or invalid channel needs no
 * inference, so it outranks any statistic, and more such channels outrank fewer. */
void lrcd_note_statistic(lrcd_detector *detector, const lrcd_track *track, const lrcd_watch *watch,
                         uint64_t level)
{
    const unsigned length = track->window->length;
    const uint64_t one = (uint64_t)length << 2 * SAMPLE_BITS;
    const bool largest = watch->side == LRCD_SIDE_MAX;
    int64_t strength = AT_THRESHOLD;
    lrcd_event *event;

    if (!largest && level < length) level = length; /* a singular window reads 2^24, not infinity */
    if (largest) strength = lrcd_divide((int64_t)(level * AT_THRESHOLD), (int64_t)watch->threshold);
    else if (!is_squeezed(detector, length))
        strength = lrcd_divide((int64_t)(watch->threshold * AT_THRESHOLD), (int64_t)level);
    if (strength >= (int64_t)FROZEN_STRENGTH) strength = FROZEN_STRENGTH - 1u;
    if (strength < (int64_t)AT_THRESHOLD) strength = AT_THRESHOLD;
    event = lrcd_claim(detector, (uint32_t)strength, largest ? LRCD_KIND_NOISE : LRCD_KIND_COLLAPSE, true);
    if (!event) return;
    event->window = (uint16_t)length;
    event->value = largest ? lrcd_ratio(level, one) : lrcd_ratio(one, level);
    if (largest && is_level(detector, watch, length)) event->kind = LRCD_KIND_LEVEL;
    lrcd_score_channels(detector, watch, (int)(bits_of(event->value) >> 23) - 127);
    lrcd_name_scored(detector, event);
}

void lrcd_note_invalid(lrcd_detector *detector, const int32_t *counts)
{
    unsigned missing = 0;
    lrcd_event *event;
    for (unsigned i = 0; i < CHANNELS(detector); i++) missing += counts[i] == LRCD_MISSING;
    event = lrcd_claim(detector, INVALID_STRENGTH + missing, LRCD_KIND_INVALID, false);
    for (unsigned i = 0; event && i < CHANNELS(detector); i++) {
        if (counts[i] == LRCD_MISSING) name_channel(detector, event, i);
    }
    detector->event.value = lrcd_ratio(detector->state.guard.starved, 1);
}

/* A count that stands at the end of its range is not stuck: the reading has left what it can hold. */
void lrcd_note_frozen(lrcd_detector *detector)
{
    lrcd_event *event =
        lrcd_claim(detector, FROZEN_STRENGTH + detector->state.guard.frozen, LRCD_KIND_STUCK, true);
    if (!event) return;
    event->value = 0x1p24f;
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const lrcd_follower *follower = &detector->state.followers[i];
        if (!is_frozen(follower, &detector->profile->channels[i])) continue;
        name_channel(detector, event, i);
        if (magnitude(follower->previous) == MAX_COUNT) event->kind = LRCD_KIND_RANGE;
    }
}
