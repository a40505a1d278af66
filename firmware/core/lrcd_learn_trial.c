/* Runs the draft on samples that it was not fitted to, and raises its thresholds by what they show. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define RAISE_BITS 4       /* a side that trips moves out by a 16th */
#define MOST_RAISES 12     /* of the longest window: twice as far out is no longer the same machine */
#define FINEST_LEVEL 4195u /* 2^24 / 4000 for each sample of a window: the core resolves no finer */
/* The highest of n Gaussian energies grows as log n. From a trial's 100 slow swings to 1e12, that is 6 times.
 */
#define GAUGE_MARGIN 6u

#define LARGEST_RATIO INT32_C(0x2000)
#define CHANCE 44 /* a ratio within 17% of 1 is white noise's: four standard errors after 20,000 samples */
/* A ratio from n cells has a variance of 4 / n. Windows are expected to differ by 4.4%, as 2,048 cells would.
 */
#define PRIOR_CELLS UINT32_C(2048)

/* Moves a threshold to this level, if that is further out. */
SHARED static void raise_to(lrcd_window *window, unsigned side, uint64_t level)
{
    const uint32_t finest = window->length * (uint32_t)FINEST_LEVEL + MIN_LEVEL;
    if (side && level < finest) level = finest;
    if ((uint32_t)(level >> 32) >> 9 >= window->length) return; /* no sample is that large */
    if (window->threshold[side] && (level > window->threshold[side]) != side) window->threshold[side] = level;
}

SHARED static void raise_from(lrcd_window *window, unsigned side, const uint64_t *level)
{
    const uint64_t step = *level >> RAISE_BITS;
    raise_to(window, side, *level + (side ? 0u - step : step));
}

