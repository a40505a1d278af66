/* A window's sums. They are integers, so a sample that leaves takes out exactly what it put in.
 * Samples stay below 2^18 and windows at 2^12, so sums stay below 2^48 and totals below 2^30. */
#include "lrcd_internal.h"

#define TRACE_BITS 29u

#if defined(__ARM_FEATURE_DSP) && defined(__GNUC__)
/* One instruction adds the new product and takes away the old. */
INLINE void slide_narrow(int64_t *sums, const int16_t *added, const int16_t *removed, int32_t *pairs,
                         unsigned p)
{
    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        int32_t pair = (int32_t)((uint16_t)added[i] | (uint32_t)(uint16_t)removed[i] << 16);
        pairs[i] = pair;
        UNROLLED
        for (unsigned j = 0; j <= i; j++, sums++)
            __asm__ volatile("smlsld %Q0, %R0, %1, %2" : "+r"(*sums) : "r"(pair), "r"(pairs[j]));
    }
}
#else
INLINE void slide_narrow(int64_t *sums, const int16_t *added, const int16_t *removed, int32_t *pairs,
                         unsigned p)
{
    (void)pairs;
    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        const int32_t entering = added[i], leaving = removed[i];
        UNROLLED
        for (unsigned j = 0; j <= i; j++) *sums++ += entering * added[j] - leaving * removed[j];
    }
}
#endif

OUTLINE void add_wide(int64_t *sums, const lrcd_row *row, int32_t sign, unsigned p)
{
    const int32_t weight = sign * (INT32_C(1) << 2u * row->exponent);
    for (unsigned i = 0; i < p; i++) {
        const int32_t weighted = weight * row->values[i];
        for (unsigned j = 0; j <= i; j++) *sums++ += (int64_t)weighted * row->values[j];
    }
}

void lrcd_slide(lrcd_detector *detector, lrcd_track *track, const lrcd_row *added, const lrcd_row *removed)
{
    const unsigned p = CHANNELS(detector);
    if (added->exponent | removed->exponent) {
        add_wide(track->sums, added, 1, p);
        add_wide(track->sums, removed, -1, p);
    } else {
        slide_narrow(track->sums, added->values, removed->values, detector->state.vector, p);
    }
    if (!LRCD_WHITE_ONLY && track->totals) {
        const int32_t entering = INT32_C(1) << added->exponent, leaving = INT32_C(1) << removed->exponent;
        UNROLLED
        for (unsigned i = 0; i < p; i++)
            track->totals[i] += entering * added->values[i] - leaving * removed->values[i];
    }
}

/* round(sum / 2^shift) for a result that fits 32 bits; `shift` is at most 26. */
INLINE int32_t narrowed(int64_t sum, unsigned shift)
{
    uint32_t halves = (uint32_t)sum >> (shift - 1u) | (uint32_t)((uint64_t)sum >> 32) << 1 << (32u - shift);
    return ((int32_t)halves + 1) >> 1;
}

/* With total = length * mean + rest, total * total' / length is mean * total' + rest * mean'
 * but for a term below the resolution. */
static void load_centred(const lrcd_track *track, lrcd_cell *cell, unsigned shift, unsigned p)
{
    const int32_t length = track->window->length;
    const int64_t *sum = track->sums;
    for (unsigned i = 0; i < p; i++) {
        const int32_t total = track->totals[i];
        const int32_t mean = (total + (total < 0 ? -length : length) / 2) / length,
                      rest = total - mean * length;
        track->mean[i] = mean;
        for (unsigned j = 0; j <= i; j++)
            (cell++)->fixed =
                narrowed(*sum++ - (int64_t)mean * track->totals[j] - rest * track->mean[j], shift);
    }
}

/* Copy the sums to the watch's matrix, scaled to a trace below 2^29. This ends the screen's proof. */
void lrcd_load(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    const int64_t *sums = track->sums;
    lrcd_cell *cells = watch->matrix;
    int64_t trace = 0;
    unsigned shift;

    UNROLLED
    for (unsigned i = 0; i < p; i++) trace += sums[LRCD_TRIANGLE(i) + i];
    shift = lrcd_bit_length((uint64_t)trace >> TRACE_BITS | 1u);
    watch->shift = (uint8_t)shift;
    watch->budget.fixed = 0;
    if (is_centred(detector, watch)) {
        load_centred(track, cells, shift, p);
    } else {
        for (const lrcd_cell *end = cells + LRCD_TRIANGLE(p); cells != end; cells++)
            cells->fixed = narrowed(*sums++, shift);
    }
}
