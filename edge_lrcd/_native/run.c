/* What lrcd_input.c and lrcd_condition.c do with a run of ordinary samples. */
#include "run.h"

#include <math.h>

#include "vectorised.h"

#define MAX_OFFSET (INT32_C(1) << 29)

/* Halves go away from zero. */
INLINE int32_t halved(int32_t doubled) { return (doubled + 1 + (doubled >> 31)) >> 1; }

VECTORISED static size_t white_run(const double *samples, size_t values, int32_t *rows)
{
    int64_t wide = 0;
    for (size_t k = 0; k < values; k++) wide |= !(fabs(samples[k]) < 7.999);
    if (wide) return 0;
    for (size_t k = 0; k < values; k++) rows[k] = halved((int32_t)(samples[k] * (2 << SAMPLE_BITS)));
    return RUN;
}

/* All regimes share the counts of the first. */
INLINE void read_counts(const lrcd_profile *root, size_t i, const double *samples, int32_t *restrict counts,
                        int32_t *restrict odd)
{
    const lrcd_channel *channel = &root->channels[i];
    const size_t inputs = root->input_count;
    const double gain = power_of_two(channel->scale + 1), *column = samples + channel->source;
    const int32_t offset = (int32_t)channel->offset;
    double doubled[RUN];

    EACH_SAMPLE() doubled[t] = column[t * inputs] * gain;
    /* Whatever is too large, or no number, becomes a count that is out of range. */
    EACH_SAMPLE() doubled[t] = fabs(doubled[t]) < 0x1.8p30 ? doubled[t] : 0x1.8p30;
    EACH_SAMPLE() counts[t] = halved((int32_t)doubled[t]) - offset;
    EACH_SAMPLE() odd[t] |= beyond(counts[t], MAX_COUNT);
    EACH_SAMPLE() counts[t] = odd[t] ? 0 : counts[t];
}

