/* Integer arithmetic that C lacks. */
#include "lrcd_internal.h"

unsigned lrcd_bit_length(uint64_t value)
{
    uint32_t high = (uint32_t)(value >> 32);
    uint32_t word = high ? high : (uint32_t)value;
    unsigned length = high ? 32u : 0u;
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || defined(__SSE2__))
    return word ? length + 32u - (unsigned)__builtin_clz(word) : 0u;
#else
    for (unsigned step = 16; step; step /= 2u) {
        if (word >> step) {
            word >>= step;
            length += step;
        }
    }
    return length + (unsigned)word;
#endif
}

/* Square roots round down. */
uint32_t lrcd_root32(uint32_t value)
{
    uint32_t root = 0;
    for (uint32_t bit = UINT32_C(1) << 15; bit; bit >>= 1) {
        uint32_t trial = root | bit;
        if (trial * trial <= value) root = trial;
    }
    return root;
}

/* For 0 < value <= 2^60: one Newton step from the root of the top 32 bits overshoots by at most 1. */
uint32_t lrcd_root64(uint64_t value)
{
    unsigned half = (lrcd_bit_length(value >> 32) + 1u) / 2u;
    uint32_t root = lrcd_root32((uint32_t)(value >> 2u * half)) << half;
    root = (root + (uint32_t)((int64_t)value / (int64_t)root)) / 2u;
    return (uint64_t)root * root > value ? root - 1u : root;
}

/* The quotient of two numbers below 2^62, cut to 24 bits, without a floating-point library. */
float lrcd_ratio(uint64_t numerator, uint64_t denominator)
{
    uint32_t bits = 0;
    lrcd_float ratio;
    if (numerator) {
        int exponent = (int)lrcd_bit_length(numerator) - (int)lrcd_bit_length(denominator);
        if (exponent > 0) denominator <<= exponent;
        else numerator <<= -exponent;
        for (; bits < UINT32_C(0x800000); numerator <<= 1, exponent--) {
            bits <<= 1;
            if (numerator >= denominator) {
                numerator -= denominator;
                bits++;
            }
        }
        bits += (uint32_t)(exponent + 150) << 23;
    }
    ratio.bits = bits;
    return ratio.real;
}
