/* Finds each channel's range, adds each sample to the sums, and checks that the parts are alike. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

/* Ranging works like a multimeter's. The scale starts too fine, and drops while the count overflows. Once the
 * offset follows the reading, it starts again finer still, and so comes to fit the moves between samples. */
#define FIRST_SCALE 64
#define LOWEST_SCALE (-76)
#define RANGE_DROP 4u
#define SECOND_START 32u /* samples */
#define SECOND_RISE 24
#define FIRST_MOVE (UINT32_C(1) << 19) /* the usual one, when the largest just fits a count */
#define MOVE_BITS 10                   /* of the usual move, in the end */

#define WILD 16u          /* usual moves, which is 11 standard deviations */
#define LONGEST_REST 128u /* repeats beyond `frozen_after` */
#define FROZEN_MARGIN                                                                                        \
    8u /* the longest run in 1e4 samples grows 2.5 times by 1e10; calibration allows 3 more */

SHARED void lrcd_add_product(lrcd_learner *learner, int64_t *sum, int32_t a, int32_t b)
{
    if ((uint32_t)((*sum >> 60) + 1) > 1u) lrcd_conclude(learner, LRCD_LEARN_SATURATED);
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

SHARED static void coarsen(lrcd_channel *channel, unsigned bits)
{
    for (; bits; bits--, channel->scale--) channel->offset >>= 1;
}

SHARED static void range(const lrcd_learner *learner, lrcd_learn_channel *known, unsigned i, bool valid)
{
    lrcd_channel *channel = &learner->channels[i];
    const int32_t count = known->last;

    if (learner->taken <= SECOND_START) known->usual_move = FIRST_MOVE;
    if (ADDS(learner) || role_of(learner, i)->differenced) return;
    known->last = 0;
    if (magnitude(count) != MAX_COUNT) channel->offset += count;
    if (!has_own_scale(learner, i)) return;
    if (valid && magnitude(count) == MAX_COUNT && channel->scale > LOWEST_SCALE) coarsen(channel, RANGE_DROP);
    if (!learner->taken) {
        channel->scale = FIRST_SCALE;
        channel->offset = 0;
    } else if (learner->taken == SECOND_START) {
        channel->scale = (int8_t)(channel->scale + SECOND_RISE);
        channel->offset *= INT32_C(1) << SECOND_RISE;
    }
}

/* Follows the median size of a move, and how long the channel rests. Returns the size of this one. */
SHARED static uint32_t follow_moves(lrcd_learner *learner, lrcd_learn_channel *known,
                                    const lrcd_channel *channel, int32_t count)
{
    const uint32_t move = magnitude(count - known->last), step = known->usual_move / 16u;
    known->last = count;
    if (move) {
        known->usual_move += move > known->usual_move ? step + 1u : 0u - step;
        known->repeats = 0;
    } else if (learner->part && ++known->repeats > known->most_repeats) {
        if (++known->most_repeats == channel->frozen_after + LONGEST_REST && channel->frozen_after)
            lrcd_blame(learner, magnitude(count) == MAX_COUNT ? LRCD_LEARN_SATURATED : LRCD_LEARN_DEAD,
                       channel);
    }
    return move;
}

SHARED static void add_sample(lrcd_learner *learner, lrcd_learn_channel *known, unsigned i)
{
    const lrcd_state *state = &learner->detector->state;
    const unsigned order = ORDER(&learner->profile);
    const int32_t count = known->last, move = state->vector[i];

    if (move && (uint32_t)move < known->least_move) known->least_move = (uint32_t)move;
    if (count == known->low || count == known->high) known->ties++;
    if (count < known->low) known->low = count;
    if (count > known->high) known->high = count;
    lrcd_add_product(learner, &known->level_sum, count, 1);
    lrcd_add_product(learner, &known->move_sum, move, 1);
    if (learner->part < FILTER_PART) return;
    if (learner->part >= FIT_PART || ADAPTS(learner)) {
        int64_t *sum = covariance_of(learner) + LRCD_TRIANGLE(i);
        for (unsigned j = 0; j <= i; j++)
            lrcd_add_product(learner, sum++, state->innovations[i], state->innovations[j]);
    } else if (order) {
        /* Squared moves, unlike products, are hardly biased by the two ends of a slow signal. */
        const int32_t *history = state->history + i * order;
        int64_t *sum = sums_of(learner) + i * (order + 1u);
        for (unsigned lag = 0; lag <= order; lag++) {
            const int32_t moved = history[0] - (!lag ? 0 : lag < order ? history[lag] : known->oldest);
            lrcd_add_product(learner, sum++, moved, moved);
        }
    }
}

void lrcd_observe(lrcd_learner *learner, unsigned flags, bool judged)
{
    const lrcd_state *state = &learner->detector->state;
    const unsigned p = KEPT(learner), order = ORDER(&learner->profile);
    const bool valid = !(flags & LRCD_INVALID);
    lrcd_learn_channel *known = known_of(learner);
    bool spoils = !valid, usable;

    for (unsigned i = 0; valid && i < p; i++, known++) {
        const int32_t count = state->followers[i].previous + (ADDS(learner) ? 0 : known->moved);
        const uint32_t move = follow_moves(learner, known, learner->channels + i, count);
        state->vector[i] = (int32_t)move;
        if (move / WILD > known->usual_move) spoils = true;
    }
    /* A wild or missing sample spoils the filter for as long as it remembers. */
    if (spoils) learner->resting = (uint8_t)(order + 1u);
    else if (learner->resting) learner->resting--;
    usable = !learner->resting && (judged || flags & LRCD_GLITCH);
    known = known_of(learner);
    for (unsigned i = 0; i < p; i++, known++) {
        if (!learner->part) range(learner, known, i, valid);
        else if (usable) add_sample(learner, known, i);
        if (!ADAPTS(learner) && order) known->oldest = state->history[(i + 1u) * order - 1u];
    }
    learner->used_in_part += usable;
    if (learner->part >= FILTER_PART) learner->fitted += usable;
}

SHARED static void compare_parts(lrcd_learner *learner, lrcd_learn_channel *known, lrcd_channel *channel)
{
    const uint32_t used = learner->used_in_part;
    const int32_t level = (int32_t)lrcd_divide(known->level_sum, used);
    const uint32_t noise = (uint32_t)lrcd_divide(known->move_sum, used);
    uint32_t leap, spread, allowed;

    if (learner->part == LEVEL_PART) {
        known->levels[0] = known->levels[1] = level;
        known->noise = noise;
    }
    known->noise_path += magnitude((int32_t)(noise - known->noise));
    known->noise = noise;
    known->total += level;
    known->level_sum = known->move_sum = 0;
    known->path += magnitude(level - known->levels[0]);
    leap = magnitude(level - known->levels[1]);
    if (leap > known->leap) known->leap = leap;
    known->levels[1] = known->levels[0];
    known->levels[0] = level;
    if (noise < known->quietest) known->quietest = noise;
    if (noise > known->loudest) known->loudest = noise;

    /* Noise of 16 levels or more is at its extremes for far less than a 32nd of the time. */
    if (known->ties > learner->taken / 32u + 8u &&
        (uint32_t)(known->high - known->low) / 16u >= known->least_move)
        lrcd_blame(learner, LRCD_LEARN_SATURATED, channel);
    if (learner->part < PARTS - 1u) return;
    /* The noise may grow by half, and by what chance does to a short part or a coarse channel. Noise that
     * comes and goes from part to part, as a resonance does, may grow by six times that. */
    spread = known->loudest - known->quietest;
    allowed = known->quietest / 2u + known->quietest * 64u / used + known->least_move / 4u;
    /* A level has stepped if one leap is most of all the way that it went. One that wanders has not. */
    if ((spread * 5u > known->noise_path * 2u ? spread : spread / 6u) > allowed ||
        (!channel->drift && known->leap * 3u > known->path * 2u + known->usual_move / 2u))
        lrcd_blame(learner, LRCD_LEARN_CHANGED, channel);
    if (channel->frozen_after && channel->frozen_after < FROZEN_MARGIN * known->most_repeats)
        channel->frozen_after = FROZEN_MARGIN * known->most_repeats;
}

void lrcd_close_part(lrcd_learner *learner)
{
    lrcd_learn_channel *known = known_of(learner);
    lrcd_channel *channel = learner->channels;
    for (unsigned i = 0; i < KEPT(learner); i++, known++, channel++) {
        if (!learner->part) {
            for (; has_own_scale(learner, i) && known->usual_move >> MOVE_BITS; known->usual_move /= 2u)
                coarsen(channel, 1);
            learner->resting = 2; /* the next move spans two scales, and would pass for the least */
            known->low = known->high = known->last;
            known->quietest = known->least_move = UINT32_MAX;
        } else if (learner->used_in_part < learner->part_size / 8u) {
            lrcd_conclude(learner, LRCD_LEARN_MISSING);
        } else {
            compare_parts(learner, known, channel);
        }
    }
    learner->used_in_part = 0;
}

#endif
