/* The course of a learning: which stage gets each sample. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define SEAL_STEPS 16u /* in which the image's checksum is made */
#define JOB_PARTS                                                                                            \
    (1u << FILTER_PART | 1u << FIT_PART | 1u << TONE_PART | 1u << TRIAL_PART | UINT32_C(1) << PARTS)

/* The first outcome stands. */
SHARED void lrcd_blame(lrcd_learner *learner, int status, const lrcd_channel *channel)
{
    if (learner->status != LRCD_LEARNING) return;
    learner->status = (int8_t)status;
    if (channel) learner->channel = channel->source;
}

SHARED void lrcd_conclude(lrcd_learner *learner, int status) { lrcd_blame(learner, status, NULL); }

SHARED void lrcd_learn_resume(lrcd_learner *learner, const lrcd_profile *profile)
{
    lrcd_detector *detector = learner->detector;
    const uint64_t samples = detector->samples, invalid_samples = detector->invalid_samples;
    lrcd_init_unchecked(detector, profile, learner->memory); /* a draft needs no more than its source */
    detector->samples = samples;
    detector->invalid_samples = invalid_samples;
    detector->event = learner->event;
}

/* Runs the draft as it is now, in the regime that is being learnt, and holds no trip back. */
SHARED void lrcd_learn_restart(lrcd_learner *learner)
{
    lrcd_detector *detector = learner->detector;
    learner->profile.gain = ((const uint8_t *)learner->image)[GAIN_AT];
    memcpy(&learner->profile.glitch, (const uint8_t *)learner->image + GLITCH_AT, sizeof(uint16_t));
    learner->head = learner->judged = 0;
    lrcd_learn_resume(learner, &learner->profile);
    if (LRCD_WITH_DOUBT && LAYERED(detector)) {
        if (ADDS(learner)) lrcd_enter_regime(detector, learner->profile.views->regime_count - 1u);
        detector->layer->features &= (uint8_t)~USES_DOUBT;
    }
}

INLINE size_t work_bytes(const lrcd_learner *learner)
{
    return (size_t)LRCD_LEARN_WORK_BYTES(KEPT(learner), ORDER(&learner->profile));
}

/* The last job has half a part, and the trial holds 3 of the longest window and 7 work cycles. */
INLINE uint32_t shortest_part(const lrcd_learner *learner)
{
    const lrcd_profile *profile = &learner->profile;
    const uint32_t half_window = profile->windows[profile->window_count - 1].length / 2u;
    uint32_t least = KEPT(learner) * (2u * (2u + LRCD_MAX_GAUGES) + (ADAPTS(learner) ? 0u : ORDER(profile))) +
                     2u * (1u + LRCD_MAX_WINDOWS + SEAL_STEPS);
    for (unsigned k = 0; LRCD_WITH_CYCLES && k < gauge_count_of(profile); k++) {
        if (least < gauge_at(learner, k)->block) least = gauge_at(learner, k)->block;
    }
    return least > half_window ? least : half_window;
}

INLINE int start(lrcd_learner *learner, bool add)
{
    const lrcd_views *views = learner->profile.views;
    if (!CONDITIONED(&learner->profile) ||
        (views ? LRCD_WITH_ROLES && views->told_input != LRCD_NO_INPUT : add))
        return LRCD_LEARN_UNSUITED;
    if (views && (views->origin > LRCD_CALIBRATED || (LRCD_WITH_REGIMES && views->regime_count > 1)))
        learner->way = FROM_NOTHING;
    if (add && views->origin != LRCD_BLANK) learner->way = ADDING;
    learner->fewest = (shortest_part(learner) + 1u) / 2u * (2u * PARTS + 1u);
    learner->part_size = learner->count / (2u * PARTS + 1u) * 2u;
    if (learner->count < learner->fewest) return LRCD_LEARN_TOO_FEW;
    return lrcd_make_draft(learner) ? LRCD_LEARNING : LRCD_LEARN_NO_ROOM;
}

