/* What a user might build instead: emlearn's Mahalanobis distance, on each channel's mean and standard
 * deviation over a block of samples. peer_model.h has the Gaussians, in the units of those features. */
#include <math.h>

#include "eml_distance.h"
#include "peer_model.h"

static float firsts[CHANNELS], sums[CHANNELS], squares[CHANNELS];
static int filled;

static int is_far_from_all(void)
{
    float features[2 * CHANNELS];
    int far = 1;
    for (int i = 0; i < CHANNELS; i++) {
        const float mean = sums[i] / ROWS;
        features[i] = (firsts[i] + mean - centre[i]) * gain[i];
        features[CHANNELS + i] =
            (sqrtf(fmaxf(squares[i] / ROWS - mean * mean, 0)) - centre[CHANNELS + i]) * gain[CHANNELS + i];
        sums[i] = squares[i] = 0;
    }
    for (int k = 0; k < COMPONENTS; k++) {
        const float *mean = means + k * 2 * CHANNELS, *precision = precisions + k * 4 * CHANNELS * CHANNELS;
        far &= eml_mahalanobis_distance_squared(features, mean, precision, 2 * CHANNELS) > THRESHOLD;
    }
    return far;
}

/* 1 at the end of a block that is past the threshold. */
int peer_update(const float *sample)
{
    for (int i = 0; i < CHANNELS; i++) {
        if (!filled) firsts[i] = sample[i]; /* about the first sample, so that an offset costs no digits */
        const float value = sample[i] - firsts[i];
        sums[i] += value;
        squares[i] += value * value;
    }
    if (++filled < ROWS) return 0;
    filled = 0;
    return is_far_from_all();
}
