/* Counts in, a whitened sample out: guard, drift, filter, whiten, reject glitches, clip. */
#include "lrcd_pairs.h"
#include "lrcd_weighted.h"

#define SKIP_AFTER_GAP 2u /* samples that a predicted value would spoil the most */
#define SQUEEZING_RUN 20u
/* Lone wild samples that keep coming more often than this are knocks, and are no longer skipped. */
#define KNOCK_SPACING 128u
#define KNOCKS_FORGIVEN 4u

static unsigned skip(lrcd_detector *detector, unsigned reason)
{
    lrcd_guard *guard = &detector->state.guard;
    unsigned settling = guard->settling + SKIP_AFTER_GAP, order = detector->profile->order;
    guard->settling = (uint8_t)(settling < order ? settling : order);
    return reason | SKIPPED;
}

static unsigned skip_invalid(lrcd_detector *detector, const int32_t *counts)
{
    lrcd_guard *guard = &detector->state.guard;
    if (guard->starved < UINT32_MAX) guard->starved++;
    if (guard->starved >= detector->profile->invalid_after) lrcd_note_invalid(detector, counts);
    return skip(detector, LRCD_INVALID);
}

/* Store values * 2^gain as 16-bit numbers with a shared exponent, and return that. A sample too large
 * for the last exponent keeps its direction, at the largest size that fits. */
unsigned lrcd_pack(const int32_t *values, int16_t *row, unsigned p, unsigned gain)
{
    uint32_t spread = 0, largest = 0;
    unsigned bits, exponent;
    for (unsigned i = 0; i < p; i++) spread |= magnitude(values[i]);
    bits = spread ? lrcd_bit_length(spread) + gain : 0u;
    exponent = bits > 15u ? bits - 15u : 0u;
    for (unsigned i = 0; i < p; i++) {
        uint32_t size = magnitude(values[i]);
        /* size * 2^gain / 2^exponent, with halves going up. */
        size = exponent > gain ? ((size >> (exponent - gain - 1u)) + 1u) >> 1 : size << (gain - exponent);
        if (size > INT16_MAX) size = INT16_MAX;
        if (size > largest) largest = size;
        row[i] = (int16_t)(values[i] < 0 ? -(int32_t)size : (int32_t)size);
    }
    ASSERT(!exponent || largest > INT16_MAX / 2);
    if (exponent <= MAX_EXPONENT) return exponent;
    for (unsigned i = 0; i < p; i++) row[i] = (int16_t)(row[i] * (int32_t)INT16_MAX / (int32_t)largest);
    return MAX_EXPONENT;
}

/* Return the prediction from a channel's history, and push `value` into it. */
INLINE int32_t predict(const int16_t *taps, int32_t *history, unsigned order, int32_t value)
{
    weighted_sum sum = EMPTY_SUM;
#ifdef LRCD_FIXED_ORDER
    UNROLLED
#endif
    for (unsigned lag = 0; lag != order; lag++) {
        const int32_t older = history[lag];
        history[lag] = value;
        accumulate(&sum, taps[lag], older);
        value = older;
    }
    return rounded(sum);
}

/* Counts the repeats of a channel that shows nothing new. */
INLINE void stand_still(lrcd_detector *detector, unsigned i, bool missing)
{
    lrcd_follower *follower = &detector->state.followers[i];
    const lrcd_channel *channel = &detector->profile->channels[i];
    if (!missing && follower->repeats < channel->frozen_after) follower->repeats++;
    if (is_frozen(follower, channel)) detector->state.guard.frozen++;
}

/* The rest of filter() for a channel with a number that is missing or may need saturating. */
COLD OUTLINE bool filter_extreme(lrcd_detector *detector, unsigned i, int32_t count, int32_t prediction)
{
    lrcd_state *state = &detector->state;
    lrcd_follower *follower = &state->followers[i];
    const unsigned order = ORDER(detector->profile);
    const bool missing = count == LRCD_MISSING;
    const int32_t value = saturate(saturate(count) - follower->level);

    if (missing || saturate(count) == follower->previous) {
        stand_still(detector, i, missing);
    } else {
        follower->previous = saturate(count);
        follower->repeats = 0;
    }
    prediction = saturate(prediction);
    if (order) state->history[i * order] = missing ? prediction : value;
    state->innovations[i] = value - prediction;
    return !missing;
}

/* Fill the innovations and push the counts into the history; a missing one is replaced by its
 * prediction. False if one was missing. */
OUTLINE bool filter(lrcd_detector *detector, const int32_t *counts)
{
    lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector), order = ORDER(detector->profile);
    const int16_t *taps = detector->profile->taps;
    int32_t *history = state->history, *innovations = state->innovations;
    lrcd_follower *follower = state->followers;
    bool complete = true;

    state->guard.frozen = 0;
