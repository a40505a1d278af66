/* The arithmetic of lrcd_input.c and lrcd_condition.c, with a sample in each vector lane. Its sums stay
 * below 2^53, so doubles hold them exactly. */
#include "ordinary.h"

#include <math.h>

#include "lrcd_internal.h"
#include "vectorised.h"

#define RUN ORDINARY_RUN
#define EACH_SAMPLE() for (size_t t = 0; t < RUN; t++)
#define MAX_OFFSET (INT32_C(1) << 29)

/* Halves go away from zero. */
INLINE int32_t halved(int32_t doubled) { return (doubled + 1 + (doubled >> 31)) >> 1; }

/* sum / 4096, with halves going up. The bias makes truncation round down. */
INLINE int32_t rounded(double sum) { return (int32_t)(sum / 4096 + (0.5 + 0x1p30)) - (INT32_C(1) << 30); }

INLINE int32_t beyond(int32_t value, int32_t limit) { return (value > limit) | (value < -limit); }

VECTORISED static size_t white_run(const double *samples, size_t values, int32_t *rows)
{
    int64_t wide = 0;
    for (size_t k = 0; k < values; k++) wide |= !(fabs(samples[k]) < 7.999);
    if (wide) return 0;
    for (size_t k = 0; k < values; k++) rows[k] = halved((int32_t)(samples[k] * (2 << SAMPLE_BITS)));
    return RUN;
}

/* One channel's counts and innovations. */
INLINE void filter(const lrcd_detector *detector, size_t i, const double *samples, int32_t *counts,
                   double *innovations, int32_t *odd)
{
    const lrcd_profile *profile = detector->profile;
    const lrcd_channel *channel = &profile->channels[i];
    const size_t order = profile->order, inputs = profile->input_count;
    const double gain = power_of_two(channel->scale + 1);
    const int32_t offset = (int32_t)channel->offset;
    double past[LRCD_MAX_ORDER + RUN], *now = past + order, sums[RUN];

    EACH_SAMPLE() sums[t] = samples[t * inputs + channel->source] * gain;
    /* Whatever is too large, or no number, becomes a count that is out of range. */
    EACH_SAMPLE() sums[t] = fabs(sums[t]) < 0x1.8p30 ? sums[t] : 0x1.8p30;
    EACH_SAMPLE() counts[t] = halved((int32_t)sums[t]) - offset;
    EACH_SAMPLE() odd[t] |= beyond(counts[t], MAX_COUNT);
    EACH_SAMPLE() now[t] = odd[t] ? 0 : counts[t];
    for (size_t lag = 0; lag < order; lag++) past[order - 1 - lag] = detector->state.history[i * order + lag];
    EACH_SAMPLE() sums[t] = 0;
    for (size_t lag = 0; lag < order; lag++) {
        const double tap = profile->taps[i * order + lag], *older = now - 1 - lag;
        EACH_SAMPLE() sums[t] += tap * older[t];
    }
    EACH_SAMPLE() {
        const int32_t prediction = rounded(sums[t]), innovation = (int32_t)now[t] - prediction;
        odd[t] |= beyond(prediction, MAX_COUNT) | beyond(innovation, MAX_COUNT);
        innovations[t] = odd[t] ? 0 : innovation;
    }
}

/* Repeats of the count at `last`, carried on from the follower and capped as the core caps them. */
static uint32_t repeats_at(const int32_t *counts, size_t last, const lrcd_follower *follower, uint32_t cap)
{
    uint64_t repeats = 0;
    for (; last && counts[last] == counts[last - 1]; last--) repeats++;
    if (!last && counts[0] == follower->previous) repeats += 1u + (uint64_t)follower->repeats;
    return repeats < cap ? (uint32_t)repeats : cap;
}

