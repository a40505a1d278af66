/* One sample's way through all the views of a profile. */
#include <string.h>

#include "lrcd_layer.h"

#if LRCD_WITH_VIEWS

#define OUTAGE 8u /* this many invalid samples are as good as a gap */

/* A side lets go at its healthy median, where a machine that has drifted may never be again. */
static void lose_patience(lrcd_detector *detector)
{
    lrcd_course *course = &detector->layer->course;
    if (!detector->state.latched || detector->state.over) course->unconfirmed = 0;
    else if (++course->unconfirmed == detector->layer->root->views->patience) lrcd_unlatch_windows(detector);
}

COLD static void note_unknown_regime(lrcd_detector *detector)
{
    const unsigned input = detector->layer->root->views->told_input;
    lrcd_event *event = lrcd_claim(detector, FROZEN_STRENGTH, LRCD_KIND_RANGE, false);
    if (event && input != LRCD_NO_INPUT) event->channels[event->channel_count++] = (uint8_t)input;
}

/* False if a count is missing. */
OUTLINE bool saturate_all(int32_t *counts, unsigned p)
{
    bool complete = true;
    for (unsigned i = 0; i < p; i++) {
        if (counts[i] == LRCD_MISSING) complete = false;
        else counts[i] = saturate(counts[i]);
    }
    return complete;
}

unsigned lrcd_watch_views(lrcd_detector *detector, const int32_t *counts)
{
    lrcd_layer *layer = detector->layer;
    lrcd_course *course = &layer->course;
    const unsigned p = CHANNELS(detector);
    int32_t *own = layer->counts;
    uint32_t spread = 0;
    bool complete = true, judged = true;
    unsigned flags, held;

    UNROLLED
    for (unsigned i = 0; i < p; i++) spread |= (uint32_t)(own[i] = counts[i]) + ORDINARY;
    if (USES(detector, USES_ROLES) && !lrcd_take_differences(detector)) return SKIPPED;
    if (USES(detector, USES_ROLES) || RARELY(spread >= 2u * ORDINARY)) complete = saturate_all(own, p);
    /* A stuck channel is unseen too, and comes back with all the drift that it missed. */
    if (RARELY(detector->state.guard.starved >= OUTAGE || detector->state.guard.frozen))
        lrcd_interrupt_gauges(detector);
    held = lrcd_watch_gauges(detector, complete);

    if (USES(detector, USES_REGIMES) && complete && course->told == FOLLOWING) lrcd_follow_regime(detector);
    if (RARELY(course->told == TOLD_UNKNOWN)) {
        note_unknown_regime(detector);
        held |= PAST_THRESHOLD;
        judged = false;
    } else if (USES(detector, USES_DOUBT) && course->recovery) {
        course->recovery--;
        held |= PAST_RELEASE;
        judged = false;
    }
    flags = lrcd_watch_noise(detector, own, judged);
    if (judged && !flags) {
        lose_patience(detector);
        if (USES(detector, USES_TONES)) lrcd_watch_tones(detector);
    }
    course->held = (uint8_t)(held | course->tones_latched);
    if (USES(detector, USES_DOUBT)) lrcd_resolve_doubt(detector);
    return flags;
}

/* What the windows hold is of another way of running, and what comes next may be half way there. */
void lrcd_recover(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    lrcd_course *course = &layer->course;
    lrcd_clear_windows(detector);
    if (layer->tones) memset(layer->tones, 0, CHANNELS(detector) * sizeof *layer->tones);
    course->recovery = layer->root->views->recovery;
    course->unconfirmed = course->doubt = course->quiet = 0;
    course->tones_latched = course->tone_place = 0;
    detector->state.guard.age = 0; /* a young follower catches up with a new level at once */
}

void lrcd_layer_lay_out(lrcd_detector *detector, uint8_t *memory)
{
    const lrcd_profile *profile = detector->profile;
    const size_t p = CHANNELS(detector), gauges = profile->views->gauge_count;
    const unsigned features = lrcd_features(profile);
    lrcd_layer *layer = (lrcd_layer *)(void *)memory;

    memset(layer, 0, sizeof *layer);
    layer->root = profile;
    layer->features = (uint8_t)features;
    layer->counts = (int32_t *)(layer + 1);
    layer->readings = layer->counts + p;
    layer->gauges = (lrcd_gauge_state *)(layer->readings + p);
    layer->cells = (lrcd_gauge_cell *)(layer->gauges + gauges);
    if (features & USES_TONES) layer->tones = (lrcd_tone_state *)(layer->cells + gauges * p);
    layer->memory = memory + LRCD_LAYER_BYTES(p, gauges, (unsigned)(layer->tones != NULL));
    detector->layer = layer;
}

/* Called before the noise view is reset. */
void lrcd_layer_reset(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    uint8_t *first = (uint8_t *)&layer->course;
    if (USES(detector, USES_REGIMES) && layer->course.regime) lrcd_enter_regime(detector, 0);
    memset(first, 0, (size_t)(layer->memory - first));
    layer->course.origin = LRCD_REGIME_UNKNOWN;
    if (layer->root->views->origin == LRCD_BLANK) layer->course.told = TOLD_UNKNOWN; /* it knows no regime */
    layer->course.recovery = layer->root->views->recovery;
}

#endif

COLD void lrcd_gap(lrcd_detector *detector)
{
    detector->state.guard.settling = detector->profile->order;
    if (!LAYERED(detector)) return;
    for (unsigned i = 0; i < CHANNELS(detector); i++) detector->layer->readings[i] = LRCD_MISSING;
    lrcd_interrupt_gauges(detector);
}
