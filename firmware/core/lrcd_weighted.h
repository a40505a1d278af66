/* Rows of 16-bit weights times 24-bit counts. */
#ifndef LRCD_WEIGHTED_H
#define LRCD_WEIGHTED_H

#include "lrcd_pairs.h"

/* A sum of weight * count, divided by 4096 and rounded. Both forms give the same number. */
#if defined(__ARM_ARCH_6M__) || defined(__AVR__)
typedef struct {
    int32_t high, low;
} weighted_sum;
#define EMPTY_SUM {0, 2048}
INLINE void accumulate(weighted_sum *sum, int32_t weight, int32_t count)
{
    sum->high += weight * (count >> 12);
    sum->low += weight * (count & 4095);
}
INLINE int32_t rounded(weighted_sum sum) { return sum.high + (sum.low >> 12); }
#else
typedef int64_t weighted_sum;
#define EMPTY_SUM 2048
INLINE void accumulate(weighted_sum *sum, int32_t weight, int32_t count) { *sum += (int64_t)weight * count; }
INLINE int32_t rounded(weighted_sum sum) { return (int32_t)(sum >> 12); }
#endif

/* Nearly every sample is small, and needs no saturating. SMALL_VALUES declares room for it, which take_small
 * fills, and weigh_small takes its product with row i of a triangle. */
#if LRCD_PAIRS
#define SMALL UINT32_C(0x8000)
#define SMALL_VALUES(name, values) SCRATCH(int32_t, name)
#else
#define SMALL ORDINARY
#define SMALL_VALUES(name, values) int32_t *const name = (values)
#endif

/* False if a value is not small. */
INLINE bool take_small(int32_t *small, const int32_t *values, unsigned p)
{
    uint32_t spread = 0;
    UNROLLED
    for (unsigned i = 0; i < p; i++) spread |= (uint32_t)values[i] + SMALL;
#if LRCD_PAIRS
    UNROLLED
    for (unsigned i = 0; i < p; i += 2u)
        small[i] = i + 1u < p ? firsts(values[i], values[i + 1u]) : values[i];
#endif
    (void)small;
    return spread < 2u * SMALL;
}

INLINE int32_t weigh_small(const int16_t *row, const int32_t *small, unsigned i)
{
    weighted_sum sum = EMPTY_SUM;
#if LRCD_PAIRS
    UNROLLED
    for (unsigned j = 0; j < i; j += 2u) sum = add_both(sum, pair_at(row + j), small[j]);
    if (i % 2u == 0u) sum = add_first(sum, row[i], small[i]);
#else
    UNROLLED
    for (unsigned j = 0; j <= i; j++) accumulate(&sum, row[j], small[j]);
#endif
    return rounded(sum);
}

#endif
