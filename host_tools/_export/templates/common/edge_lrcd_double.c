/* Doubles become counts with the rounding of lrcd_update. The work is done on their bits, so it needs no library. */
#include <string.h>

#include "edge_lrcd.h"

#if DBL_MANT_DIG == 53

#define HIDDEN_BIT (UINT64_C(1) << 52)
#define PAST_ANY_OFFSET (UINT64_C(1) << 55)

static int32_t count_of(double value, int scale, int64_t offset)
{
    uint64_t bits, size;
    int64_t count;
    int exponent, drop;

    memcpy(&bits, &value, sizeof bits);
    exponent = (int)(bits >> 52 & 0x7ffu);
    if (exponent == 0x7ff) return LRCD_MISSING;
    size = (bits & (HIDDEN_BIT - 1u)) | HIDDEN_BIT;
    drop = 1075 - exponent - scale;
    if (drop > 0) size = drop > 54 ? 0u : ((size >> (drop - 1)) + 1u) >> 1;
    else size = drop < -2 ? PAST_ANY_OFFSET : size << -drop;
    count = (bits >> 63 ? -(int64_t)size : (int64_t)size) - offset;
    return count > INT32_MAX ? INT32_MAX : count < -INT32_MAX ? -INT32_MAX : (int32_t)count;
}

unsigned edge_lrcd_update_double(const double sample[EDGE_LRCD_INPUTS])
{
    static const int white_scale = 12;
    const lrcd_profile *profile = edge_lrcd_detector.profile;
    int32_t counts[EDGE_LRCD_INPUTS];

    if (!profile) return LRCD_INVALID;
    for (unsigned i = 0; i < profile->channel_count; i++) {
        const lrcd_channel *channel = profile->channels ? &profile->channels[i] : NULL;
        counts[i] = channel ? count_of(sample[channel->source], channel->scale, channel->offset)
                            : count_of(sample[i], white_scale, 0);
    }
    return lrcd_update_counts(&edge_lrcd_detector, counts);
}

#endif
