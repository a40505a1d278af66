/* What the learner's stages share. The samples are cut into 16 equal parts:
 * range (0) -> filter (1 to 3) -> fit (4 to 7) -> trial (8 to 15).
 * Between them a job solves for the draft's tables, one short step a sample. */
#ifndef LRCD_LEARN_INTERNAL_H
#define LRCD_LEARN_INTERNAL_H

#include "lrcd_layer.h"
#include "lrcd_learn.h"

enum { FILTER_PART = 1, FIT_PART = 4, TONE_PART = 5, TRIAL_PART = 8, PARTS = 16 };

/* How much is learnt. The last two learn a filter, and start from the thresholds of white noise. */
enum { ADAPTING, FROM_NOTHING, ADDING };
#define ADDS(learner) (LRCD_WITH_REGIMES && (learner)->way == ADDING)

#define GLITCH_AT 18u /* in a noise view's image */
#define GAIN_AT 24u
#define CRC_STRIDE 64u /* bytes of the image that one sample adds to its checksum */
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

INLINE int16_t *taps_of(const lrcd_learner *learner) { return (int16_t *)(learner->channels + KEPT(learner)); }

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
    return profile->views && profile->views->origin ? (const uint16_t *)(profile->views + 1) : NULL;
}

/* Until the fit, `sums` holds [channel][lag] squared moves and then a filter. From then on it holds each
 * window's scatter, the covariance, and the solver's triangles. */
INLINE int64_t *covariance_of(const lrcd_learner *learner) { return learner->sums + LRCD_MAX_WINDOWS; }

/* lrcd_learn_real.c */
#define REAL_ONE INT32_C(0x4000006a)
#define EXPONENT_OF(real) ((int)((real)&0xff) - 128)
COLD lrcd_real lrcd_real_of(int64_t value, int exponent);
COLD lrcd_real lrcd_real_from(int32_t value, int exponent);
COLD lrcd_real lrcd_times(lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_plus_product(lrcd_real sum, lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_minus_product(lrcd_real sum, lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_over(lrcd_real a, lrcd_real b);
COLD lrcd_real lrcd_root(lrcd_real a);
COLD int32_t lrcd_whole(lrcd_real a, int exponent);
COLD int16_t lrcd_short(lrcd_real a, int exponent);
COLD bool lrcd_less(lrcd_real a, lrcd_real b);

/* lrcd_learn.c */
COLD void lrcd_learn_restart(lrcd_learner *learner);
COLD void lrcd_refuse(lrcd_learner *learner, int status, unsigned channel);

/* lrcd_learn_draft.c: false, with nothing written, if there is no room. */
COLD bool lrcd_make_draft(lrcd_learner *learner, const lrcd_profile *old);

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
COLD void lrcd_set_tone(lrcd_learner *learner, unsigned channel, uint32_t sigma);

#endif
