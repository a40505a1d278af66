/* Doubles become counts with the rounding of lrcd_update. The work is done on their bits, so a profile whose
 * inputs have no roles needs no library. */
#include <string.h>

#include "edge_lrcd.h"
#include "lrcd_layer.h"

#if DBL_MANT_DIG == 53

#define HIDDEN_BIT (UINT64_C(1) << 52)
#define PAST_ANY_OFFSET (UINT64_C(1) << 55)
#define NOT_FINITE 0x7ff

static uint64_t double_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static int exponent_of(double value) { return (int)(double_bits(value) >> 52 & NOT_FINITE); }

static int64_t scaled(double value, int scale)
{
    const int drop = 1075 - exponent_of(value) - scale;
    uint64_t size = (double_bits(value) & (HIDDEN_BIT - 1u)) | HIDDEN_BIT;
    if (drop > 0) size = drop > 54 ? 0u : ((size >> (drop - 1)) + 1u) >> 1;
    else size = drop < -2 ? PAST_ANY_OFFSET : size << -drop;
    return double_bits(value) >> 63 ? -(int64_t)size : (int64_t)size;
}

/* Codes and the values of a regime column are compared as floats. A finite value stays finite. */
static uint32_t float_bits(double value)
{
    const bool too_large = value > (double)FLT_MAX || value < -(double)FLT_MAX;
    return bits_of(too_large && exponent_of(value) != NOT_FINITE ? FLT_MAX : (float)value);
}

unsigned edge_lrcd_update_double(const double sample[EDGE_LRCD_INPUTS])
{
    lrcd_detector *detector = &edge_lrcd_detector;
    const lrcd_profile *profile = root_of(detector);
    int32_t counts[EDGE_LRCD_INPUTS];

    if (!profile) return LRCD_INVALID;
    if (USES(detector, USES_ROLES) && profile->views->told_input != LRCD_NO_INPUT)
        lrcd_read_told(detector, float_bits(sample[profile->views->told_input]), true);
    for (unsigned i = 0; i < profile->channel_count; i++) {
        const double value = sample[source_of(profile, i)];
        int64_t count = scaled(value, CONDITIONED(profile) ? profile->channels[i].scale : SAMPLE_BITS);
        if (exponent_of(value) == NOT_FINITE) {
            counts[i] = LRCD_MISSING;
        } else if (USES(detector, USES_ROLES)) {
            counts[i] = lrcd_count_in_role(profile, i, count, float_bits(value), true);
        } else {
            if (CONDITIONED(profile)) count -= profile->channels[i].offset;
            counts[i] = count > MAX_COUNT ? MAX_COUNT : count < -MAX_COUNT ? -MAX_COUNT : (int32_t)count;
        }
    }
    return edge_lrcd_after_update(lrcd_update_counts(detector, counts));
}

#endif
