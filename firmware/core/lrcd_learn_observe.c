/* Finds each channel's range, adds each sample to the sums, and checks that the parts are alike. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

/* Ranging works like a multimeter's. The scale starts too fine, and drops while the count overflows. Once the
 * offset follows the reading, it starts again finer still, and so comes to fit the moves between samples. */
#define FIRST_SCALE 64
#define LOWEST_SCALE (-80)
#define RANGE_DROP 4
#define SECOND_START 32u /* samples */
#define SECOND_RISE 24
#define FIRST_MOVE (UINT32_C(1) << 19) /* the usual one, when the largest just fits a count */
#define MOVE_BITS 10                   /* of the usual move, in the end */

#define WILD 16u /* usual moves, which is 11 standard deviations */
#define LONGEST_REST 128u /* repeats beyond `frozen_after` */
#define FROZEN_MARGIN 8u  /* the longest run in 1e4 samples grows 2.5 times by 1e10; calibration allows 3 more */

void lrcd_add_product(lrcd_learner *learner, int64_t *sum, int32_t a, int32_t b)
{
    if ((uint32_t)((*sum >> 60) + 1) > 1u) lrcd_refuse(learner, LRCD_LEARN_SATURATED, LRCD_NO_CHANNEL);
    else *sum += (int64_t)a * b;
}

INLINE const lrcd_role *role_of(const lrcd_learner *learner, unsigned i)
{
    static const lrcd_role plain = {0};
    return LRCD_WITH_ROLES && learner->profile.views ? roles_of(learner->profile.views) + i : &plain;
}

/* Regimes share their scales, and a period is in counts. */
INLINE bool has_own_scale(const lrcd_learner *learner, unsigned i)
{
    return !ADDS(learner) && !role_of(learner, i)->period;
}

SHARED static void rescale(lrcd_learner *learner, unsigned i, int bits)
{
    lrcd_channel *channel = &learner->channels[i];
    if (!has_own_scale(learner, i)) return;
    channel->scale = (int8_t)(channel->scale + bits);
    for (; bits > 0; bits--) channel->offset *= 2;
    for (; bits < 0; bits++) channel->offset >>= 1;
}

COLD static void range(lrcd_learner *learner, unsigned i, int32_t count)
{
    lrcd_learn_channel *known = known_of(learner) + i;
    lrcd_channel *channel = &learner->channels[i];
    if (ADDS(learner) || role_of(learner, i)->differenced) return;
    known->last = 0;
    if (magnitude(count) != MAX_COUNT) channel->offset += count;
    else if (channel->scale > LOWEST_SCALE) rescale(learner, i, -RANGE_DROP);
}

/* Follows the median size of a move. Returns the move's. */
COLD static uint32_t follow_moves(lrcd_learner *learner, unsigned i, int32_t count)
{
    lrcd_learn_channel *known = known_of(learner) + i;
    const uint32_t move = magnitude(count - known->last), frozen_after = learner->channels[i].frozen_after;
    known->last = count;
    if (move) {
        known->usual_move += move > known->usual_move ? known->usual_move / 16u + 1u : 0u - known->usual_move / 16u;
        known->repeats = 0;
    } else if (learner->part && ++known->repeats > known->most_repeats) {
        known->most_repeats++;
        if (frozen_after && known->repeats > frozen_after && known->repeats - frozen_after > LONGEST_REST)
            lrcd_refuse(learner, magnitude(count) == MAX_COUNT ? LRCD_LEARN_SATURATED : LRCD_LEARN_DEAD, i);
    }
    return move;
}

COLD static void add_sample(lrcd_learner *learner, unsigned i, uint32_t move)
{
    const lrcd_state *state = &learner->detector->state;
    const unsigned order = ORDER(&learner->profile);
    lrcd_learn_channel *known = known_of(learner) + i;
    const int32_t count = known->last;

    known->level_sum += count;
    known->move_sum += move;
    if (move && move - 1u < known->least_move - 1u) known->least_move = move;
    if (count == known->low || count == known->high) known->ties++;
    if (count < known->low || !learner->used) known->low = count;
    if (count > known->high || !learner->used) known->high = count;
    if (learner->part >= FIT_PART) {
        for (unsigned j = 0; j <= i; j++) {
            lrcd_add_product(learner, covariance_of(learner) + LRCD_TRIANGLE(i) + j, state->innovations[i],
                             state->innovations[j]);
        }
    } else if (order && learner->way != ADAPTING) {
        /* Squared moves, unlike products, are hardly biased by the two ends of a slow signal. */
        const int32_t *history = state->history + i * order;
        for (unsigned lag = 0; lag <= order; lag++) {
            const int32_t moved = history[0] - (!lag ? 0 : lag < order ? history[lag] : known->oldest);
            lrcd_add_product(learner, learner->sums + i * (order + 1u) + lag, moved, moved);
        }
    }
}

