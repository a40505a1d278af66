/* Counts in, a whitened sample out: guard, drift, filter, whiten, reject glitches, clip. */
#include "lrcd_internal.h"

#define SKIP_AFTER_GAP 2u /* samples that a predicted value would spoil the most */
#define SQUEEZING_RUN 20u
/* Lone wild samples that keep coming more often than this are knocks, and are no longer skipped. */
#define KNOCK_SPACING 128u
#define KNOCKS_FORGIVEN 4u

/* A sum of weight * count, divided by 4096 and rounded. Both forms give the same number. */
#if defined(__ARM_ARCH_6M__) || defined(__AVR__)
typedef struct {
    int32_t high, low;
} weighted_sum;
#define EMPTY_SUM {0, 2048}
INLINE void accumulate(weighted_sum *sum, int32_t weight, int32_t count)
{
    sum->high += weight * (count >> 12);
    sum->low += weight * (count & 4095);
}
INLINE int32_t rounded(weighted_sum sum) { return sum.high + (sum.low >> 12); }
#else
typedef int64_t weighted_sum;
#define EMPTY_SUM 2048
INLINE void accumulate(weighted_sum *sum, int32_t weight, int32_t count) { *sum += (int64_t)weight * count; }
INLINE int32_t rounded(weighted_sum sum) { return (int32_t)(sum >> 12); }
#endif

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
        size = exponent > gain ? ((size >> (exponent - gain - 1u)) + 1u) >> 1 : size << (gain - exponent);
        if (size > INT16_MAX) size = INT16_MAX;
        if (size > largest) largest = size;
        row[i] = (int16_t)(values[i] < 0 ? -(int32_t)size : (int32_t)size);
    }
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
    return saturate(rounded(sum));
}

/* Fill the innovations and push the counts into the history; a missing one is replaced by its
 * prediction. False if one was missing. */
OUTLINE bool filter(lrcd_detector *detector, const int32_t *counts)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector), order = ORDER(profile);
    const int16_t *taps = profile->taps;
    int32_t *history = state->history;
    lrcd_follower *follower = state->followers;
    bool complete = true;

    state->guard.frozen = 0;
    for (unsigned i = 0; i < p; i++, follower++) {
        const bool missing = RARELY(counts[i] == LRCD_MISSING);
        const int32_t count = saturate(counts[i]), value = saturate(count - follower->level);
        if (missing || RARELY(count == follower->previous)) {
            if (missing) complete = false;
            else if (follower->repeats < profile->channels[i].frozen_after) follower->repeats++;
            if (is_frozen(follower, &profile->channels[i])) state->guard.frozen++;
        } else {
            follower->previous = count;
            follower->repeats = 0;
        }
        if (order) {
            const int32_t prediction = predict(taps, history, order, value);
            if (missing) history[0] = prediction;
            state->innovations[i] = value - prediction;
            taps += order;
            history += order;
        } else {
            state->innovations[i] = value;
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
static void follow_drift(lrcd_detector *detector, bool wild)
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
        follower->remainder += follower->previous - follower->level;
        step = follower->remainder >> shift;
        follower->remainder -= step * (INT32_C(1) << shift);
        follower->level += step;
    }
}

static unsigned whiten(lrcd_detector *detector, int16_t *row)
{
    const int16_t *weight = detector->profile->whitening;
    const int32_t *innovations = detector->state.innovations;
    int32_t *whitened = detector->state.vector;
    const unsigned p = CHANNELS(detector), gain = detector->profile->gain;

    for (unsigned i = 0; i < p; i++) whitened[i] = saturate(innovations[i]);
    weight += LRCD_TRIANGLE(p);
    UNROLLED
    for (unsigned i = p; i-- > 0;) { /* last row first, which lets it work in place */
        weighted_sum sum = EMPTY_SUM;
        weight -= i + 1u;
        UNROLLED
        for (unsigned j = 0; j <= i; j++) accumulate(&sum, weight[j], whitened[j]);
        whitened[i] = rounded(sum);
    }
    return pack_narrow(whitened, row, p, gain) ? 0u : lrcd_pack(whitened, row, p, gain);
}

/* In units of 2^exponent / 256. */
static uint32_t squared_norm(const int16_t *row, unsigned p)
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

static unsigned condition_calibrated(lrcd_detector *detector, const int32_t *counts, int16_t *row)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_guard *guard = &detector->state.guard;
    const unsigned p = CHANNELS(detector);
    unsigned exponent;
    uint32_t squared;
    bool wild, clipped;

    if (!filter(detector, counts)) return skip_invalid(detector, counts);
    if (guard->settling) {
        guard->settling--;
        follow_drift(detector, true); /* not judged, so not trusted */
        return SKIPPED;
    }
    exponent = whiten(detector, row);
    squared = squared_norm(row, p);
    wild = exceeds(squared, exponent, profile->glitch);
    if (is_glitch(guard, wild, profile->glitch_gap)) {
        forget_newest(detector);
        return skip(detector, LRCD_GLITCH);
    }
    follow_drift(detector, wild);
    clipped = exceeds(squared, exponent, profile->clip);
    if (clipped) {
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

unsigned lrcd_condition(lrcd_detector *detector, const int32_t *counts)
{
    lrcd_state *state = &detector->state;
    int16_t *row = ring_slot(detector, state->head);
    const unsigned p = CHANNELS(detector);
    unsigned exponent = 0;

    if (CONDITIONED(detector->profile)) return condition_calibrated(detector, counts, row);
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
