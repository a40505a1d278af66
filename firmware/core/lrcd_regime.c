/* Follows the regime, or is told it. Only the regime in force has windows. The others predict the sample
 * from the same history, and each keeps count of how far it is behind the likeliest. */
#include "lrcd_layer.h"
#include "lrcd_weighted.h"

#if LRCD_WITH_REGIMES

#define BIT 256
#define FURTHEST_BEHIND (16 * BIT) /* so a switch takes odds of 2^32 */
#define LARGEST_LOSS (6 * BIT)     /* so one sample cannot decide */
#define CLOSE_BEHIND (10 * BIT)
#define FREEDOM 8u    /* of Student's law, which forgives outliers and samples between regimes */
#define UNIT_BITS 3u  /* a whitened 1 is 2^3 here */
#define LOOK_BACK 16u /* rows before a trip that show its shape */
#define SHAPE_ROWS 48u
#define NARROW_HOLD 16u /* samples for which a narrow trip keeps a louder regime from explaining it away */

static const lrcd_profile *view_of(const lrcd_profile *root, unsigned regime, lrcd_profile *room)
{
    if (!regime) return root;
    lrcd_profile_point(room, part_of(root->views, regimes_of(root->views)[regime].image_at));
    return room;
}

/* Where a regime holds a channel's mean, in the counts that all regimes share. */
static int32_t level_in(const lrcd_detector *detector, const lrcd_profile *view, unsigned channel)
{
    if (view->channels[channel].drift) return detector->state.followers[channel].level;
    return (int32_t)(view->channels[channel].offset - detector->layer->root->channels[channel].offset);
}

/* In 1/256, with a parabola for the mantissa. */
static int32_t log2_of(uint32_t value)
{
    const unsigned octave = lrcd_bit_length(value) - 1u;
    const int32_t part = (int32_t)(octave < 8u ? value << (8u - octave) : value >> (octave - 8u)) - BIT;
    return (int32_t)octave * BIT + part + (part * (BIT - part) * 88 >> 16);
}

/* Minus the log likelihood of the sample, but for a constant. */
static int32_t surprise(const lrcd_detector *detector, const lrcd_profile *view,
                        const lrcd_regime_table *regime)
{
    const lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector), order = ORDER(view), gain = view->gain;
    const unsigned dropped = SAMPLE_BITS - UNIT_BITS;
    const int16_t *weight = view->whitening;
    const uint32_t core = (FREEDOM << 2u * UNIT_BITS) - regime->tightness;
    uint32_t energy = core;

    for (unsigned i = 0; i < p; i++) {
        const int32_t level = level_in(detector, view, i), moved = state->followers[i].level - level;
        weighted_sum prediction = EMPTY_SUM, sum = EMPTY_SUM;
        int32_t whitened;
        for (unsigned lag = i * order; lag != (i + 1u) * order; lag++)
            accumulate(&prediction, view->taps[lag], saturate(state->history[lag] + moved));
        state->vector[i] = saturate(detector->layer->counts[i] - level - saturate(rounded(prediction)));
        for (unsigned j = 0; j <= i; j++) accumulate(&sum, *weight++, state->vector[j]);
        whitened = gain < dropped ? rounded(sum) >> (dropped - gain)
                                  : clamped(rounded(sum), MAX_DEVIATION) * (INT32_C(1) << (gain - dropped));
        whitened = clamped(whitened, MAX_DEVIATION);
        energy += (uint32_t)(whitened * whitened);
    }
    return (log2_of(energy) * (int32_t)(FREEDOM + p) - log2_of(core) * (int32_t)FREEDOM) / 2 + regime->volume;
}

/* Returns the regime that leads; of equals, the first. */
static unsigned compare_regimes(lrcd_detector *detector)
{
    const lrcd_profile *root = detector->layer->root;
    const unsigned count = root->views->regime_count;
    lrcd_course *course = &detector->layer->course;
    int32_t costs[LRCD_MAX_REGIMES], least = INT32_MAX;
    unsigned leader = 0;

    for (unsigned k = 0; k < count; k++) {
        lrcd_profile room;
        costs[k] = surprise(detector, view_of(root, k, &room), regimes_of(root->views) + k);
        if (costs[k] < least) least = costs[k];
    }
    for (unsigned k = 0; k < count; k++) {
        costs[k] = course->behind[k] + clamped(costs[k] - least, LARGEST_LOSS);
        if (costs[k] < costs[leader]) leader = k;
    }
    course->contested = 0;
    for (unsigned k = 0; k < count; k++) {
        course->behind[k] = (uint16_t)clamped(costs[k] - costs[leader], FURTHEST_BEHIND);
        if (k != course->regime && course->behind[k] <= CLOSE_BEHIND) course->contested = 1;
    }
    return leader;
}

