/* What the learner's stages share. The samples are cut into 16 equal parts:
 * range (0) -> level (1) -> filter (2 to 4) -> fit (5 to 8) -> trial (9 to 15).
 * Between them a job solves for the draft's tables, one short step a sample. */
#ifndef LRCD_LEARN_INTERNAL_H
#define LRCD_LEARN_INTERNAL_H

#include "lrcd_layer.h"
#include "lrcd_learn.h"

#ifndef LRCD_LEARNS_FILTERS
#define LRCD_LEARNS_FILTERS 1
#endif
#ifndef LRCD_ADAPTS
#define LRCD_ADAPTS 1
#endif

enum { LEVEL_PART = 1, FILTER_PART = 2, FIT_PART = 5, TONE_PART = 6, TRIAL_PART = 9, PARTS = 16 };

/* How much is learnt. The last two learn a filter, and start from the thresholds of white noise. */
enum { ADAPTING, FROM_NOTHING, ADDING };
#define ADAPTS(learner) (LRCD_ADAPTS && (!LRCD_LEARNS_FILTERS || (learner)->way == ADAPTING))
#define ADDS(learner) (LRCD_WITH_REGIMES && (learner)->way == ADDING)

#define GLITCH_AT 18u /* in a noise view's image */
#define GAIN_AT 24u
#define GAUGE_ONE (UINT32_C(1) << 16)

#ifdef LRCD_FIXED_CHANNELS
#define KEPT(learner) ((void)(learner), (unsigned)LRCD_FIXED_CHANNELS)
#else
#define KEPT(learner) ((unsigned)(learner)->profile.channel_count)
#endif

#if defined(__GNUC__) && __SIZEOF_POINTER__ <= 4
#define SHARED COLD __attribute__((noinline)) /* one copy is smaller than several */
#else
#define SHARED
#endif

/* The draft's tables lie in the learner's own image, so they may be written. */
#define WRITABLE(type, pointer) ((type *)(uintptr_t)(pointer))

INLINE lrcd_learn_channel *known_of(const lrcd_learner *learner)
{
    return (lrcd_learn_channel *)(void *)learner->work;
}

INLINE int16_t *taps_of(const lrcd_learner *learner)
{
    return (int16_t *)(learner->channels + KEPT(learner));
}

INLINE unsigned gauge_count_of(const lrcd_profile *profile)
{
    return LRCD_WITH_VIEWS && profile->views ? profile->views->gauge_count : 0u;
}

INLINE lrcd_gauge *gauge_at(const lrcd_learner *learner, unsigned k)
{
    return WRITABLE(lrcd_gauge, gauges_of(learner->profile.views) + k);
}

/* Four levels for each window, or NULL. */
INLINE const uint16_t *white_table_of(const lrcd_profile *profile)
{
    return LRCD_WITH_VIEWS && profile->views && profile->views->origin
               ? (const uint16_t *)(profile->views + 1)
               : NULL;
}

/* Until the fit, these are [channel][lag] squared moves, and then a filter. From then on they are each
 * window's scatter, the covariance, and the solver's triangles. */
INLINE int64_t *sums_of(const lrcd_learner *learner)
{
    return (int64_t *)(known_of(learner) + KEPT(learner));
}

INLINE int64_t *covariance_of(const lrcd_learner *learner) { return sums_of(learner) + 3 * LRCD_MAX_WINDOWS; }

typedef struct {
    int64_t squares, diagonal;
    uint32_t cells, reserved;
} lrcd_scatter;

INLINE lrcd_scatter *scatters_of(const lrcd_learner *learner) { return (lrcd_scatter *)sums_of(learner); }

/* lrcd_learn_real.c */
#define REAL_ONE INT32_C(0x4000006a)
#define EXPONENT_OF(real) ((int)((real) & 0xff) - 128)
COLD lrcd_real lrcd_real_of(int64_t value, int exponent);
COLD lrcd_real lrcd_real_from(int32_t value, int exponent);
COLD lrcd_real lrcd_times(lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_plus_product(lrcd_real sum, lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_minus_product(lrcd_real sum, lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_over(lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_root(lrcd_real a);
COLD int32_t lrcd_whole(lrcd_real a, int exponent);

/* lrcd_learn.c */
COLD void lrcd_learn_restart(lrcd_learner *learner);
COLD void lrcd_blame(lrcd_learner *learner, int status, const lrcd_channel *channel);
COLD void lrcd_conclude(lrcd_learner *learner, int status);

/* lrcd_learn_draft.c: false, with nothing written, if there is no room. */
COLD bool lrcd_make_draft(lrcd_learner *learner);

/* lrcd_learn_observe.c */
COLD void lrcd_observe(lrcd_learner *learner, unsigned flags, bool judged);
COLD void lrcd_close_part(lrcd_learner *learner);
COLD void lrcd_add_product(lrcd_learner *learner, int64_t *sum, int32_t a, int32_t b);

/* lrcd_learn_filter.c and lrcd_learn_solve.c: one step of each job. */
COLD void lrcd_filter_step(lrcd_learner *learner, unsigned channel, unsigned lag);
COLD void lrcd_solve_step(lrcd_learner *learner, unsigned stage, unsigned channel);

/* lrcd_learn_trial.c */
COLD void lrcd_try_draft(lrcd_learner *learner);
COLD void lrcd_set_window(lrcd_learner *learner, unsigned window);

/* lrcd_learn_tone.c */
COLD void lrcd_learn_tones(lrcd_learner *learner);
COLD void lrcd_widen_tones(lrcd_learner *learner, uint32_t restlessness);
COLD void lrcd_set_tone(lrcd_learner *learner, unsigned channel, uint32_t sigma);

#endif
