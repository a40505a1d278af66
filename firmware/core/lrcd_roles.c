/* Inputs that are more than a plain reading: codes for a failure, angles, counters, and a regime's name. */
#include "lrcd_layer.h"

#if LRCD_WITH_ROLES

#define EXPONENT_BITS UINT32_C(0x7f800000)

static bool is_code(const lrcd_code *code, uint32_t word, bool is_float)
{
    if (!is_float) return (int32_t)word == code->whole;
    return word == code->bits || !((word | code->bits) << 1); /* -0 is 0 */
}

/* Into [-period / 2, period / 2). */
static int32_t wrapped(int64_t value, uint32_t period)
{
    const int32_t half = (int32_t)(period / 2u);
    int32_t rest;
    value += half;
    if (value == (int32_t)value) rest = (int32_t)value % (int32_t)period;
    else rest = (int32_t)(value - lrcd_divide(value, period) * period);
    return (rest < 0 ? rest + (int32_t)period : rest) - half;
}

/* `value` is the scaled reading, and `word` the reading as it came: a float's bits, or an integer. */
int32_t lrcd_count_in_role(const lrcd_profile *profile, unsigned channel, int64_t value, uint32_t word,
                           bool is_float)
{
    const lrcd_views *views = profile->views;
    const lrcd_code *codes = part_of(views, views->codes_at);
    const uint32_t period = roles_of(views)[channel].period;
    const int64_t furthest = (int64_t)1 << 54;

    for (unsigned k = 0; k < views->code_count; k++) {
        if (is_code(&codes[k], word, is_float)) return LRCD_MISSING;
    }
    if (period && (value >= furthest || value <= -furthest)) return LRCD_MISSING;
    value -= profile->channels[channel].offset;
    if (period) return wrapped(value, period);
    return value > MAX_COUNT ? MAX_COUNT : value < -MAX_COUNT ? -MAX_COUNT : (int32_t)value;
}

/* A missing value leaves the regime as it was. */
void lrcd_read_told(lrcd_detector *detector, uint32_t word, bool is_float)
{
    const lrcd_views *views = detector->layer->root->views;
    unsigned regime = 0;
    if (is_float ? (word & EXPONENT_BITS) == EXPONENT_BITS : (int32_t)word == LRCD_MISSING) return;
    while (regime < views->regime_count && !is_code(&regimes_of(views)[regime].value, word, is_float))
        regime++;
    lrcd_set_regime(detector, (int)regime);
}

/* Replaces each differenced count by its step, less the usual one. False if the sample is complete, but a
 * step is not known because the reading before was not seen. */
bool lrcd_take_differences(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    const lrcd_role *roles = roles_of(layer->root->views);
    bool known = true, complete = true;

    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const int32_t reading = layer->counts[i], before = layer->readings[i];
        if (reading == LRCD_MISSING) complete = false;
        if (!roles[i].differenced) continue;
        layer->readings[i] = reading;
        if (reading == LRCD_MISSING) continue;
        if (before == LRCD_MISSING) known = false;
        layer->counts[i] =
            before == LRCD_MISSING
                ? detector->state.followers[i].previous
                : wrapped((int64_t)reading - before - layer->root->channels[i].offset, roles[i].period);
    }
    if (complete && !known) detector->state.guard.settling = detector->profile->order;
    return known || !complete;
}

#endif