#if defined(LRCD_FIXED_ORDER) && LRCD_FIXED_ORDER <= 2
    UNROLLED_IF_MANY
#endif
    for (unsigned i = 0; i < p; i++, follower++) {
        const int32_t count = counts[i], value = (int32_t)((uint32_t)count - (uint32_t)follower->level);
        const int32_t prediction = predict(taps, history, order, value);
        if (LRCD_SMALL || RARELY((((uint32_t)count + ORDINARY) | ((uint32_t)value + ORDINARY) |
                                  ((uint32_t)prediction + ORDINARY)) >= 2u * ORDINARY)) {
            if (!filter_extreme(detector, i, count, prediction)) complete = false;
        } else {
            innovations[i] = value - prediction;
            if (RARELY(count == follower->previous)) {
                stand_still(detector, i, false);
            } else {
                follower->previous = count;
                follower->repeats = 0;
            }
        }
        if (order) {
            taps += order;
            history += order;
        }
    }
    return complete;
}

/* Replace the newest history by its prediction, so that a glitch does not echo through the filter. */
static void forget_newest(lrcd_detector *detector)
{
    const unsigned order = detector->profile->order;
    for (unsigned i = 0; order && i < CHANNELS(detector); i++)
        detector->state.history[i * order] -= detector->state.innovations[i];
}

/* The time constant grows with the samples seen, so a node that starts off-centre catches up. After that,
 * wild samples are not drift. */
OUTLINE void follow_drift(lrcd_detector *detector, bool wild)
{
    lrcd_state *state = &detector->state;
    const lrcd_channel *channels = detector->profile->channels;
    unsigned youth;
    if (state->guard.age < MAX_AGE) state->guard.age++;
    if (!state->drifts) return;
    youth = lrcd_bit_length(state->guard.age);
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        lrcd_follower *follower = &state->followers[i];
        unsigned shift = channels[i].drift;
        int32_t step;
        if (!shift || (wild && shift < youth)) continue;
        if (shift >= youth) shift = youth - 1u;
        /* level += (count - level) / 2^shift, where the remainder keeps what the division drops. */
        follower->remainder += follower->previous - follower->level;
        step = follower->remainder >> shift;
        follower->remainder -= step * (INT32_C(1) << shift);
        follower->level += step;
    }
}

/* The last row comes first, which lets it work in place. */
void lrcd_weigh(const int16_t *triangle, int32_t *values, unsigned p)
{
    const int16_t *row = triangle + LRCD_TRIANGLE(p);
    for (unsigned i = p; i-- > 0;) {
        weighted_sum sum = EMPTY_SUM;
        row -= i + 1u;
        for (unsigned j = 0; j <= i; j++) accumulate(&sum, row[j], values[j]);
        values[i] = rounded(sum);
    }
}

/* Multiply the innovations by the whitening triangle, and pack them. Returns the exponent. */
COLD OUTLINE unsigned whiten(lrcd_detector *detector, int16_t *row)
{
    int32_t *whitened = detector->state.vector;
    const unsigned p = CHANNELS(detector);
    for (unsigned i = 0; i < p; i++) whitened[i] = saturate(detector->state.innovations[i]);
    lrcd_weigh(detector->profile->whitening, whitened, p);
    return lrcd_pack(whitened, row, p, detector->profile->gain);
}

/* The same where nothing is large, as in nearly every sample. False if something is. */
INLINE bool whiten_small(lrcd_detector *detector, int16_t *row)
{
    const int16_t *weight = detector->profile->whitening;
    const unsigned p = CHANNELS(detector), gain = detector->profile->gain;
    const uint32_t limit = (uint32_t)INT16_MAX >> gain;
    SMALL_VALUES(innovations, detector->state.innovations);

    if (!take_small(innovations, detector->state.innovations, p)) return false;
    UNROLLED
    for (unsigned i = 0; i < p; weight += ++i) {
        const int32_t value = weigh_small(weight, innovations, i);
        if (RARELY((uint32_t)value + limit > 2u * limit)) return false;
        row[i] = (int16_t)(value * (INT32_C(1) << gain));
    }
    return true;
}

/* In units of 2^exponent / 256. */
INLINE uint32_t squared_norm(const int16_t *row, unsigned p)
{
    uint32_t norm = 0;
    UNROLLED
    for (unsigned i = 0; i < p; i++) norm += (uint32_t)((int32_t)(row[i] >> 4) * (row[i] >> 4));
    return norm;
}

