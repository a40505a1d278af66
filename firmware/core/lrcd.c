/* One sample's way through the detector. */
#include "lrcd_layer.h"

/* An event lasts while anything holds it, and `hold` samples more. */
COLD OUTLINE unsigned continue_event(lrcd_detector *detector)
{
    lrcd_state *state = &detector->state;
    const unsigned held = LAYERED(detector) ? detector->layer->course.held : 0u;
    /* Once numbers come again, any fault that they show says more than the gap did. */
    if (detector->event.side == LRCD_SIDE_INVALID && !state->guard.starved) state->strength = 1;
    if (held || state->latched || state->guard.frozen ||
        state->guard.starved >= detector->profile->invalid_after) {
        state->calm = 0;
    } else if (state->calm++ >= detector->profile->hold) {
        state->strength = state->calm = 0;
        detector->event.end = detector->samples;
        return LRCD_ENDED;
    }
    return state->over || held & PAST_THRESHOLD ? LRCD_ALARM | LRCD_OVER : LRCD_ALARM;
}

unsigned lrcd_watch_noise(lrcd_detector *detector, const int32_t *counts, bool judged)
{
    const lrcd_stand_in *stand_in = detector->state.stand_in;
    if (stand_in) return stand_in->watch(detector, counts, judged);
    return judge_row(detector, lrcd_condition(detector, counts), judged);
}

unsigned lrcd_update_counts(lrcd_detector *detector, const int32_t *counts)
{
    const lrcd_state *state = &detector->state;
    const bool was_quiet = !state->strength;
    unsigned flags =
        LAYERED(detector) ? lrcd_watch_views(detector, counts) : lrcd_watch_noise(detector, counts, true);

    if (state->strength) flags |= continue_event(detector) | (was_quiet ? (unsigned)LRCD_STARTED : 0u);
    detector->samples++;
#if LRCD_ASSERTS
    if (!(flags & SKIPPED)) lrcd_check_invariants(detector);
#endif
    return flags & ~SKIPPED;
}
