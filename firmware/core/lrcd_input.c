/* Turns a sample in the user's units into counts. Scaling by a power of two is exact in any number
 * format, so the same reading gives the same count as an integer, a float or a double. */
#include "lrcd_layer.h"

/* round(size * 2^shift), halves going up; past 2^54, some larger number. */
COLD OUTLINE int64_t scaled(uint32_t size, int shift)
{
    if (shift < -31) return 0;
    if (shift < 0) return (int64_t)(((size >> (-shift - 1)) + 1u) >> 1);
    if (size && shift + (int)lrcd_bit_length(size) > 55) return (int64_t)1 << 55;
    return size ? (int64_t)size << shift : 0;
}

INLINE unsigned exponent_of(uint32_t bits) { return (unsigned)(bits >> 23) & 0xffu; }

INLINE int64_t offset_of(const lrcd_profile *profile, unsigned channel)
{
    return CONDITIONED(profile) ? profile->channels[channel].offset : 0;
}

INLINE int32_t count_of(const lrcd_profile *profile, unsigned channel, int64_t value)
{
    value -= offset_of(profile, channel);
    if (RARELY(value != (int32_t)value || (int32_t)value == LRCD_MISSING))
        return value < 0 ? -MAX_COUNT : MAX_COUNT;
    return (int32_t)value;
}

INLINE int scale_of(const lrcd_profile *profile, unsigned channel)
{
    return CONDITIONED(profile) ? profile->channels[channel].scale : SAMPLE_BITS;
}

INLINE uint32_t word_at(const void *sample, unsigned position, bool floats)
{
    return floats ? bits_of(((const float *)sample)[position])
                  : (uint32_t)((const int32_t *)sample)[position];
}

/* The slower way in, for a profile whose inputs have roles. */
static inline unsigned update_in_roles(lrcd_detector *detector, const void *sample, bool floats)
{
    const lrcd_profile *profile = detector->layer->root;
    int32_t *counts = detector->layer->counts;
    if (profile->views->told_input != LRCD_NO_INPUT)
        lrcd_read_told(detector, word_at(sample, profile->views->told_input, floats), floats);
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const uint32_t word = word_at(sample, source_of(profile, i), floats);
        const int exponent = (int)exponent_of(word), scale = scale_of(profile, i);
        const int64_t size = floats ? scaled(mantissa_of(word), exponent - 150 + scale)
                                    : scaled(magnitude((int32_t)word), scale);
        if (floats ? exponent == 0xff : (int32_t)word == LRCD_MISSING) counts[i] = LRCD_MISSING;
        else counts[i] = lrcd_count_in_role(profile, i, word >> 31 ? -size : size, word, floats);
    }
    return lrcd_update_counts(detector, counts);
}

COLD OUTLINE int32_t count_any_float(const lrcd_profile *profile, unsigned channel, uint32_t bits)
{
    const int exponent = (int)exponent_of(bits);
    const int64_t size = scaled(mantissa_of(bits), exponent - 150 + scale_of(profile, channel));
    return exponent == 0xff ? LRCD_MISSING : count_of(profile, channel, bits >> 31 ? -size : size);
}

/* Below 2^30, an offset and a count cannot overflow. */
INLINE bool is_modest(int64_t offset) { return (int32_t)(offset >> 32) == (int32_t)offset >> 30; }

/* `drop` counts the bits of the mantissa below the count's, but for the one that rounds. */
INLINE int32_t count_usual_float(uint32_t bits, unsigned drop, int32_t offset)
{
    const int32_t size = (int32_t)(((mantissa_of(bits) >> drop) + 1u) >> 1);
    return (bits >> 31 ? -size : size) - offset;
}

void lrcd_count_floats(const lrcd_profile *profile, unsigned channel, const float *samples, size_t count,
                       int32_t *counts)
{
    const int64_t offset = offset_of(profile, channel);
    const unsigned top = is_modest(offset) ? (unsigned)(149 - scale_of(profile, channel)) : UINT16_MAX;
    const size_t inputs = profile->input_count, source = source_of(profile, channel);
    for (const float *const end = samples + count * inputs; samples != end; samples += inputs) {
        const uint32_t bits = bits_of(samples[source]);
        const unsigned drop = top - exponent_of(bits);
        *counts = RARELY(drop >= 32u) ? count_any_float(profile, channel, bits)
                                      : count_usual_float(bits, drop, (int32_t)offset);
        counts += KEPT_BY(profile);
    }
}

unsigned lrcd_update(lrcd_detector *detector, const float *sample)
{
    const lrcd_profile *profile = root_of(detector);
    const lrcd_channel *channel = profile->channels;
    const bool conditioned = CONDITIONED(profile);
    int32_t *counts = detector->state.vector;

    if (USES(detector, USES_ROLES)) return update_in_roles(detector, sample, true);
    for (unsigned i = 0; i < KEPT_BY(profile); i++) {
        const uint32_t bits = bits_of(sample[conditioned ? channel[i].source : i]);
        const int64_t offset = conditioned ? channel[i].offset : 0;
        const unsigned drop =
            (unsigned)(149 - (conditioned ? channel[i].scale : SAMPLE_BITS)) - exponent_of(bits);
        if (LRCD_SMALL || RARELY(drop >= 32u) || RARELY(!is_modest(offset)))
            counts[i] = count_any_float(profile, i, bits);
        else counts[i] = count_usual_float(bits, drop, (int32_t)offset);
    }
    return lrcd_update_counts(detector, counts);
}

unsigned lrcd_update_int(lrcd_detector *detector, const int32_t *sample)
{
    const lrcd_profile *profile = root_of(detector);
    int32_t *counts = detector->state.vector;
    const unsigned p = CHANNELS(detector);
    if (USES(detector, USES_ROLES)) return update_in_roles(detector, sample, false);
    for (unsigned i = 0; i < p; i++) {
        int32_t value = sample[source_of(profile, i)];
        int scale = scale_of(profile, i);
        if (!LRCD_SMALL && (unsigned)scale <= 14u && value == (int16_t)value) {
            counts[i] = count_of(profile, i, value * (INT32_C(1) << scale));
        } else if (value == LRCD_MISSING) {
            counts[i] = LRCD_MISSING;
        } else {
            int64_t size = scaled(magnitude(value), scale);
            counts[i] = count_of(profile, i, value < 0 ? -size : size);
        }
    }
    return lrcd_update_counts(detector, counts);
}
