/* One number for how near the alarm is. Positive floats order as their bits do, so no floating-point
 * arithmetic is needed, and every CPU gives the same number. */
#include "lrcd_layer.h"

#define ONE_BITS UINT32_C(0x3f800000)

static uint32_t larger(uint32_t bits, uint64_t numerator, uint64_t denominator)
{
    const uint32_t ratio = bits_of(lrcd_ratio(numerator, denominator));
    return ratio > bits ? ratio : bits;
}

/* An eigenvalue in the units of the thresholds. */
static uint64_t level_of(float eigenvalue, unsigned length)
{
    const uint32_t bits = bits_of(eigenvalue);
    const uint64_t mantissa = mantissa_of(bits);
    const int shift =
        (int)(bits >> 23) - 126; /* 127 for the bias and 23 for the mantissa, less 24 for a level */
    return (shift >= 0 ? mantissa << shift : shift > -24 ? mantissa >> -shift : 0u) * length;
}

float lrcd_side_score(float eigenvalue, unsigned length, unsigned side, uint64_t threshold)
{
    const uint64_t level = level_of(eigenvalue, length);
    return side == LRCD_SIDE_MAX ? lrcd_ratio(level, threshold)
                                 : lrcd_ratio(threshold, level > length ? level : length);
}

INLINE uint32_t with_views(const lrcd_detector *detector, uint32_t bits)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_views *views = layer->root->views;
    const uint32_t tones_at = regime_in_force(layer)->tones_at;
    for (unsigned k = 0; k < views->gauge_count; k++)
        bits = larger(bits, lrcd_gauge_median(&layer->gauges[k]), gauges_of(views)[k].threshold);
    for (unsigned i = 0; LRCD_WITH_TONES && tones_at && i < CHANNELS(detector); i++) {
        const uint32_t threshold = ((const lrcd_tone *)part_of(views, tones_at))[i].threshold;
        const int32_t excess = layer->tones[i].excess[lrcd_highest_band(&layer->tones[i])];
        if (threshold && excess > 0) bits = larger(bits, (uint32_t)excess, 8u * threshold);
    }
    return bits;
}

float lrcd_score_beside(const lrcd_detector *detector, float noise)
{
    const lrcd_state *state = &detector->state;
    const bool past = state->over || state->guard.frozen ||
                      state->guard.starved >= detector->profile->invalid_after ||
                      (LAYERED(detector) && detector->layer->course.held & PAST_THRESHOLD);
    lrcd_float score;
    score.real = noise;
    if (LAYERED(detector)) score.bits = with_views(detector, score.bits);
    /* The decision has the last word: an eigenvalue is rounded, and a trip may be held back. */
    if (past && state->strength) score.bits = score.bits < ONE_BITS ? ONE_BITS : score.bits;
    else if (score.bits >= ONE_BITS) score.bits = ONE_BITS - 1u;
    return score.real;
}

float lrcd_score(lrcd_detector *detector)
{
    lrcd_float noise = {0};
    for (unsigned k = 0; k < 2u * detector->profile->window_count; k++) {
        const lrcd_track *track = &detector->state.tracks[k / 2u];
        float eigenvalue, own;
        if (lrcd_eigenvalue(detector, k / 2u, k % 2u, &eigenvalue) != LRCD_OK) continue;
        own = lrcd_side_score(eigenvalue, track->window->length, k % 2u, track->watches[k % 2u].threshold);
        if (bits_of(own) > noise.bits) noise.real = own;
    }
    return lrcd_score_beside(detector, noise.real);
}
