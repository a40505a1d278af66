/* The course of a learning: which stage gets each sample. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define SHORTEST_PART 64u

void lrcd_refuse(lrcd_learner *learner, int status, unsigned channel)
{
    if (learner->status != LRCD_LEARNING) return;
    learner->status = (int8_t)status;
    learner->channel = channel < KEPT(learner) ? learner->channels[channel].source : (uint8_t)LRCD_NO_CHANNEL;
}

COLD int lrcd_learn_resume(lrcd_learner *learner, const lrcd_profile *profile)
{
    lrcd_detector *detector = learner->detector;
    uint64_t counters[2];
    int error;
    memcpy(counters, detector, sizeof counters);
    error = lrcd_init(detector, profile, learner->memory, learner->memory_bytes);
    memcpy(detector, counters, sizeof counters);
    detector->event = learner->event;
    return error;
}

/* Runs the draft as it is now, in the regime that is being learnt, and holds no trip back. */
void lrcd_learn_restart(lrcd_learner *learner)
{
    lrcd_detector *detector = learner->detector;
    learner->profile.gain = ((const uint8_t *)learner->image)[GAIN_AT];
    memcpy(&learner->profile.glitch, (const uint8_t *)learner->image + GLITCH_AT, sizeof learner->glitch);
    learner->head = 0;
    learner->judged = 0;
    if (lrcd_learn_resume(learner, &learner->profile) != LRCD_OK) {
        lrcd_refuse(learner, LRCD_LEARN_UNSUITED, LRCD_NO_CHANNEL);
    } else if (LRCD_WITH_DOUBT && LAYERED(detector)) {
        if (ADDS(learner)) lrcd_enter_regime(detector, learner->profile.views->regime_count - 1u);
        detector->layer->features &= (uint8_t)~USES_DOUBT;
    }
}

INLINE unsigned solve_steps(const lrcd_learner *learner, const lrcd_profile *profile)
{
    return KEPT(learner) * (2u + gauge_count_of(profile));
}

/* A job takes at most half a part, and the trial holds 4 of the longest window and 8 work cycles. */
COLD static uint32_t shortest_part(const lrcd_learner *learner, const lrcd_profile *old)
{
    const uint32_t job = 2u * KEPT(learner) * (learner->way == ADAPTING || ORDER(old) < 8u ? 8u : ORDER(old));
    uint32_t least = old->windows[old->window_count - 1].length / 2u;
    if (least < SHORTEST_PART) least = SHORTEST_PART;
    for (unsigned k = 0; LRCD_WITH_CYCLES && k < gauge_count_of(old); k++) {
        if (least < gauges_of(old->views)[k].block) least = gauges_of(old->views)[k].block;
    }
    return least < job ? job : least;
}

COLD static int start(lrcd_learner *learner, const lrcd_profile *old, uint32_t count, bool add)
{
    const lrcd_views *views = old->views;
    const uint32_t p = old->channel_count;
    uint32_t last_job;

    if (!old->channels || (views ? views->told_input != LRCD_NO_INPUT : add)) return LRCD_LEARN_UNSUITED;
    learner->profile.channel_count = (uint8_t)p;
    if (views && (views->origin > LRCD_CALIBRATED || views->regime_count > 1)) learner->way = FROM_NOTHING;
    if (add && views->origin != LRCD_BLANK) learner->way = ADDING;
    /* The checksum takes as long as a view and the views' block, twice over, could need. */
    last_job = solve_steps(learner, old) + LRCD_MAX_WINDOWS + 16u + 2u * p + p * p / 8u +
               (views ? views->size / CRC_STRIDE + 3u * p : 0u);
    learner->fewest = PARTS * shortest_part(learner, old) + last_job;
    if (count < learner->fewest) return LRCD_LEARN_TOO_FEW;
    learner->count = count;
    learner->part_size = (count - last_job) / PARTS;
    if (learner->work_bytes < LRCD_LEARN_WORK_BYTES(KEPT(learner), ORDER(old)) || !lrcd_make_draft(learner, old))
        return LRCD_LEARN_NO_ROOM;
    return LRCD_LEARNING;
}

