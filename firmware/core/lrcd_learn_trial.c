/* Runs the draft on samples that it was not fitted to, and raises its thresholds by what they show. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define RAISE_BITS 4   /* a side that trips moves out by a 16th */
#define MOST_RAISES 12 /* of the longest window: twice as far out is no longer the same machine */
#define FINEST_LEVEL 4195u /* 2^24 / 4000 for each sample of a window: the core resolves no finer */
/* The highest of n Gaussian energies grows as log n. From a trial's 100 slow swings to 1e12, that is 6 times. */
#define GAUGE_MARGIN 6u

/* Moves a threshold to this level, if that is further out. */
SHARED static void raise_to(lrcd_window *window, unsigned side, uint64_t level)
{
    const uint32_t finest = window->length * (uint32_t)FINEST_LEVEL + MIN_LEVEL;
    if (side && level < finest) level = finest;
    if (window->threshold[side] && (level > window->threshold[side]) != side) window->threshold[side] = level;
}

/* Adds the squared distance of a window's covariance from the identity, in coarse units. */
COLD static void add_scatter(lrcd_learner *learner, unsigned k)
{
    const int64_t *sum = learner->detector->state.tracks[k].sums;
    learner->blocks[k]++;
    for (unsigned i = 0; i < KEPT(learner); i++) {
        for (unsigned j = 0; j <= i; j++) {
            const int32_t off = (int32_t)(*sum++ >> (COARSE_BITS + 2)) - (j == i ? learner->windows[k].length * INT32_C(64) : 0);
            if (!known_of(learner)[i].coarse) lrcd_add_product(learner, learner->sums + k, saturate(off), saturate(off) * (j == i ? 1 : 2));
        }
    }
}

/* False if the gauge needs a coarser unit, which makes its recent energies void. */
COLD static bool try_gauge(lrcd_gauge *gauge, uint32_t median)
{
    while (median > gauge->threshold / GAUGE_MARGIN && gauge->shift < 24) {
        gauge->threshold += gauge->threshold / 8u + 1u;
        gauge->release += gauge->release / 8u;
        if (gauge->threshold < 4u * GAUGE_ONE) continue;
        gauge->threshold /= 4u;
        gauge->release = gauge->release / 4u | 1u;
        gauge->shift++;
        return false;
    }
    return true;
}

void lrcd_try_draft(lrcd_learner *learner)
{
    lrcd_detector *detector = learner->detector;
    const unsigned windows = learner->profile.window_count;
    bool is_sound = true;

    learner->judged++;
    for (unsigned k = 0; k < 2u * windows; k++) {
        const unsigned side = k % 2u;
        lrcd_window *window = &learner->windows[k / 2u];
        lrcd_watch *watch = &detector->state.tracks[k / 2u].watches[side];
        const uint64_t raise = watch->threshold >> RAISE_BITS;
        if (!side && learner->judged % window->length == 0) add_scatter(learner, k / 2u);
        if (!watch->latched) continue;
        raise_to(window, side, side ? watch->threshold - raise : watch->threshold + raise);
        watch->threshold = window->threshold[side];
        if (k / 2u == windows - 1u && ++learner->raises[side] > MOST_RAISES)
            lrcd_refuse(learner, LRCD_LEARN_CHANGED, LRCD_NO_CHANNEL);
    }
    if (detector->state.latched) lrcd_unlatch_windows(detector);
    for (unsigned k = 0; k < gauge_count_of(&learner->profile); k++)
        is_sound &= try_gauge(gauge_at(learner, k), lrcd_gauge_median(&detector->layer->gauges[k]));
    if (!is_sound) lrcd_learn_restart(learner);
}

/* A window whose covariance scatters r times as much as white noise's acts like one r times shorter, so the
 * root of its eigenvalue strays root r times as far. A long window has few blocks to show its r, and takes
 * that of the one before it, in `carried`, as far as its own allow. */
void lrcd_set_window(lrcd_learner *learner, unsigned k)
{
    const unsigned p = KEPT(learner), windows = learner->profile.window_count;
    const uint16_t *white = white_table_of(&learner->profile);
    lrcd_window *window = &learner->windows[k];
    lrcd_real length, cells, seen, doubt, ratio = k ? learner->carried : REAL_ONE;

    if (k >= windows) return;
    if (!learner->blocks[k]) lrcd_refuse(learner, LRCD_LEARN_MISSING, LRCD_NO_CHANNEL);
    length = lrcd_real_from(window->length, 0);
    cells = lrcd_real_of((int64_t)learner->blocks[k] * (p * (p + 1u)), 0);
    seen = lrcd_over(lrcd_real_of(learner->sums[k], -12), lrcd_times(cells, length));
    doubt = lrcd_plus_product(REAL_ONE, lrcd_over(REAL_ONE + 2, lrcd_root(cells)), REAL_ONE);
    /* Beyond three times chance, the covariance was off by 0.7 on average. */
    if (k == windows - 1u && lrcd_whole(seen, 0) > 3 + (int32_t)(window->length / (2u * p * (p + 1u))))
        lrcd_refuse(learner, LRCD_LEARN_CHANGED, LRCD_NO_CHANNEL);
    if (lrcd_less(ratio, lrcd_over(seen, doubt))) ratio = lrcd_over(seen, doubt);
    if (lrcd_less(lrcd_times(seen, doubt), ratio)) ratio = lrcd_times(seen, doubt);
    if (lrcd_less(ratio, REAL_ONE)) ratio = REAL_ONE;
    learner->carried = ratio;

    /* The whitening's own error adds to that. */
    ratio = lrcd_root(lrcd_plus_product(ratio, lrcd_over(length, lrcd_real_of(learner->fitted, 0)), REAL_ONE));
    for (unsigned side = 0; white && side < 2u; side++) {
        lrcd_real level = lrcd_real_from(white[4u * k + side], side ? -16 : -10);
        level = lrcd_root(side ? lrcd_over(REAL_ONE, level) : level);
        level = lrcd_plus_product(REAL_ONE, lrcd_minus_product(level, REAL_ONE, REAL_ONE), ratio);
        level = lrcd_times(level, level);
        level = side ? lrcd_over(length, level) : lrcd_times(length, level);
        raise_to(window, side, (uint64_t)(uint32_t)lrcd_whole(level, 10) << 14);
    }
}

#endif
