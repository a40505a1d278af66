/* Fits a channel's filter by Levinson's recursion, one lag a step. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING && LRCD_LEARNS_FILTERS

#define UNIT_BITS 22 /* of a coefficient */
#define UNIT (INT32_C(1) << UNIT_BITS)
#define POWER_BITS 29
#define RIDGE_BITS 18 /* the filter predicts no more finely than the whitening resolves */
#define ALIKE 32u     /* the variance of a difference of two estimates, times 4 standard errors squared */
#define FIRM_LEVEL                                                                                           \
    UINT32_C(20) /* the square of a Dickey-Fuller ratio that a random walk all but never reaches */

SHARED static int32_t times(int32_t a, int32_t b) { return (int32_t)((int64_t)a * b >> UNIT_BITS); }

/* Rounding the running sum keeps the gain at 0 Hz. Where the level may wander, that gain becomes 0. */
INLINE void write_taps(const lrcd_learner *learner, int16_t *taps, const uint32_t *filter, int32_t power)
{
    uint32_t gain = UNIT + (UINT32_C(1) << (UNIT_BITS - 13));
    int32_t left = 4096;
    for (unsigned k = 0; k < ORDER(&learner->profile); k++) {
        gain -= filter[k];
        taps[k] = (int16_t)(left - ((int32_t)gain >> (UNIT_BITS - 12)));
        left -= taps[k];
    }
    if ((uint64_t)((uint32_t)left * (uint32_t)left) * (uint32_t)(power / learner->carried) <
        (FIRM_LEVEL << 24) / learner->fitted)
        taps[0] = (int16_t)(taps[0] + left);
}

/* Each sum becomes a correlation in its turn. `carried` is the power that the filter so far leaves. */
void lrcd_filter_step(lrcd_learner *learner, unsigned channel, unsigned lag)
{
    const unsigned order = ORDER(&learner->profile);
    int64_t *sums = sums_of(learner) + channel * (order + 1u);
    uint32_t *filter = (uint32_t *)(void *)(sums_of(learner) + KEPT(learner) * (order + 1u));
    int32_t *before = (int32_t *)filter + order + lag - 1u; /* the last channel's reflection */
    int16_t *taps = taps_of(learner) + channel * order;
    const int64_t unit = (sums[0] >> POWER_BITS) + 1;
    const int32_t power = (int32_t)lrcd_divide(sums[0], unit);
    uint32_t unexplained = (uint32_t)power - (uint32_t)lrcd_divide(sums[lag] >> 1, unit);
    int32_t reflection = 0, square, apart;

    if (lag == 1u) {
        learner->carried = power + (power >> RIDGE_BITS) + 1;
        learner->unlike = !channel;
    }
    sums[lag] = (int32_t)unexplained;
    for (unsigned k = 1; k < lag; k++)
        unexplained -= (uint32_t)times((int32_t)filter[k - 1u], (int32_t)sums[lag - k]);
    if (magnitude((int32_t)unexplained) < (uint32_t)learner->carried)
        reflection = (int32_t)lrcd_divide((int64_t)(int32_t)unexplained * UNIT, learner->carried);
    square = times(reflection, reflection);
    learner->carried -= times(learner->carried, square);
    for (unsigned k = 1; 2u * k <= lag; k++) {
        const uint32_t early = filter[k - 1u], late = filter[lag - k - 1u];
        filter[k - 1u] = early - (uint32_t)times(reflection, (int32_t)late);
        filter[lag - k - 1u] = late - (uint32_t)times(reflection, (int32_t)early);
    }
    filter[lag - 1u] = (uint32_t)reflection;

    /* Channels that differ only by chance share a filter, which keeps every relation between them. */
    apart = reflection - *before;
    *before = reflection;
    if ((uint32_t)times(apart, apart) > (uint32_t)(UNIT - square) * ALIKE / learner->fitted)
        learner->unlike = 1;
    if (lag < order) return;
    if (learner->unlike) write_taps(learner, taps, filter, power);
    else memmove(taps, taps - order, order * sizeof *taps);
    if (!lrcd_row_fits(taps, order))
        lrcd_blame(learner, LRCD_LEARN_DEAD, learner->channels + channel); /* no noise */
}

#endif