COLD int lrcd_learn(lrcd_learner *learner, uint32_t count, bool add)
{
    const lrcd_detector *detector = learner->detector;
    memset(learner, 0, offsetof(lrcd_learner, detector));
    learner->channel = LRCD_NO_CHANNEL;
    learner->count = count;
    learner->status = (int8_t)start(learner, add);
    if (learner->status == LRCD_LEARNING) {
        learner->event = detector->event;
        if (detector->state.strength) {
            learner->in_alarm = LRCD_ENDED;
            learner->event.end = detector->samples;
        }
        memset(learner->work, 0, work_bytes(learner));
        lrcd_learn_restart(learner);
    }
    return learner->status;
}

INLINE void end_job(lrcd_learner *learner)
{
    const unsigned p = KEPT(learner);
    const uint16_t glitch = (uint16_t)learner->glitch;
    for (unsigned i = 0; i < p; i++) {
        lrcd_learn_channel *known = known_of(learner) + i;
        const int32_t mean = known->total / (learner->part - LEVEL_PART);
        learner->channels[i].offset += mean - known->moved;
        known->moved = mean;
    }
    if (learner->part == FIT_PART && !ADAPTS(learner)) {
        memset(sums_of(learner), 0, work_bytes(learner) - p * sizeof(lrcd_learn_channel));
        learner->fitted = 0;
    }
    if (learner->part == TONE_PART) memcpy(learner->view + GLITCH_AT, &glitch, sizeof glitch);
    for (unsigned k = 0; ADDS(learner) && learner->part == PARTS && k < LRCD_MAX_GAUGES; k++) {
        if (learner->step_gauges & 1u << k) gauge_at(learner, k)->mode = LRCD_GAUGE_STEP;
    }
    lrcd_learn_restart(learner);
    if (learner->part < PARTS) learner->job = 0;
}

INLINE void seal(lrcd_learner *learner, unsigned step)
{
    uint8_t *image = (uint8_t *)learner->image;
    const uint32_t end = learner->size - (uint32_t)sizeof learner->crc, at = end * step / SEAL_STEPS;
    learner->crc = lrcd_crc32(learner->crc, image + at, (size_t)(end * (step + 1u) / SEAL_STEPS - at));
    memcpy(image + end, &learner->crc, sizeof learner->crc);
}

INLINE void work(lrcd_learner *learner)
{
    const unsigned p = KEPT(learner), order = ORDER(&learner->profile);
    const bool filters = learner->part == FIT_PART && !ADAPTS(learner);
    const uint32_t steps =
        p * (learner->part > FIT_PART ? 2u + gauge_count_of(&learner->profile) : filters * order);
    const uint32_t step = learner->job++ - 1u, later = step - steps - 1u;

    if (step == steps) end_job(learner);
    else if (LRCD_LEARNS_FILTERS && filters && order)
        lrcd_filter_step(learner, (unsigned)step / order, (unsigned)step % order + 1u);
    else if (step < steps) lrcd_solve_step(learner, (unsigned)step / p, (unsigned)step % p);
    else if (later < learner->profile.window_count) lrcd_set_window(learner, (unsigned)later);
    else if (later - LRCD_MAX_WINDOWS < SEAL_STEPS) seal(learner, (unsigned)later - LRCD_MAX_WINDOWS);
}

COLD unsigned lrcd_learn_step(lrcd_learner *learner, unsigned flags)
{
    const unsigned shown = (flags & LRCD_INVALID) | learner->in_alarm;
    lrcd_detector *detector = learner->detector;
    const bool judged = detector->state.head != learner->head;

    learner->in_alarm = 0;
    learner->head = detector->state.head;
    detector->event = learner->event;
    if (learner->job) {
        work(learner);
    } else {
        lrcd_observe(learner, flags, judged);
        if (LRCD_WITH_TONES && judged && learner->tones && learner->part >= TONE_PART)
            lrcd_learn_tones(learner);
        if (judged && learner->part >= TRIAL_PART) lrcd_try_draft(learner);
    }
    /* Outside the trial, windows that never fill decide nothing. */
    if (learner->job || learner->part < TRIAL_PART) detector->state.filled = 0;
    if (detector->state.guard.starved >= learner->profile.invalid_after)
        lrcd_conclude(learner, LRCD_LEARN_MISSING);
    if (++learner->taken == learner->count) {
        lrcd_conclude(learner, LRCD_LEARNT);
    } else if (learner->part < PARTS && learner->taken % learner->part_size == 0) {
        lrcd_close_part(learner);
        learner->job = JOB_PARTS >> ++learner->part & 1u;
    }
    return shown;
}

#endif
