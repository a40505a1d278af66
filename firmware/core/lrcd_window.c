/* Moves the windows on by one sample. A window's sums are integers, so a sample that leaves takes out
 * exactly what it put in. Samples stay below 2^18 and windows at 2^12, so sums stay below 2^48 and totals
 * below 2^30. */
#include "lrcd_pairs.h"

/* A few channels fit the registers beside the loop over the windows. More need them all. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 4 && LRCD_PAIRS
#define SLIDE INLINE
#else
#define SLIDE OUTLINE
#endif

#if LRCD_PAIRS
/* For rows of exponent 0. Each pair holds a channel's new and old value, so one instruction adds the new
 * product and takes away the old. */
SLIDE void slide_narrow(const lrcd_detector *detector, const lrcd_track *track, const int16_t *added,
                        const int16_t *removed)
{
    const unsigned p = CHANNELS(detector);
    int64_t *sums = track->sums;
    int32_t *totals = track->totals;
    SCRATCH(int32_t, pairs);

    UNROLLED
    for (unsigned i = 0; i + 1u < p; i += 2u) {
        pairs[i] = firsts(pair_at(added + i), pair_at(removed + i));
        pairs[i + 1u] = seconds(pair_at(added + i), pair_at(removed + i));
    }
    if (p % 2u) pairs[p - 1u] = firsts(added[p - 1u], removed[p - 1u]);
    if (!LRCD_WHITE_ONLY && totals) {
        UNROLLED
        for (unsigned i = 0; i < p; i++) totals[i] = add_difference32(totals[i], pairs[i], PAIR_OF_ONES);
    }
    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        UNROLLED
        for (unsigned j = 0; j <= i; j++, sums++) *sums = add_difference(*sums, pairs[i], pairs[j]);
    }
}
#else
SLIDE void slide_narrow(const lrcd_detector *detector, const lrcd_track *track, const int16_t *added,
                        const int16_t *removed)
{
    const unsigned p = CHANNELS(detector);
    int64_t *sums = track->sums;
    int32_t *totals = track->totals;

    if (!LRCD_WHITE_ONLY && totals) {
        UNROLLED
        for (unsigned i = 0; i < p; i++) totals[i] += (int32_t)added[i] - removed[i];
    }
    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        const int32_t entering = added[i], leaving = removed[i];
        UNROLLED
        for (unsigned j = 0; j <= i; j++) *sums++ += entering * added[j] - leaving * removed[j];
    }
}
#endif

COLD void lrcd_add_row(const lrcd_detector *detector, const lrcd_track *track, unsigned age, int32_t sign)
{
    const lrcd_row row = ring_row(detector, age);
    const int32_t scale = INT32_C(1) << row.exponent;
    int64_t *sums = track->sums;
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const int32_t value = sign * scale * row.values[i], weight = scale * value;
        if (!LRCD_WHITE_ONLY && track->totals) track->totals[i] += value;
        for (unsigned j = 0; j <= i; j++) *sums++ += (int64_t)weight * row.values[j];
    }
}

/* Slide, if the row that enters or the one that leaves has an exponent. */
COLD OUTLINE bool slide_wide(const lrcd_detector *detector, const lrcd_track *track)
{
    const unsigned length = track->window->length;
    if (!ring_row(detector, 0).exponent && !ring_row(detector, length).exponent) return false;
    lrcd_add_row(detector, track, 0, 1);
    lrcd_add_row(detector, track, length, -1);
    return true;
}

void lrcd_advance(lrcd_detector *detector)
{
    lrcd_state *state = &detector->state;
    lrcd_track *track = state->tracks, *const end = track + detector->profile->window_count;
    const int16_t *added = ring_slot(detector, state->head);
    int32_t energy = energy_of(added, CHANNELS(detector));

    if (RARELY(state->wide)) energy <<= 2u * ring_row(detector, 0).exponent;
    state->over = state->latched = 0;
    do {
        lrcd_watch *largest = &track->watches[LRCD_SIDE_MAX], *smallest = &track->watches[LRCD_SIDE_MIN];
        if (LRCD_LOOKS_AHEAD && track->is_ahead) continue;
        if (!RARELY(state->wide) || !slide_wide(detector, track))
            slide_narrow(detector, track, added, ring_slot(detector, slot_at(state, track->window->length)));
        if (largest->budget.fixed > energy) largest->budget.fixed -= energy;
        else lrcd_decide(detector, track, largest);
        if (smallest->budget.fixed > 0) smallest->budget.fixed--;
        else lrcd_decide(detector, track, smallest);
    } while (++track != end);
    advance_head(state);
}
