/* Rows of 16-bit weights times 24-bit counts. */
#ifndef LRCD_WEIGHTED_H
#define LRCD_WEIGHTED_H

#include "lrcd_internal.h"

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

#endif
