/* Fits a channel's filter by Levinson's recursion, one lag a step. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define RIDGE_BITS 18 /* the filter predicts no more finely than a real resolves */
#define FIRM_LEVEL 20 /* the square of a Dickey-Fuller ratio that a random walk all but never reaches */

/* Rounding the running sum keeps the gain at 0 Hz. Where the level may wander, that gain becomes 0. */
COLD static void write_taps(const lrcd_learner *learner, int16_t *taps, const lrcd_real *filter, lrcd_real power)
{
    lrcd_real gain = REAL_ONE;
    int32_t left = 4096;
    for (unsigned k = 0; k < ORDER(&learner->profile); k++) {
        gain = lrcd_minus_product(gain, filter[k], REAL_ONE);
        taps[k] = (int16_t)clamped(left - lrcd_whole(gain, 12), INT16_MAX - 4096);
        left -= taps[k];
    }
    power = lrcd_times(lrcd_times(lrcd_times(gain, gain), power), lrcd_real_of(learner->used, 0));
    if (lrcd_whole(lrcd_over(power, learner->carried), 0) < FIRM_LEVEL)
        taps[0] = (int16_t)(taps[0] + clamped(left, 4096));
}

/* `carried` is the power that the filter so far leaves. */
void lrcd_filter_step(lrcd_learner *learner, unsigned channel, unsigned lag)
{
    const unsigned order = ORDER(&learner->profile);
    int64_t *sums = learner->sums + channel * (order + 1u);
    lrcd_real *filter = (lrcd_real *)(void *)(learner->sums + KEPT(learner) * (order + 1u));
    lrcd_real unexplained, reflection, left;

    if (lag == 1u) {
        const int64_t total = learner->channels[channel].drift ? 0 : known_of(learner)[channel].total;
        const int64_t mean = lrcd_divide(total, learner->used);
        sums[0] -= mean * (2 * total - mean * learner->used);
        learner->carried = lrcd_real_of(sums[0] + (sums[0] >> RIDGE_BITS), 0);
    }
    sums[lag] = unexplained = lrcd_real_of(2 * sums[0] - sums[lag], -1);
    for (unsigned k = 1; k < lag; k++)
        unexplained = lrcd_minus_product(unexplained, filter[k - 1u], (lrcd_real)sums[lag - k]);
    reflection = lrcd_over(unexplained, learner->carried);
    left = lrcd_minus_product(learner->carried, reflection, unexplained);
    if (left > 0) learner->carried = left;
    else reflection = 0;
    for (unsigned k = 1; 2u * k <= lag; k++) {
        const lrcd_real early = filter[k - 1u], late = filter[lag - k - 1u];
        filter[k - 1u] = lrcd_minus_product(early, reflection, late);
        filter[lag - k - 1u] = lrcd_minus_product(late, reflection, early);
    }
    filter[lag - 1u] = reflection;
    if (lag == order) write_taps(learner, taps_of(learner) + channel * order, filter, lrcd_real_of(sums[0], 0));
}

#endif
