/* Integer arithmetic that C lacks. */
#include "lrcd_internal.h"

unsigned lrcd_bit_length(uint64_t value)
{
    const uint32_t high = (uint32_t)(value >> 32);
    return bit_length32(high ? high : (uint32_t)value) + (high ? 32u : 0u);
}

/* Square roots round down. */
uint32_t lrcd_root32(uint32_t value)
{
#if defined(__ARM_FEATURE_IDIV) || defined(__riscv_div) || defined(__SSE2__)
    /* From above the root, Newton's steps fall until they reach it. */
    const unsigned half = bit_length32(value) / 2u;
    uint32_t root = ((UINT32_C(1) << half) + (value >> half)) / 2u;
    if (!value) return 0;
    for (uint32_t quotient; (quotient = value / root) < root;) root = (root + quotient) / 2u;
#else
    uint32_t root = 0;
    for (uint32_t bit = UINT32_C(1) << (bit_length32(value >> 1) / 2u); bit; bit >>= 1) {
        const uint32_t trial = root | bit;
        if (trial * trial <= value) root = trial;
    }
#endif
    return root;
}

/* Long division in two digits of 16 bits, for a quotient that fits 32. With the divisor's top bit set, the
 * guess from its upper half is at most 2 too high. */
static uint32_t divide_in_digits(uint64_t dividend, uint32_t divisor)
{
    const unsigned shift = 32u - bit_length32(divisor);
    uint32_t quotient = 0;
    divisor <<= shift;
    dividend <<= shift;
    for (unsigned place = 0; place < 2u; place++) {
        uint32_t digit = (uint32_t)(dividend >> 32) / (divisor >> 16);
        int64_t rest = (int64_t)((dividend >> 16) - (uint64_t)digit * divisor);
        for (; rest < 0; rest += divisor) digit--;
        quotient = quotient << 16 | digit;
        dividend = (uint64_t)rest << 32 | (uint32_t)dividend << 16;
    }
    return quotient;
}

/* On a 32-bit CPU, the library's division is several times this size. Tests run this one everywhere. */
int64_t lrcd_divide(int64_t dividend, int64_t divisor)
{
    uint64_t rest = dividend < 0 ? 0u - (uint64_t)dividend : (uint64_t)dividend, quotient = 0;
    ASSERT(divisor > 0);
    if ((sizeof(size_t) > 4u || LRCD_SMALL) && !LRCD_ASSERTS) return dividend / divisor;
    if (!(divisor >> 32) && (uint32_t)(rest >> 32) < (uint32_t)divisor) {
        quotient = divide_in_digits(rest, (uint32_t)divisor);
    } else {
        uint64_t part = (uint64_t)divisor;
        unsigned bits = 1;
        for (; part <= rest >> 4; part <<= 4) bits += 4u;
        for (; part <= rest >> 1; part <<= 1) bits++;
        for (; bits; bits--, part >>= 1) {
            quotient <<= 1;
            if (rest >= part) {
                rest -= part;
                quotient++;
            }
        }
    }
    return dividend < 0 ? -(int64_t)quotient : (int64_t)quotient;
}

/* For 0 < value <= 2^60: one Newton step from the root of the top 32 bits overshoots by at most 1. */
uint32_t lrcd_root64(uint64_t value)
{
    unsigned half = (lrcd_bit_length(value >> 32) + 1u) / 2u;
    uint32_t root = lrcd_root32((uint32_t)(value >> 2u * half)) << half;
    root = (root + (uint32_t)lrcd_divide((int64_t)value, root)) / 2u;
    return (uint64_t)root * root > value ? root - 1u : root;
}

/* The quotient of two numbers below 2^62, cut to 24 bits, without a floating-point library. */
float lrcd_ratio(uint64_t numerator, uint64_t denominator)
{
    uint32_t bits = 0;
    lrcd_float ratio;
    ASSERT(denominator && !((numerator | denominator) >> 62));
    if (numerator) {
        int exponent = (int)lrcd_bit_length(numerator) - (int)lrcd_bit_length(denominator);
        if (exponent > 0) denominator <<= exponent;
        else numerator <<= -exponent;
#if defined(__SIZEOF_INT128__) && !LRCD_ASSERTS
        exponent -= numerator < denominator ? 25 : 24;
        bits = __extension__(uint32_t)(((unsigned __int128)numerator << (numerator < denominator ? 24 : 23)) /
                                       denominator);
#endif
        /* Long division, until the quotient has a float's 24 bits. The top one adds 1 to the exponent. */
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
