/* The screen of lrcd_screen_float.c, in 32-bit integers for CPUs without an FPU.
 *
 * A is scaled to entries below 2^28 and factorised as L L', so L fits 14 bits and a sum of products
 * fits 32. Each diagonal cell holds 2^30 / L[j][j]. */
#include "lrcd_internal.h"

#if !LRCD_FLOAT_SCREEN

#define ONE (INT32_C(1) << 28)
#define LEAST_PIVOT (INT32_C(1) << 16)
/* Each step of solve() leaves a residual below 2.5 * 2^14. Over a row of A, and over the samples that
 * pay LEAST_CHARGE each, those come to less than MARGIN for each channel. */
#define MARGIN (INT32_C(3) << 14)
#define LEAST_CHARGE (ONE >> 10)

/* At least 2^30 / sqrt(pivot), and at most 0.2% more: chords lie above a convex curve. Erring this way
 * only shrinks the pivot, so the proof stands. */
static int32_t inverse_root(uint32_t pivot)
{
    static const uint16_t table[] = {/* 2^14 / sqrt(k / 32), rounded up, for k from 8 to 32 */
                                     32768, 30894, 29309, 27945, 26755, 25706, 24771, 23931, 23171,
                                     22479, 21846, 21263, 20725, 20225, 19760, 19326, 18919, 18537,
                                     18177, 17837, 17516, 17211, 16922, 16647, 16384};
    const uint16_t *knot;
    unsigned doublings = 2;
    for (; pivot < (uint32_t)ONE / 4u; pivot <<= 2) doublings++;
    /* The pivot now has 27 or 28 bits. Its top five pick a chord, and the next twelve a place along it. */
    knot = &table[(pivot >> 23) - 8u];
    return (int32_t)((knot[0] - (((uint32_t)(knot[0] - knot[1]) * (pivot >> 11 & 0xfffu)) >> 12))
                     << doublings);
}

/* Solve L y = row in place, and return allowance - |y|^2, or 0 as soon as that is spent. */
static int32_t solve(const lrcd_cell *factor, lrcd_cell *row, unsigned size, int32_t allowance, unsigned p)
{
    UNROLLED
    for (unsigned j = 0; j < p; factor += ++j) {
        int32_t value;
        if (j == size) break;
        value = row[j].fixed;
        UNROLLED
        for (unsigned k = 0; k < j; k++) value -= factor[k].fixed * row[k].fixed;
        value >>= 14;
        if (magnitude(value * (factor[j].fixed >> 8)) >> 22) return 0; /* the full product could overflow */
        value = (value * factor[j].fixed) >> 16;
        row[j].fixed = value;
        allowance -= value * value;
        if (allowance <= 0) return 0;
    }
    return allowance;
}

bool lrcd_screen_start(const lrcd_detector *detector, lrcd_watch *watch, int32_t level)
{
    const unsigned p = CHANNELS(detector);
    const int32_t sign = watch->side == LRCD_SIDE_MAX ? -1 : 1;
    lrcd_cell *row = watch->matrix;
    /* The floor limits the boost, which would otherwise magnify the load's rounding. */
    uint32_t spread = (uint32_t)level | UINT32_C(1) << 20;
    unsigned boost;
    int32_t weight, offset;

    for (unsigned i = 0; i < p; i++) spread |= magnitude(row[LRCD_TRIANGLE(i) + i].fixed);
    /* A = sign * (S - level * I) * 2^boost / 8, which brings the largest cell just below 2^28. */
    boost = 31u - bit_length32(spread);
    weight = sign * (INT32_C(1) << boost);
    offset = (level << boost) >> 3;
    offset = sign * offset + offset / 256 + (int32_t)p * MARGIN;

    for (unsigned i = 0; i < p; row += ++i) {
        int32_t pivot;
        for (unsigned j = 0; j <= i; j++) row[j].fixed = ((row[j].fixed >> 1) * weight) >> 2;
        pivot = solve(watch->matrix, row, i, row[i].fixed - offset, p);
        if (pivot < LEAST_PIVOT) return false;
        row[i].fixed = inverse_root((uint32_t)pivot);
    }
    /* The matrix is now sums >> scale. Samples can be scaled only by the even part of that shift, so the
     * budget takes the odd part. */
    if (watch->side == LRCD_SIDE_MAX) {
        const int scale = (int)watch->shift + 3 - (int)boost;
        watch->shift = (uint8_t)(14 - (scale >> 1)); /* from here on, a sample's left shift */
        watch->budget.fixed = scale & 1 ? -2 * ONE : -ONE;
    }
    return true;
}

bool lrcd_screen_spend(const lrcd_detector *detector, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector), left = watch->shift;
    const lrcd_row row = ring_row(detector, 0);
    const int32_t limit = (2 * ONE) >> left, scale = INT32_C(1) << row.exponent;
    lrcd_cell *solved = (lrcd_cell *)detector->state.vector;

    for (unsigned j = 0; j < p; j++) {
        const int32_t value = row.values[j] * scale;
        if ((uint32_t)(value + limit) > 2u * (uint32_t)limit) return false;
        solved[j].fixed = (int32_t)((uint32_t)value << left);
    }
    watch->budget.fixed = -solve(watch->matrix, solved, p, -watch->budget.fixed - LEAST_CHARGE, p);
    return watch->budget.fixed < 0;
}

#endif