INLINE bool exceeds(uint32_t squared, unsigned exponent, uint32_t limit)
{
    return limit && squared > (limit * limit) >> 2u * exponent;
}

/* Unbroken clipping squeezes the other directions, which the min side must not take for the cause. */
static void count_clipping(lrcd_state *state, bool clipped)
{
    lrcd_guard *guard = &state->guard;
    if (!clipped) guard->clipped = 0;
    else if (guard->clipped < SQUEEZING_RUN) guard->clipped++;
    if (guard->clipped == SQUEEZING_RUN) guard->squeezed = state->slots;
    else if (guard->squeezed) guard->squeezed--;
}

/* A wild sample is lone after `gap` calm ones. `knocks` is a leaky bucket of the lone ones: each pours in
 * KNOCK_SPACING, each sample drains 1, and while it overflows they are no glitches. */
static bool is_glitch(lrcd_guard *guard, bool wild, uint16_t gap)
{
    const bool lone = wild && !guard->wary;
    if (guard->knocks) guard->knocks--;
    if (wild) guard->wary = gap;
    else if (guard->wary) guard->wary--;
    if (!lone) return false;
    if (guard->knocks <= KNOCKS_FORGIVEN * KNOCK_SPACING) guard->knocks += KNOCK_SPACING;
    return guard->knocks <= KNOCKS_FORGIVEN * KNOCK_SPACING;
}

/* Skip a whitened sample as a glitch, or clip it and let it in. */
COLD OUTLINE unsigned judge(lrcd_detector *detector, int16_t *row, unsigned exponent, uint32_t squared)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_guard *guard = &detector->state.guard;
    const unsigned p = CHANNELS(detector);
    bool wild, clipped;

    wild = exceeds(squared, exponent, profile->glitch);
    if (is_glitch(guard, wild, profile->glitch_gap)) {
        forget_newest(detector);
        return skip(detector, LRCD_GLITCH);
    }
    follow_drift(detector, wild);
    clipped = exceeds(squared, exponent, profile->clip);
    if (clipped) {
        /* clip / norm in 1/2^15, with the norm rounded up. The exponent of the row cancels in the shifts. */
        int32_t factor =
            (int32_t)(((uint32_t)profile->clip << (15u - exponent)) / (lrcd_root32(squared) + 1u));
        for (unsigned i = 0; i < p; i++) detector->state.vector[i] = (row[i] * factor) >> (15u - exponent);
        exponent = lrcd_pack(detector->state.vector, row, p, 0);
    }
    count_clipping(&detector->state, clipped);
    set_head_exponent(&detector->state, exponent);
    guard->starved = 0;
    return 0;
}

INLINE unsigned condition_calibrated(lrcd_detector *detector, const int32_t *counts)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_state *state = &detector->state;
    lrcd_guard *guard = &state->guard;
    unsigned exponent;
    uint32_t squared;
    int16_t *row;

    if (RARELY(!filter(detector, counts))) return skip_invalid(detector, counts);
    if (RARELY(guard->settling)) {
        guard->settling--;
        follow_drift(detector, true); /* not judged, so not trusted */
        return SKIPPED;
    }
    row = ring_slot(detector, state->head);
    exponent = LRCD_SMALL || RARELY(!whiten_small(detector, row)) ? whiten(detector, row) : 0u;
    squared = squared_norm(row, CHANNELS(detector));
    if (LRCD_SMALL ||
        RARELY(exponent | guard->wary | guard->knocks | guard->clipped | guard->squeezed | state->wide |
               state->drifts) ||
        RARELY(exceeds(squared, 0, profile->glitch)) || RARELY(exceeds(squared, 0, profile->clip)))
        return judge(detector, row, exponent, squared);
    /* All that judge() would do for an ordinary sample after ordinary ones. */
    if (guard->age < MAX_AGE) guard->age++;
    guard->starved = 0;
    return 0;
}

unsigned lrcd_condition(lrcd_detector *detector, const int32_t *counts)
{
    lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector);
    unsigned exponent = 0;
    int16_t *row;

    if (CONDITIONED(detector->profile)) return condition_calibrated(detector, counts);
    row = ring_slot(detector, state->head);
    if (!pack_narrow(counts, row, p, 0)) {
        for (unsigned i = 0; i < p; i++) {
            if (counts[i] == LRCD_MISSING) return skip_invalid(detector, counts);
        }
        for (unsigned i = 0; i < p; i++) state->vector[i] = saturate(counts[i]);
        exponent = lrcd_pack(state->vector, row, p, 0);
    }
    set_head_exponent(state, exponent);
    state->guard.starved = 0;
    return 0;
}