INLINE void filter(const lrcd_detector *detector, size_t i, run_channel *restrict channel,
                   int32_t *restrict odd)
{
    const lrcd_profile *profile = detector->profile;
    const lrcd_follower *follower = &detector->state.followers[i];
    const size_t order = profile->order;
    const unsigned drift = profile->channels[i].drift;
    int32_t *now = channel->past + LRCD_MAX_ORDER, predictions[RUN];
    double past[LRCD_MAX_ORDER + RUN];

    if (drift) {
        follow_counts(channel->levels, channel->counts, follower->level, follower->remainder, drift);
        EACH_SAMPLE() now[t] = channel->counts[t] - (int32_t)((uint64_t)channel->levels[t] >> drift);
    } else {
        const int32_t level = follower->level;
        EACH_SAMPLE() now[t] = channel->counts[t] - level;
    }
    EACH_SAMPLE() odd[t] |= beyond(now[t], MAX_COUNT);
    EACH_SAMPLE() past[LRCD_MAX_ORDER + t] = clamped(now[t], MAX_COUNT);
    for (size_t lag = 0; lag < order; lag++) {
        const size_t at = LRCD_MAX_ORDER - 1 - lag;
        past[at] = channel->past[at] = detector->state.history[i * order + lag];
    }
    weigh_columns(predictions, profile->taps + i * order, order, past + LRCD_MAX_ORDER - 1, -1);
    EACH_SAMPLE() {
        const int32_t innovation = now[t] - predictions[t];
        odd[t] |= beyond(predictions[t], MAX_COUNT) | beyond(innovation, MAX_COUNT);
        predictions[t] = odd[t] ? 0 : innovation;
    }
    EACH_SAMPLE() channel->innovations[t] = predictions[t];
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

/* Leave the filter as it is after `taken` samples of the run. */
static void remember_filter(lrcd_detector *detector, const run *samples, size_t taken)
{
    const size_t order = detector->profile->order;
    for (size_t i = 0; i < CHANNELS(detector); i++) {
        const run_channel *channel = &samples->channels[i];
        const unsigned drift = detector->profile->channels[i].drift;
        lrcd_follower *follower = &detector->state.followers[i];
        for (size_t lag = 0; lag < order; lag++)
            detector->state.history[i * order + lag] = channel->past[LRCD_MAX_ORDER + taken - 1 - lag];
        if (drift) split_mean(channel->levels[taken], drift, &follower->level, &follower->remainder);
    }
}

static void remember_guards(lrcd_detector *detector, const run *samples, size_t taken)
{
    lrcd_guard *guard = &detector->state.guard;
    for (size_t i = 0; i < CHANNELS(detector); i++) {
        const int32_t *counts = samples->channels[i].counts;
        lrcd_follower *follower = &detector->state.followers[i];
        follower->repeats =
            repeats_at(counts, taken - 1, follower, detector->profile->channels[i].frozen_after);
        follower->previous = counts[taken - 1];
    }
    guard->age = guard->age + taken < MAX_AGE ? guard->age + (uint32_t)taken : MAX_AGE;
    guard->wary = less(guard->wary, taken);
    guard->knocks = less(guard->knocks, taken);
    guard->squeezed = less(guard->squeezed, taken);
    guard->clipped = 0;
}

VECTORISED static void condition(const lrcd_detector *detector, run *scratch, const double *samples,
                                 int32_t *rows)
{
    const lrcd_profile *profile = detector->profile;
    const size_t p = profile->channel_count;
    const int32_t gain = INT32_C(1) << profile->gain, narrow = INT16_MAX >> profile->gain;
    const uint32_t clip = profile->clip ? profile->clip : UINT16_MAX;
    const uint32_t norm = profile->glitch && profile->glitch < clip ? profile->glitch : clip;
    const int16_t *weights = profile->whitening;
    int32_t odd[RUN] = {0};
    uint32_t squared[RUN] = {0};

    for (size_t i = 0; i < p; weights += ++i) {
        run_channel *channel = &scratch->channels[i];
        int32_t whitened[RUN];
        for (size_t k = 0; k < RUN; k += 8) PREFETCH(samples, (profile->input_count + i) * RUN + k);
        read_counts(root_of(detector), i, samples, channel->counts, odd);
        filter(detector, i, channel, odd);
        mark_frozen(channel->counts, &detector->state.followers[i], profile->channels[i].frozen_after, odd);
        weigh_columns(whitened, weights, i + 1, scratch->channels->innovations, CHANNEL_SPACING);
        EACH_SAMPLE() {
            odd[t] |= beyond(whitened[t], narrow);
            whitened[t] = (odd[t] ? 0 : whitened[t]) * gain;
            squared[t] += (uint32_t)((whitened[t] >> 4) * (whitened[t] >> 4));
        }
        EACH_SAMPLE() rows[t * p + i] = whitened[t];
    }
    EACH_SAMPLE() scratch->odd[t] = odd[t] | (squared[t] > norm * norm);
}

bool can_take_run(const lrcd_detector *detector)
{
    const lrcd_guard *guard = &detector->state.guard;
    if (!CONDITIONED(detector->profile)) return true;
    if (guard->settling || (detector->layer && !views_are_at_rest(detector))) return false;
    for (size_t i = 0; i < CHANNELS(detector); i++) {
        const lrcd_channel *channel = &root_of(detector)->channels[i];
        const unsigned drift = detector->profile->channels[i].drift;
        if (channel->offset > MAX_OFFSET || channel->offset < -MAX_OFFSET) return false;
        if (drift && !(guard->age >> drift)) return false; /* its time constant still grows */
    }
    return true;
}

/* Compares the regimes wherever that is due, and returns how many samples it leaves settled. */
static size_t follow_regime(lrcd_detector *detector, const run *samples, size_t count)
{
    lrcd_layer *layer = detector->layer;
    const uint64_t first = detector->samples;
    const unsigned regime = layer->course.regime;
    for (size_t t = (size_t)(-first % REGIME_SPACING); t < count; t += REGIME_SPACING) {
        remember_filter(detector, samples, t);
        for (size_t i = 0; i < CHANNELS(detector); i++) layer->counts[i] = samples->channels[i].counts[t];
        detector->samples = first + t;
        lrcd_follow_regime(detector);
        if (layer->course.regime != regime) return RUN_TRIPPED;
        if (layer->course.contested) count = t + 1;
    }
    detector->samples = first;
    return count;
}

static size_t calibrated_run(lrcd_detector *detector, run *scratch, const double *samples, int32_t *rows)
{
    const lrcd_layer *layer = detector->layer;
    size_t taken = 0;

    condition(detector, scratch, samples, rows);
    if (layer) weigh_run(detector, scratch);
    while (taken < RUN && !scratch->odd[taken]) taken++;
    if (USES(detector, USES_REGIMES) && layer->course.told == FOLLOWING)
        taken = follow_regime(detector, scratch, taken);
    if (!taken || taken == RUN_TRIPPED) return taken;
    remember_filter(detector, scratch, taken);
    remember_guards(detector, scratch, taken);
    if (!layer) return taken;
    remember_gauges(detector, scratch, taken);
    if (USES(detector, USES_TONES)) hear_run(detector, scratch, taken);
    return detector->state.strength || layer->course.doubt ? RUN_TRIPPED : taken;
}

size_t take_run(lrcd_detector *detector, run *scratch, const double *samples, int32_t *rows)
{
    const size_t taken = CONDITIONED(detector->profile) ? calibrated_run(detector, scratch, samples, rows)
                                                        : white_run(samples, RUN * CHANNELS(detector), rows);
    if (!taken || taken == RUN_TRIPPED) return taken;
    detector->state.guard.starved = 0;
    detector->samples += taken;
    return taken;
}
