/* Floating point in integers, so that every CPU and MicroPython solve alike. A real is mantissa * 2^exponent,
 * with a mantissa of 23 bits and a sign, and results round down. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define MANTISSA_OF(real) ((real) >> 8)

SHARED lrcd_real lrcd_real_of(int64_t value, int exponent)
{
    const unsigned length = lrcd_bit_length((uint64_t)(value ^ value >> 63));
    exponent += (int)length + (128 - 23);
    if (!value || exponent <= 0) return 0;
    return (lrcd_real)(((uint32_t)((uint64_t)value << (63u - length) >> 32) & ~UINT32_C(0xff)) |
                       (uint8_t)exponent);
}

SHARED lrcd_real lrcd_real_from(int32_t value, int exponent) { return lrcd_real_of(value, exponent); }

SHARED lrcd_real lrcd_times(lrcd_real a, lrcd_real b)
{
    return lrcd_real_of((int64_t)MANTISSA_OF(a) * MANTISSA_OF(b), EXPONENT_OF(a) + EXPONENT_OF(b));
}

SHARED lrcd_real lrcd_plus_product(lrcd_real sum, lrcd_real a, lrcd_real b)
{
    lrcd_real small = lrcd_times(a, b);
    int apart;
    if (EXPONENT_OF(small) > EXPONENT_OF(sum)) {
        const lrcd_real large = small;
        small = sum;
        sum = large;
    }
    apart = EXPONENT_OF(sum) - EXPONENT_OF(small);
    return lrcd_real_from(MANTISSA_OF(sum) * 128 + (apart < 31 ? MANTISSA_OF(small) * 128 >> apart : 0),
                          EXPONENT_OF(sum) - 7);
}

SHARED lrcd_real lrcd_minus_product(lrcd_real sum, lrcd_real a, lrcd_real b)
{
    return lrcd_plus_product(sum, lrcd_real_from(-MANTISSA_OF(a), EXPONENT_OF(a)), b);
}

/* 0 unless b is above 0. */
SHARED lrcd_real lrcd_over(lrcd_real a, lrcd_real b)
{
    if (b <= 0) return 0;
    return lrcd_real_of(lrcd_divide((int64_t)MANTISSA_OF(a) * (INT32_C(1) << 28), MANTISSA_OF(b)),
                        EXPONENT_OF(a) - EXPONENT_OF(b) - 28);
}

/* 0 unless a is above 0. */
SHARED lrcd_real lrcd_root(lrcd_real a)
{
    if (a <= 0) return 0;
    return lrcd_real_from((int32_t)lrcd_root64((uint64_t)(uint32_t)(MANTISSA_OF(a) << (a & 1)) << 32),
                          (EXPONENT_OF(a) >> 1) - 16);
}

/* round(a * 2^exponent). From 2^29 on, some number past 2^28. */
SHARED int32_t lrcd_whole(lrcd_real a, int exponent)
{
    const int dropped = 6 - EXPONENT_OF(a) - exponent;
    if (dropped > 30) return 0;
    return ((MANTISSA_OF(a) * 128 >> (dropped > 0 ? dropped : 0)) + 1) >> 1;
}

#endif
