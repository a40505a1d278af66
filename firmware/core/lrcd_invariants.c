/* What must hold between samples, checked from first principles. Only a build with LRCD_ASSERTS has this. */
#include "lrcd_internal.h"

#if LRCD_ASSERTS

#define MOST_CHECKED 12u /* channels; with more, a factorisation at every sample would make tests slow */

/* The running sums are those of the rows in the ring. */
static void check_sums(const lrcd_detector *detector, const lrcd_track *track)
{
    const int64_t *sum = track->sums;
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        for (unsigned j = 0; j <= i; j++) {
            int64_t products = 0, total = 0;
            for (unsigned age = 1; age <= track->window->length; age++) {
                const lrcd_row row = ring_row(detector, age);
                products += (int64_t)row.values[i] * row.values[j] * (1 << 2u * row.exponent);
                total += row.values[i] * (1 << row.exponent);
            }
            ASSERT(*sum++ == products);
            ASSERT(!track->totals || track->totals[i] == total);
        }
    }
}

/* Whatever proved a side silent, the exact test agrees. */
static void check_silence(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch copy)
{
    lrcd_cell cells[LRCD_TRIANGLE(MOST_CHECKED)];
    copy.matrix = cells;
    lrcd_load(detector, track, &copy, 0);
    ASSERT(lrcd_factorise(detector, &copy, lrcd_units(&copy, copy.threshold)) == CHANNELS(detector));
}

void lrcd_check_invariants(const lrcd_detector *detector)
{
    const lrcd_state *state = &detector->state;
    bool latched = false;

    ASSERT(state->head < state->slots && state->filled <= state->slots);
    ASSERT(state->latched || !state->over);
    ASSERT(state->guard.frozen <= CHANNELS(detector));
    if (state->stand_in) return; /* the sums are not where the ring is */
    for (unsigned k = 0; k < detector->profile->window_count; k++) {
        const lrcd_track *track = &state->tracks[k];
        ASSERT(!track->is_ahead);
        if (!state->head && CHANNELS(detector) <= MOST_CHECKED) check_sums(detector, track);
        for (unsigned side = 0; side < 2; side++) {
            const lrcd_watch *watch = &track->watches[side];
            latched |= watch->latched;
            if (watch->matrix && !watch->latched && state->filled >= track->window->length &&
                CHANNELS(detector) <= MOST_CHECKED)
                check_silence(detector, track, *watch);
        }
    }
    ASSERT(latched == (state->latched != 0));
}

#endif