COLD int lrcd_learn(lrcd_learner *learner, uint32_t count, bool add)
{
    const lrcd_detector *detector = learner->detector;
    const lrcd_profile old = *root_of(detector); /* it may be the learner's own */

    memset(&learner->status, 0, offsetof(lrcd_learner, profile) - offsetof(lrcd_learner, status));
    learner->channel = LRCD_NO_CHANNEL;
    learner->status = (int8_t)start(learner, &old, count, add);
    if (learner->status == LRCD_LEARNING) {
        learner->event = detector->event;
        learner->in_alarm = detector->state.strength != 0;
        if (learner->in_alarm) learner->event.end = detector->samples;
        memset(learner->work, 0, learner->work_bytes);
        learner->sums = (int64_t *)(known_of(learner) + KEPT(learner));
        lrcd_learn_restart(learner);
    }
    return learner->status;
}

COLD static void end_job(lrcd_learner *learner)
{
    const unsigned p = KEPT(learner);
    for (unsigned i = 0; i < p; i++) {
        lrcd_learn_channel *known = known_of(learner) + i;
        const int32_t mean = (int32_t)lrcd_divide(known->total, learner->used);
        learner->channels[i].offset += mean - known->moved;
        known->moved = mean;
    }
    if (learner->part == FIT_PART) memset(learner->sums, 0, learner->work_bytes - p * sizeof(lrcd_learn_channel));
    else memcpy(learner->view + GLITCH_AT, &learner->glitch, sizeof learner->glitch);
    for (unsigned k = 0; ADDS(learner) && learner->part == PARTS && k < LRCD_MAX_GAUGES; k++) {
        if (learner->step_gauges & 1u << k) gauge_at(learner, k)->mode = LRCD_GAUGE_STEP;
    }
    lrcd_learn_restart(learner);
    if (learner->part < PARTS) learner->job = 0;
}

COLD static void seal(lrcd_learner *learner, uint32_t at)
{
    uint8_t *image = (uint8_t *)learner->image;
    const uint32_t end = learner->size - (uint32_t)sizeof learner->crc;
    if (at >= end) return;
    learner->crc = lrcd_crc32(learner->crc, image + at, (size_t)(end - at < CRC_STRIDE ? end - at : CRC_STRIDE));
    memcpy(image + end, &learner->crc, sizeof learner->crc);
}

COLD static void work(lrcd_learner *learner)
{
    const unsigned p = KEPT(learner), order = ORDER(&learner->profile), step = learner->job++ - 1u;
    const unsigned steps = solve_steps(learner, &learner->profile);

    if (learner->part == FIT_PART) {
        if (learner->way != ADAPTING && step < p * order)
            lrcd_filter_step(learner, step / (order + !order), step % (order + !order) + 1u);
        else end_job(learner);
    } else if (step < steps) {
        lrcd_solve_step(learner, step / p, step % p);
    } else if (step == steps) {
        end_job(learner);
    } else if (step <= steps + LRCD_MAX_WINDOWS) {
        lrcd_set_window(learner, step - steps - 1u);
    } else {
        seal(learner, (uint32_t)(step - steps - 1u - LRCD_MAX_WINDOWS) * CRC_STRIDE);
    }
}

COLD unsigned lrcd_learn_step(lrcd_learner *learner, unsigned flags)
{
    const unsigned ended = learner->in_alarm ? (unsigned)LRCD_ENDED : 0u;
    lrcd_detector *detector = learner->detector;
    const bool judged = detector->state.head != learner->head;

    learner->in_alarm = 0;
    learner->head = detector->state.head;
    detector->event = learner->event;
    if (learner->job) {
        work(learner);
    } else {
        lrcd_observe(learner, flags, judged);
        if (LRCD_WITH_TONES && judged && learner->tones && learner->part >= TONE_PART) lrcd_learn_tones(learner);
        if (judged && learner->part >= TRIAL_PART) lrcd_try_draft(learner);
    }
    /* Outside the trial, windows that never fill decide nothing. */
    if (learner->job || learner->part < TRIAL_PART) detector->state.filled = 0;
    if (++learner->taken == learner->count) {
        lrcd_refuse(learner, LRCD_LEARNT, LRCD_NO_CHANNEL);
    } else if (learner->part < PARTS && learner->taken % learner->part_size == 0) {
        lrcd_close_part(learner);
        learner->part++;
        learner->job = (uint16_t)(UINT32_C(1) << learner->part &
                                  (1u << FIT_PART | 1u << TONE_PART | 1u << TRIAL_PART | UINT32_C(1) << PARTS)
                                      ? 1u
                                      : 0u);
    }
    return (flags & LRCD_INVALID) | ended;
}

#endif