/* Marks the samples at which the channel would count as frozen. */
INLINE void mark_frozen(const int32_t *counts, const lrcd_follower *follower, uint32_t after, int32_t *odd)
{
    uint64_t repeats = (uint64_t)follower->repeats + (counts[0] == follower->previous);
    uint32_t within = 0;
    for (size_t t = 1; t < RUN; t++) within += counts[t] == counts[t - 1];
    if (!after || repeats + within < after) return;
    EACH_SAMPLE() odd[t] |= repeats_at(counts, t, follower, after) == after;
}

static uint16_t less(uint16_t countdown, size_t count)
{
    return (uint16_t)(countdown > count ? countdown - count : 0);
}

/* Leave the conditioning's memory as `taken` ordinary samples do. */
static void remember(lrcd_detector *detector, int32_t counts[][RUN], size_t taken)
{
    const size_t order = detector->profile->order;
    lrcd_guard *guard = &detector->state.guard;
    for (size_t i = 0; i < CHANNELS(detector); i++) {
        lrcd_follower *follower = &detector->state.followers[i];
        int32_t *history = detector->state.history + i * order;
        follower->repeats =
            repeats_at(counts[i], taken - 1, follower, detector->profile->channels[i].frozen_after);
        follower->previous = counts[i][taken - 1];
        for (size_t lag = order; lag-- > 0;)
            history[lag] = lag < taken ? counts[i][taken - 1 - lag] : history[lag - taken];
    }
    guard->age = guard->age + taken < MAX_AGE ? guard->age + (uint32_t)taken : MAX_AGE;
    guard->wary = less(guard->wary, taken);
    guard->knocks = less(guard->knocks, taken);
    guard->squeezed = less(guard->squeezed, taken);
    guard->clipped = 0;
}

VECTORISED static size_t calibrated_run(lrcd_detector *detector, const double *samples, int32_t *rows)
{
    const lrcd_profile *profile = detector->profile;
    const size_t p = profile->channel_count;
    const int32_t gain = INT32_C(1) << profile->gain, narrow = INT16_MAX >> profile->gain;
    const uint32_t clip = profile->clip ? profile->clip : UINT16_MAX;
    const uint32_t norm = profile->glitch && profile->glitch < clip ? profile->glitch : clip;
    const int16_t *weight = profile->whitening;
    int32_t counts[LRCD_MAX_CHANNELS][RUN], odd[RUN] = {0};
    uint32_t squared[RUN] = {0};
    double innovations[LRCD_MAX_CHANNELS][RUN];
    size_t taken = 0;

    for (size_t i = 0; i < p; i++) {
        const lrcd_channel *channel = &profile->channels[i];
        double sums[RUN] = {0};
        int32_t whitened[RUN];
        if (channel->offset > MAX_OFFSET || channel->offset < -MAX_OFFSET) return 0;
        filter(detector, i, samples, counts[i], innovations[i], odd);
        mark_frozen(counts[i], &detector->state.followers[i], channel->frozen_after, odd);
        for (size_t j = 0; j <= i; j++, weight++)
            EACH_SAMPLE() sums[t] += *weight * innovations[j][t];
        EACH_SAMPLE() {
            const int32_t value = rounded(sums[t]);
            odd[t] |= beyond(value, narrow);
            whitened[t] = odd[t] ? 0 : value * gain;
            squared[t] += (uint32_t)((whitened[t] >> 4) * (whitened[t] >> 4));
        }
        EACH_SAMPLE() rows[t * p + i] = whitened[t];
    }
    while (taken < RUN && !odd[taken] && squared[taken] <= norm * norm) taken++;
    if (taken) remember(detector, counts, taken);
    return taken;
}

size_t condition_ordinary(lrcd_detector *detector, const double *samples, int32_t *rows)
{
    lrcd_state *state = &detector->state;
    size_t taken = 0;
    if (!CONDITIONED(detector->profile)) taken = white_run(samples, RUN * CHANNELS(detector), rows);
    else if (!state->drifts && !state->guard.settling) taken = calibrated_run(detector, samples, rows);
    if (taken) state->guard.starved = 0;
    return taken;
}
