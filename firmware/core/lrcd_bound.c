/* The cheapest proof of silence, with no factorisation.
 *
 * The trace of S gives the mean m of its eigenvalues, and the squares of the cells of S - m * I add up to
 * their squared distances from m. No eigenvalue is further from m than the root of (p - 1) / p of that.
 * What is left between there and the threshold is the slack. A row that enters or leaves moves an
 * eigenvalue by at most its squared length, so the slack pays for several samples.
 *
 * The bound is tight for few channels. For many it fails, first on the min side, and the screen takes over.
 */
#include "lrcd_pairs.h"

#define MAX_COARSE (INT32_C(1) << 30)
#define MOST_MIN_CHANNELS 6u /* with more, the min side would nearly always fail */
#define MOST_ROWS 32         /* bounds the time of one sample */

/* sum >> COARSE_BITS, for a sum within +-2^47. */
INLINE int32_t coarse(const int64_t *sum)
{
#if LRCD_PAIRS
    return pair_at((const int16_t *)(const void *)sum + 1);
#else
    return (int32_t)(*sum >> COARSE_BITS);
#endif
}

/* How far from the mean an eigenvalue may lie, and that mean. */
INLINE int32_t find_reach(const int64_t *sum, unsigned p, uint32_t trace, int32_t *mean)
{
    /* With the trace below 2^15, the squares of all cells add up in 32 bits. */
    const unsigned shift = bit_length32(trace >> 15);
    const uint32_t share = UINT32_C(0x10000) / p; /* 1 / p, in 1/65536 */
    const int32_t centre = (int32_t)(((trace >> shift) * share) >> 16);
    uint32_t diagonal = 0, others = 0, squares;

    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        int32_t cell;
        UNROLLED
        for (unsigned j = 0; j < i; j++) {
            cell = coarse(sum++) >> shift;
            others += (uint32_t)(cell * cell);
        }
        cell = (coarse(sum++) >> shift) - centre;
        diagonal += (uint32_t)(cell * cell);
    }
    squares = diagonal + 2u * others;
    squares -= (squares >> 16) * share; /* times (p - 1) / p */
    *mean = centre << shift;
    /* Rounding the cells down moves an eigenvalue by less than p units, and the centre by less than 4. The
     * rest of the margin is far above the rounding of the exact test. */
    return (int32_t)(((lrcd_root32(squares) + p + 6u) << shift) + 4u * p);
}

/* How many of the oldest rows can leave for `slack`; negative if the window itself is in doubt.
 *
 * Centring first takes the window's mean out of the slack. Rows then cost their squared distance from that
 * mean, and a share 1.25 / length of the slack for moving it. */
INLINE int32_t rows_afforded(const lrcd_detector *detector, const lrcd_track *track, int32_t slack)
{
    const lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector), length = track->window->length;
    const int16_t *values = ring_slot(detector, slot_at(state, length - 1u));
    const int16_t *const end = ring_slot(detector, state->slots);
    int32_t rows, most = length < MOST_ROWS ? (int32_t)length : MOST_ROWS, toll = (int32_t)p;
    SCRATCH(int32_t, mean);

    UNROLLED
    for (unsigned i = 0; i < p; i++) mean[i] = 0;
    if (!LRCD_WHITE_ONLY && track->totals) {
        UNROLLED
        for (unsigned i = 0; i < p; i++) {
            uint32_t size;
            mean[i] = track->totals[i] / (int32_t)length;
            size = magnitude(mean[i]) + 1u;
            if (size > INT16_MAX) return -1;
            /* length * mean^2 in coarse units, rounded up, and shifted in two steps so that it fits. */
            slack -= (int32_t)((((size * size >> 12) + 1u) * length >> (COARSE_BITS - 12)) + 1u);
        }
        toll += (slack + slack / 4) / (int32_t)length + 2;
    }
    if (slack <= 0) return -1;
    for (int32_t k = 0; state->wide && k < most; k++) {
        if (ring_row(detector, length - 1u - (unsigned)k).exponent) most = k;
    }
    for (rows = 0; rows < most; rows++) {
        slack -= toll;
        UNROLLED
        for (unsigned i = 0; i < p; i++) {
            const uint32_t distance = (uint32_t)(*values++ - mean[i]); /* within +-2^16, so its square fits */
            slack -= (int32_t)(distance * distance >> COARSE_BITS);
        }
        if (slack <= 0) break;
        if (values == end) values = state->ring;
    }
    return rows;
}

bool lrcd_bound(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    const bool largest = watch->side == LRCD_SIDE_MAX;
    const uint64_t trace = trace_of(track->sums, p) >> COARSE_BITS, level = watch->threshold >> COARSE_BITS;
    const int32_t limit = level < (uint64_t)MAX_COARSE ? (int32_t)level : MAX_COARSE;
    int32_t mean, reach, budget;

    if (trace >= (uint64_t)MAX_COARSE / 4u || (!largest && p > MOST_MIN_CHANNELS)) return false;
    reach = find_reach(track->sums, p, (uint32_t)trace, &mean);
    if (largest) budget = limit - mean - reach;
    else budget = mean - reach > limit ? rows_afforded(detector, track, mean - reach - limit) : -1;
    if (budget < 0) return false;
    watch->budget.fixed = budget;
    return true;
}