void lrcd_observe(lrcd_learner *learner, unsigned flags, bool judged)
{
    const lrcd_state *state = &learner->detector->state;
    const unsigned p = KEPT(learner), order = ORDER(&learner->profile);
    const bool valid = !(flags & LRCD_INVALID);
    bool usable;

    /* A wild or missing sample spoils the filter for as long as it remembers. */
    if (learner->resting) learner->resting--;
    if (!valid) learner->resting = (uint8_t)(order + 1u);
    for (unsigned i = 0; valid && i < p; i++) {
        lrcd_learn_channel *known = known_of(learner) + i;
        const int32_t count = state->followers[i].previous + (ADDS(learner) ? 0 : known->moved);
        state->vector[i] = (int32_t)follow_moves(learner, i, count);
        if ((uint32_t)state->vector[i] / WILD > known->usual_move) learner->resting = (uint8_t)(order + 1u);
        if (!learner->part) range(learner, i, count);
    }
    usable = learner->part && !learner->resting && (judged || flags & LRCD_GLITCH);
    for (unsigned i = 0; i < p; i++) {
        lrcd_learn_channel *known = known_of(learner) + i;
        if (usable) add_sample(learner, i, (uint32_t)state->vector[i]);
        if (order) known->oldest = state->history[(i + 1u) * order - 1u];
        if (!learner->taken && has_own_scale(learner, i)) {
            learner->channels[i].scale = FIRST_SCALE;
            learner->channels[i].offset = 0;
        }
        if (learner->taken == SECOND_START) rescale(learner, i, SECOND_RISE);
        if (learner->taken <= SECOND_START) known->usual_move = FIRST_MOVE;
    }
    learner->used += usable;
    learner->used_in_part += usable;
    learner->fitted += usable && learner->part >= FIT_PART;
}

/* A level has stepped if one leap is most of all the way that it went. One that wanders or drifts has not. */
COLD static bool has_stepped(const lrcd_learn_channel *known)
{
    return known->leap / 2u > known->path / 3u && known->leap > known->usual_move / 4u;
}

COLD static void compare_parts(lrcd_learner *learner, unsigned i)
{
    lrcd_learn_channel *known = known_of(learner) + i;
    lrcd_channel *channel = &learner->channels[i];
    const uint32_t used = learner->used_in_part, least = known->least_move;
    const int32_t level = (int32_t)lrcd_divide(known->level_sum, used);
    const uint32_t noise = (uint32_t)lrcd_divide(known->move_sum, used);

    if (learner->part == FILTER_PART) {
        known->levels[0] = known->levels[1] = level;
        known->quietest = noise;
    }
    known->total += known->level_sum;
    known->level_sum = known->move_sum = 0;
    known->path += magnitude(level - known->levels[0]);
    if (magnitude(level - known->levels[1]) > known->leap) known->leap = magnitude(level - known->levels[1]);
    known->levels[1] = known->levels[0];
    known->levels[0] = level;
    if (noise < known->quietest) known->quietest = noise;
    if (noise > known->loudest) known->loudest = noise;

    /* Noise of 16 levels or more is at its extremes for far less than a 32nd of the time. */
    if (known->ties > learner->used / 32u + 16u && (uint32_t)(known->high - known->low) / 16u >= least && least)
        lrcd_refuse(learner, LRCD_LEARN_SATURATED, i);
    /* The noise may grow by half, and by what chance does to a short part or a coarse channel. */
    if (known->loudest > known->quietest + known->quietest / 2u + known->quietest * 64u / used + least / 4u)
        lrcd_refuse(learner, LRCD_LEARN_CHANGED, i);
    if (learner->part < PARTS - 1u) return;
    if (!channel->drift && has_stepped(known)) lrcd_refuse(learner, LRCD_LEARN_CHANGED, i);
    if (channel->frozen_after && channel->frozen_after < FROZEN_MARGIN * known->most_repeats)
        channel->frozen_after = FROZEN_MARGIN * known->most_repeats;
}

void lrcd_close_part(lrcd_learner *learner)
{
    if (learner->part && learner->used_in_part < learner->part_size / 8u) {
        lrcd_refuse(learner, LRCD_LEARN_MISSING, LRCD_NO_CHANNEL);
        return;
    }
    for (unsigned i = 0; i < KEPT(learner); i++) {
        if (learner->part) {
            compare_parts(learner, i);
        } else {
            const int bits = MOVE_BITS - (int)lrcd_bit_length(known_of(learner)[i].usual_move);
            if (bits < 0 && has_own_scale(learner, i)) {
                rescale(learner, i, bits);
                known_of(learner)[i].usual_move >>= -bits;
            }
        }
    }
    learner->used_in_part = 0;
    if (!learner->part) lrcd_learn_restart(learner);
}

#endif