/* Adds up how far a window's sums are from the identity's, in 1/64. */
SHARED static void add_scatter(lrcd_learner *learner, const lrcd_track *track, lrcd_scatter *scatter)
{
    const int64_t *sum = track->sums;
    for (unsigned i = 0; i < KEPT(learner); sum += ++i) {
        for (unsigned j = 0; j <= i && !known_of(learner)[i].coarse; j++) {
            int32_t off = (int32_t)(sum[j] >> 18);
            int64_t *other = &scatter->squares; /* for the cell across the diagonal */
            if (j == i) {
                off -= track->window->length * INT32_C(64);
                other = &scatter->diagonal;
            }
            lrcd_add_product(learner, &scatter->squares, off, off);
            lrcd_add_product(learner, other, off, j == i ? 1 : off);
            scatter->cells += 2u;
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

/* The draft's threshold stays one raise behind the detector's, so a trip by chance costs nothing. */
void lrcd_try_draft(lrcd_learner *learner)
{
    lrcd_detector *detector = learner->detector;
    const unsigned sides = 2u * learner->profile.window_count;
    bool is_sound = true;

    learner->judged++;
    for (unsigned k = 0; k < sides; k++) {
        const unsigned side = k % 2u;
        lrcd_window *window = &learner->windows[k / 2u];
        lrcd_track *track = &detector->state.tracks[k / 2u];
        lrcd_watch *watch = &track->watches[side];
        const uint64_t passed = watch->threshold;
        if (!side && learner->judged % window->length == 0)
            add_scatter(learner, track, scatters_of(learner) + k / 2u);
        if (!watch->latched) continue;
        raise_from(window, side, &passed);
        watch->threshold = window->threshold[side];
        window->threshold[side] = passed;
        if (learner->raises[k] < 63u) learner->raises[k]++;
        if (k + 2u >= sides && learner->raises[k] > MOST_RAISES && !ADDS(learner))
            lrcd_conclude(learner, LRCD_LEARN_CHANGED);
    }
    if (detector->state.latched) lrcd_unlatch_windows(detector);
    for (unsigned k = 0; LRCD_WITH_VIEWS && k < gauge_count_of(&learner->profile); k++)
        is_sound &= try_gauge(gauge_at(learner, k), lrcd_gauge_median(&detector->layer->gauges[k]));
    if (!is_sound) lrcd_learn_restart(learner);
}

/* Regimes are told apart by their typical sample. Calibration finds a tightness of about 105 for Gaussian
 * noise, and 210 for bursts that make a short window scatter 4 times as much. A first regime that has none
 * gets the same. */
INLINE void set_tightness(const lrcd_learner *learner, int32_t ratio)
{
    lrcd_regime_table *first = WRITABLE(lrcd_regime_table, regimes_of(learner->profile.views));
    learner->regime->tightness = (uint16_t)(245 - INT32_C(140) * 256 / (ratio > 256 ? ratio : 256));
    if (!first->tightness) first->tightness = learner->regime->tightness;
}

/* A window whose covariance scatters r times as much as white noise's acts like one r times shorter, so the
 * root of its eigenvalue strays root r times as far. A long window has few blocks to show its r, and leans on
 * that of the one before it, in `carried`, unless its own is larger beyond chance. Ratios are in 1/256. */
void lrcd_set_window(lrcd_learner *learner, unsigned k)
{
    const unsigned p = KEPT(learner);
    const uint16_t *white = white_table_of(&learner->profile);
    const lrcd_scatter *scatter = scatters_of(learner) + k;
    lrcd_window *window = &learner->windows[k];
    const bool is_longest = k + 1u == learner->profile.window_count;
    const uint32_t length = window->length, cells = scatter->cells + 1u;
    const int64_t weight = (int64_t)((uint64_t)cells * length);
    const int32_t seen = (int32_t)lrcd_divide(scatter->squares >> 4, weight);
    /* Clipping and skipping leave less variance than the whitening counts on. */
    int32_t lost = -(int32_t)lrcd_divide(scatter->diagonal * (int32_t)(4u * (p + 1u)), weight);
    int32_t ratio = k ? learner->carried : 256, further;

    /* Beyond three times chance, the covariance was off by 0.7 on average. An added regime has to make do
     * with the first one's order, so it may scatter freely, but its variance must stay within a half. */
    if (is_longest &&
        (ADDS(learner) ? magnitude(lost) > 128u : (uint32_t)seen > 768u + 128u * length / (p * (p + 1u))))
        lrcd_conclude(learner, LRCD_LEARN_CHANGED);
    if ((uint32_t)seen > LARGEST_RATIO) ratio = LARGEST_RATIO;
    else if ((seen - ratio) * (int32_t)(lrcd_root32(cells) / 8u) > ratio) ratio = seen;
    else ratio += (seen - ratio) * 16 / (int32_t)(16u + 16u * PRIOR_CELLS / cells);
    learner->carried = ratio;
    if (ADDS(learner) && !k) set_tightness(learner, ratio);
    if (!white) return;

    /* What the trial saw counts for more, the more doublings of its length the false-alarm rate spans. */
    further = learner->profile.views->rarity + 4 - (int32_t)lrcd_bit_length(learner->count);
    if (further < 0) further = 0;
    if (ratio < 256 + CHANCE) ratio = lost = 0;
    else ratio = (ratio - 256) * (16 + further * (ratio + 256) / 512) / 16;
    /* The whitening's own error adds to the ratio. From here on, roots are in 1/1024. */
    ratio = (int32_t)lrcd_root32((256u + (uint32_t)ratio + 256u * length / learner->fitted) << 12) - 1024;
    if (LRCD_WITH_TONES && is_longest && learner->tones) lrcd_widen_tones(learner, (uint32_t)ratio);
    for (unsigned side = 0; side < 2u; side++) {
        const uint32_t level = white[4u * k + side];
        int32_t root;
        if (!level) continue;
        for (int32_t n = (learner->raises[2u * k + side] - 1) * further; n >= 8; n -= 8)
            raise_from(window, side, &window->threshold[side]);
        root = (int32_t)lrcd_root32((side ? (UINT32_C(1) << 26) / level : level) << 10);
        root += ((root - 1024) >> 1) * ratio / 512;
        root = side ? ((512 - clamped(lost, 256)) << 13) / (root > 1024 ? root : 1024) : root * 4;
        raise_to(window, side, (uint64_t)((int64_t)root * root) * length);
    }
}

#endif
