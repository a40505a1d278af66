/* Arithmetic on two 16-bit numbers in one word. A Cortex-M4, M7 or M33 does each of these in one
 * instruction; other CPUs take the plain loops beside each use. */
#ifndef LRCD_PAIRS_H
#define LRCD_PAIRS_H

#include "lrcd_internal.h"

#if defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) &&                      \
    !defined(__ARM_BIG_ENDIAN)
#define LRCD_PAIRS 1

#define PAIR_OF_ONES INT32_C(0x10001)

INLINE int32_t pair_at(const int16_t *values)
{
    int32_t pair;
    __builtin_memcpy(&pair, values, sizeof pair);
    return pair;
}

/* The same, loaded just here. Left to itself, the compiler would load all first and run out of registers. */
INLINE int32_t pair_in_turn(const int16_t *values)
{
    int32_t pair;
    __asm__ volatile("ldr %0, %1" : "=r"(pair) : "m"(*(const int16_t (*)[2])values));
    return pair;
}

INLINE void put_pair(int16_t *values, int32_t pair) { __builtin_memcpy(values, &pair, sizeof pair); }

/* (a.first - b.first, a.second - b.second) */
INLINE int32_t less_both(int32_t a, int32_t b)
{
    int32_t pair;
    __asm__("ssub16 %0, %1, %2" : "=r"(pair) : "r"(a), "r"(b) : "cc");
    return pair;
}

/* (a.first, b.first) */
INLINE int32_t firsts(int32_t a, int32_t b)
{
    int32_t pair;
    __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(pair) : "r"(a), "r"(b));
    return pair;
}

/* (a.second, b.second) */
INLINE int32_t seconds(int32_t a, int32_t b)
{
    int32_t pair;
    __asm__("pkhtb %0, %2, %1, asr #16" : "=r"(pair) : "r"(a), "r"(b));
    return pair;
}

/* sum + a.first * b.first + a.second * b.second */
INLINE int64_t add_both(int64_t sum, int32_t a, int32_t b)
{
    __asm__ volatile("smlald %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* sum + a.first * b.first */
INLINE int64_t add_first(int64_t sum, int32_t a, int32_t b)
{
    __asm__ volatile("smlalbb %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* add_both for two pairs each. Left to itself, the compiler would load all first and run out of registers. */
INLINE int64_t add_four(int64_t sum, const int64_t *a, const int64_t *b)
{
    int64_t x, y;
    __asm__("ldrd %Q1, %R1, %3\n\tldrd %Q2, %R2, %4\n\t"
            "smlald %Q0, %R0, %Q1, %Q2\n\tsmlald %Q0, %R0, %R1, %R2"
            : "+r"(sum), "=&r"(x), "=&r"(y)
            : "m"(*a), "m"(*b));
    return sum;
}

INLINE int32_t add_both32(int32_t sum, int32_t a, int32_t b)
{
    __asm__ volatile("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

INLINE int32_t add_four32(int32_t sum, int32_t a, int32_t next, const int64_t *b)
{
    int64_t pairs;
    __asm__ volatile("ldrd %Q1, %R1, %4\n\tsmlad %0, %2, %Q1, %0\n\tsmlad %0, %3, %R1, %0"
                     : "+&r"(sum), "=&r"(pairs)
                     : "r"(a), "r"(next), "m"(*b));
    return sum;
}

/* sum + a.first * b.first - a.second * b.second */
INLINE int64_t add_difference(int64_t sum, int32_t a, int32_t b)
{
    __asm__ volatile("smlsld %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

INLINE int32_t add_difference32(int32_t sum, int32_t a, int32_t b)
{
    __asm__ volatile("smlsd %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}
#else
#define LRCD_PAIRS 0
#endif

/* For an even `size`, and a result that fits. */
INLINE int32_t dot32(const int16_t *a, const int16_t *b, unsigned size)
{
    int32_t sum = 0;
#if LRCD_PAIRS
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < size; k += 2u) sum = add_both32(sum, pair_at(a + k), pair_at(b + k));
#else
    PARTLY_UNROLLED
    for (unsigned k = 0; k < size; k++) sum += (int32_t)a[k] * b[k];
#endif
    return sum;
}

/* sum + a'b, for 16-bit values held in fours and a `size` that is a multiple of 4. */
INLINE int64_t add_dot(int64_t sum, const int64_t *a, const int64_t *b, unsigned size)
{
#if LRCD_PAIRS
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < size / 4u; k++) sum = add_four(sum, a + k, b + k);
#else
    const int16_t *x = (const int16_t *)(const void *)a, *y = (const int16_t *)(const void *)b;
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < size; k += 2u) sum += (int32_t)x[k] * y[k] + (int32_t)x[k + 1u] * y[k + 1u];
#endif
    return sum;
}

/* For an even `size`. */
INLINE int32_t total_of(const int16_t *values, unsigned size)
{
    int32_t total = 0;
#if LRCD_PAIRS
    PARTLY_UNROLLED
    for (unsigned k = 0; k < size; k += 2u) total = add_both32(total, pair_at(values + k), PAIR_OF_ONES);
#else
    for (unsigned k = 0; k < size; k++) total += values[k];
#endif
    return total;
}

INLINE void copy_row(int16_t *restrict to, const int16_t *restrict from, unsigned p)
{
    UNROLLED
    for (unsigned i = 0; i < p; i++) to[i] = from[i];
}

/* At least the squared length of a row with exponent 0, in coarse units. */
INLINE int32_t energy_of(const int16_t *values, unsigned p)
{
#if LRCD_PAIRS
    int64_t sum = p % 2u ? (int32_t)values[p - 1u] * values[p - 1u] : 0;
    UNROLLED
    for (unsigned i = 0; i + 1u < p; i += 2u) sum = add_both(sum, pair_at(values + i), pair_at(values + i));
    return (int32_t)(sum >> COARSE_BITS) + 1;
#else
    int32_t sum = (int32_t)p;
    UNROLLED
    for (unsigned i = 0; i < p; i++) sum += ((int32_t)values[i] * values[i]) >> COARSE_BITS;
    return sum;
#endif
}

#endif
