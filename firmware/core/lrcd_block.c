/* Takes samples in blocks, as a sensor's FIFO gives them. A stride of them is conditioned ahead, so that
 * lrcd_leap.c can move the windows over it in one step. The samples then take the ordinary path, where a
 * stand-in hands over each row and passes those windows by. */
#include "lrcd_layer.h"
#include "lrcd_pairs.h"

typedef struct {
    uint8_t *flags; /* of the next sample, or NULL */
    unsigned all;
} outcome;

INLINE void record(outcome *results, unsigned flags)
{
    results->all |= flags;
    if (results->flags) *results->flags++ = (uint8_t)flags;
}

#if LRCD_LOOKS_AHEAD

#define P LRCD_FIXED_CHANNELS
#define SHORTEST_STRIDE 6u /* fewer samples are cheaper one by one */

/* Samples that have been conditioned. Only the last can have been skipped, or have stirred the guards. */
typedef struct {
    lrcd_stand_in stand_in;
    unsigned count, next;
    bool all_ahead;
    unsigned last_flags, last_exponent;
    lrcd_guard last_guard;
    int32_t counts[STRIDE * P];
    int32_t innovations[STRIDE][P];
    int16_t rows[STRIDE * P];
} stride;

/* Where a trip may be in doubt, the windows steer the conditioning, which then cannot run ahead. */
INLINE bool may_look_ahead(const lrcd_detector *detector)
{
    const lrcd_state *state = &detector->state;
    if (USES(detector, USES_DOUBT | USES_ROLES)) return false;
    if (LAYERED(detector) && detector->layer->course.told == TOLD_UNKNOWN) return false;
    return !(state->latched | state->wide | state->guard.starved | state->guard.frozen |
             state->guard.squeezed) &&
           state->filled == state->slots && detector->profile->invalid_after > 1u;
}

/* Conditions up to `count` samples, and leaves the guards as they are before the last. */
INLINE void condition_ahead(lrcd_detector *detector, stride *ahead, const float *samples, size_t count)
{
    lrcd_state *state = &detector->state;
    const int16_t *row = ring_slot(detector, state->head);
    unsigned at = 0, flags;

    for (unsigned i = 0; i < P; i++)
        lrcd_count_floats(detector->profile, i, samples, count, ahead->counts + i);
    do {
        state->innovations = ahead->innovations[at];
        flags = lrcd_condition(detector, ahead->counts + at * P);
        copy_row(ahead->rows + at * P, row, P);
    } while (++at < count && !(flags | state->wide | state->guard.frozen | state->guard.squeezed));
    ahead->count = at;
    ahead->last_flags = flags;
    ahead->last_exponent = state->wide ? ring_row(detector, 0).exponent : 0u;
    ahead->last_guard = state->guard;
    set_head_exponent(state, 0);
    state->wide = state->guard.squeezed = state->guard.frozen = 0;
    state->guard.starved = 0;
}

static unsigned hand_over(lrcd_detector *detector, const int32_t *counts, bool judged)
{
    lrcd_state *state = &detector->state;
    stride *ahead = (stride *)(void *)state->stand_in;
    const unsigned at = ahead->next++;

    ASSERT(judged);
    (void)counts;
    state->innovations = ahead->innovations[at];
    copy_row(ring_slot(detector, state->head), ahead->rows + at * P, P);
    if (RARELY(ahead->next == ahead->count)) {
        state->guard = ahead->last_guard;
        if (!ahead->last_flags) set_head_exponent(state, ahead->last_exponent);
        return judge_row(detector, ahead->last_flags, judged);
    }
    if (ahead->all_ahead) advance_head(state);
    else lrcd_advance(detector);
    return 0;
}

/* Takes at least one sample, and returns how many. */
OUTLINE size_t take_stride(lrcd_detector *detector, const float *samples, size_t count, outcome *results)
{
    lrcd_state *state = &detector->state;
    int32_t *const innovations = state->innovations;
    stride ahead;

    condition_ahead(detector, &ahead, samples,
                    count <= STRIDE       ? count
                    : count < 2u * STRIDE ? count / 2u
                                          : STRIDE);
    state->innovations = innovations;
    ahead.next = 0;
    ahead.all_ahead =
        !(ahead.last_flags | ahead.last_exponent) && lrcd_leap(detector, ahead.rows, ahead.count);
    ahead.stand_in.watch = hand_over;
    state->stand_in = &ahead.stand_in;
    for (unsigned at = 0; at < ahead.count; at++)
        record(results, lrcd_update_counts(detector, ahead.counts + at * P));
    state->stand_in = NULL;
    state->innovations = innovations;
    for (unsigned k = 0; k < detector->profile->window_count; k++) state->tracks[k].is_ahead = 0;
    return ahead.count;
}

#endif

INLINE size_t take_some(lrcd_detector *detector, const float *samples, size_t count, outcome *results)
{
#if LRCD_LOOKS_AHEAD
    if (count >= SHORTEST_STRIDE && may_look_ahead(detector))
        return take_stride(detector, samples, count, results);
#endif
    (void)count;
    record(results, lrcd_update(detector, samples));
    return 1;
}

unsigned lrcd_update_block(lrcd_detector *detector, const float *samples, size_t count, uint8_t *flags)
{
    outcome results = {flags, 0};
    while (count) {
        const size_t taken = take_some(detector, samples, count, &results);
        samples += taken * detector->profile->input_count;
        count -= taken;
    }
    return results.all;
}