void lrcd_follow_regime(lrcd_detector *detector)
{
    lrcd_course *course = &detector->layer->course;
    const bool in_doubt = course->contested || course->doubt || course->recovery || detector->state.latched;
    unsigned leader;
    if (!in_doubt && (unsigned)detector->samples % REGIME_SPACING) return;
    if (detector->state.guard.settling) return;
    leader = compare_regimes(detector);
    if (course->doubt && course->doubt <= NARROW_HOLD && course->narrow) return;
    if (course->behind[course->regime] == FURTHEST_BEHIND) lrcd_enter_regime(detector, leader);
}

/* Whether the trip is noise in one direction, three times that of the others, which have not grown by half.
 * So is one stuck channel. Most faults look so, and few switches do for long. */
bool lrcd_trip_is_narrow(const lrcd_detector *detector)
{
    const lrcd_state *state = &detector->state;
    const unsigned others = CHANNELS(detector) - 1u, windows = detector->profile->window_count;
    unsigned rows = LOOK_BACK + detector->layer->course.doubt, k = 0;
    uint32_t rest;
    int64_t echo = 0;
    lrcd_shape shape;

    if (others && state->guard.frozen == 1u) return true;
    while (k < windows && !state->tracks[k].watches[LRCD_SIDE_MAX].latched) k++;
    if (k == windows || state->filled < 2u) return false;
    if (rows > SHAPE_ROWS) rows = SHAPE_ROWS;
    if (rows > state->filled - 1u) rows = state->filled - 1u;
    shape = lrcd_shape_of(detector, state->tracks[k].watches[LRCD_SIDE_MAX].direction, 1, rows);
    /* The squares of these correlations add up to about 2 for a hum that changes speed, and 4 / rows for
     * noise. */
    for (k = 0; k < SHAPE_ECHOES; k++) echo += (int64_t)shape.echoes[k] * shape.echoes[k];
    if (2 * echo > (int64_t)shape.along * shape.along) return false;
    rest = shape.whole > shape.along ? shape.whole - shape.along : 0u;
    return rest <= rows * others * 384u + shape.whole / 16u && (uint64_t)shape.along * others >= 3u * rest &&
           (uint64_t)shape.still * rows * 8u <= (uint64_t)shape.along * (rows + 32u);
}

void lrcd_enter_regime(lrcd_detector *detector, unsigned regime)
{
    lrcd_layer *layer = detector->layer;
    lrcd_state *state = &detector->state;
    const lrcd_profile *view = view_of(layer->root, regime, &layer->in_force);

    detector->profile = view;
    layer->course.regime = (uint8_t)regime;
    lrcd_lay_out(detector, layer->memory);
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        lrcd_follower *follower = &state->followers[i];
        const int32_t level = level_in(detector, view, i);
        for (unsigned lag = i * view->order; lag < (i + 1u) * view->order; lag++)
            state->history[lag] = saturate(state->history[lag] + follower->level - level);
        follower->level = level;
        if (follower->repeats > view->channels[i].frozen_after)
            follower->repeats = view->channels[i].frozen_after;
    }
    lrcd_recover(detector);
}

#endif

int lrcd_regime(const lrcd_detector *detector)
{
    if (!LAYERED(detector)) return 0;
    return detector->layer->course.told == TOLD_UNKNOWN ? LRCD_REGIME_UNKNOWN
                                                        : detector->layer->course.regime;
}

int lrcd_set_regime(lrcd_detector *detector, int regime)
{
    lrcd_course *course;
    if (!LAYERED(detector))
        return regime == 0 || regime == LRCD_REGIME_FOLLOW ? LRCD_OK : LRCD_ERROR_ARGUMENT;
    course = &detector->layer->course;
    if (regime < LRCD_REGIME_FOLLOW) return LRCD_ERROR_ARGUMENT;
    if (regime >= detector->layer->root->views->regime_count) {
        if (course->told != TOLD_UNKNOWN) lrcd_recover(detector);
        course->told = TOLD_UNKNOWN;
        return LRCD_OK;
    }
    course->told = regime == LRCD_REGIME_FOLLOW ? FOLLOWING : TOLD;
    if (USES(detector, USES_REGIMES) && course->told && regime != course->regime)
        lrcd_enter_regime(detector, (unsigned)regime);
    return LRCD_OK;
}
