/* Gauges see what the noise view's filter and clipping hide: loud faults, steps, and broken relations
 * between levels. Each weighs a sample's deviation into one energy, and decides on the median of the last
 * five, so that a glitch or two is no event. */
#include <string.h>

#include "lrcd_layer.h"
#include "lrcd_weighted.h"

#if LRCD_WITH_VIEWS

#define TRIAL 3u         /* samples in which a new running mean may start again */
#define YOUNGEST 4u      /* the age at which it starts */
#define STEADY 8         /* a tally that noise seldom reaches */
#define LARGEST_TALLY 64 /* bounds how long the past outvotes the present */
#define CALMED (-32)     /* a tally that rises to this has been noise, and has held still since */
#define WIDEST 252u      /* quarters of the radius that a latched gauge may add to it */
#define UNCLAMPED 2048u  /* a power of two within MAX_DEVIATION */

STATIC_ASSERT(median_is_third_highest, LRCD_GAUGE_MEDIAN == 5);

typedef struct {
    const lrcd_gauge *table;
    const int32_t *centre;
    lrcd_gauge_state *state;
    lrcd_gauge_cell *cells;
} gauge_parts;

INLINE const int16_t *weights_of(const gauge_parts *gauge, unsigned p)
{
    return (const int16_t *)(gauge->centre + p);
}

/* Weighs the deviations in place, and returns their energy. */
static uint32_t weigh(const lrcd_detector *detector, const gauge_parts *gauge, int32_t *deviations)
{
    const unsigned p = CHANNELS(detector);
    uint32_t energy = 0;
    lrcd_weigh(weights_of(gauge, p), deviations, p);
    for (unsigned i = 0; i < p; i++) {
        deviations[i] = clamped(deviations[i] >> gauge->table->shift, MAX_DEVIATION);
        energy += (uint32_t)(deviations[i] * deviations[i]);
    }
    return energy;
}

/* The least of the three highest, which are kept in order as the energies pass by. */
uint32_t lrcd_gauge_median(const lrcd_gauge_state *state)
{
    uint32_t first = 0, second = 0, third = 0;
    for (unsigned k = 0; k < LRCD_GAUGE_MEDIAN; k++) {
        const uint32_t energy = state->recent[k];
        const uint32_t below_first = energy < first ? energy : first;
        const uint32_t below_second = below_first < second ? below_first : second;
        if (energy > first) first = energy;
        if (below_first > second) second = below_first;
        if (below_second > third) third = below_second;
    }
    return third;
}

/* Adds the sample to the cycle. At its end, leaves the deviations and returns true. A cycle holds every
 * phase once, wherever it starts. */
static bool close_cycle(lrcd_detector *detector, const gauge_parts *gauge, int32_t *deviations)
{
    const int32_t block = gauge->table->block;
    const unsigned p = CHANNELS(detector), dropped = lrcd_bit_length((uint32_t)block >> 7);
    const bool swing = gauge->table->mode == LRCD_GAUGE_SWING,
               closes = ++gauge->state->age >= (uint32_t)block;
    const bool on_trial = gauge->state->trial;

    for (unsigned i = 0; i < p; i++) {
        lrcd_gauge_cell *cell = &gauge->cells[i];
        int32_t count = detector->layer->counts[i];
        if (count == LRCD_MISSING) count = detector->state.followers[i].previous;
        cell->home += count >> dropped;
        cell->rest += (int32_t)magnitude(saturate(count - cell->mean)) >> dropped;
        if (!closes) continue;
        cell->mean = cell->home / block * (INT32_C(1) << dropped);
        deviations[i] = saturate((swing ? cell->rest / block << dropped : cell->mean) - gauge->centre[i]);
        cell->home = cell->rest = 0;
    }
    if (closes) gauge->state->age = gauge->state->trial = 0;
    return closes && !(swing && on_trial);
}

static void restart_mean(const lrcd_detector *detector, const gauge_parts *gauge)
{
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        gauge->cells[i].mean = detector->layer->counts[i];
        gauge->cells[i].rest = 0;
    }
    gauge->state->age = YOUNGEST;
}

/* Whether the sample is the way back from a step that became the new normal. If so, the mean goes too. */
COLD static bool comes_home(const lrcd_detector *detector, const gauge_parts *gauge, uint32_t energy)
{
    lrcd_gauge_state *state = gauge->state;
    int32_t *deviations = detector->state.innovations;
    for (unsigned i = 0; i < CHANNELS(detector); i++)
        deviations[i] = saturate(detector->layer->counts[i] - gauge->cells[i].home);
    if (weigh(detector, gauge, deviations) >= energy / 4u) return false;
    restart_mean(detector, gauge);
    memset(state->recent, 0, sizeof state->recent);
    state->has_home = state->latched = state->alert = 0;
    state->trial = TRIAL - 1u;
    return true;
}

OUTLINE void move_mean(lrcd_gauge_cell *cell, const int32_t *counts, unsigned p, unsigned shift)
{
    for (const int32_t *end = counts + p; counts != end; counts++, cell++) {
        const int32_t rest = cell->rest + *counts - cell->mean;
        cell->rest = rest & ((INT32_C(1) << shift) - 1);
        cell->mean += rest >> shift;
    }
}

/* Moves the running mean of a gauge that is not latched. False if it started again at this sample. */
static bool follow(lrcd_detector *detector, const gauge_parts *gauge, uint32_t energy)
{
    lrcd_gauge_state *state = gauge->state;
    unsigned shift = gauge->table->follow;

    if (RARELY(state->trial)) {
        if (state->trial-- == TRIAL && state->age && energy >= gauge->table->threshold) {
            for (unsigned i = 0; i < CHANNELS(detector); i++) gauge->cells[i].home = gauge->cells[i].mean;
            state->has_home = 1;
        }
        if (energy >= gauge->table->release) {
            restart_mean(detector, gauge);
            return false;
        }
    }
    if (RARELY(energy >= gauge->table->threshold)) return true;
    if (RARELY(!(state->age >> shift))) shift = lrcd_bit_length(++state->age) - 1u;
    move_mean(gauge->cells, detector->layer->counts, CHANNELS(detector), shift);
    return true;
}

/* A latched gauge's mean stands still while the machine drifts on, so its radius grows by one for each
 * span of the mean. */
static uint32_t discounted(const gauge_parts *gauge, uint32_t energy)
{
    const uint32_t grown = gauge->state->age * 4u >> gauge->table->follow;
    if (grown < WIDEST) gauge->state->age++;
    /* energy / (1 + grown / 4)^2 */
    return energy / ((4u + grown) * (4u + grown)) * 16u;
}

/* Scores each channel by how much its own deviation would look like the one seen. A deviation that was
 * clamped has lost its direction, but is then so large that each channel's own part tells. */
COLD static void describe(lrcd_detector *detector, const gauge_parts *gauge, lrcd_event *event,
                          uint32_t median)
{
    const unsigned p = CHANNELS(detector);
    const unsigned mode = gauge->table->mode;
    int32_t *scores = detector->state.vector, top = 0;
    bool is_clamped = false;
    for (unsigned i = 0; mode <= LRCD_GAUGE_STEP && i < p; i++)
        is_clamped |= magnitude(gauge->cells[i].last) == MAX_DEVIATION;
    for (unsigned j = 0; j < p; j++) {
        int64_t along = 0;
        uint64_t reach = 1;
        for (unsigned i = j; i < p; i++) {
            const int32_t weight = weights_of(gauge, p)[LRCD_TRIANGLE(i) + j];
            along += weight * gauge->cells[i].last;
            reach += (uint32_t)(weight * weight);
        }
        reach = lrcd_root64(reach);
        if (is_clamped) {
            const int32_t from = mode == LRCD_GAUGE_LEVEL ? gauge->centre[j] : gauge->cells[j].mean;
            scores[j] = (int32_t)(magnitude(detector->layer->counts[j] - from) * reach >> 12);
        } else {
            scores[j] = (int32_t)magnitude((int32_t)lrcd_divide(along, (int64_t)reach));
        }
        if (scores[j] > top) top = scores[j];
    }
    for (unsigned j = 0; j < p; j++) {
        if (scores[j] < top - top / 4) scores[j] = 0;
        else if (event->kind == LRCD_KIND_LEVEL && magnitude(detector->layer->counts[j]) == MAX_COUNT)
            event->kind = LRCD_KIND_RANGE;
    }
    event->value = lrcd_ratio(median, gauge->table->threshold);
    lrcd_name_scored(detector, event);
}

/* A deviation that holds still is a change of level, and says more than the noise view can. One that jumps
 * about is noise, which the noise view describes better. */
COLD static void note(lrcd_detector *detector, const gauge_parts *gauge, uint32_t median)
{
    const unsigned mode = gauge->table->mode;
    const bool level = gauge->state->tally > 0 && mode != LRCD_GAUGE_DIFFERENCE && mode != LRCD_GAUGE_SWING;
    uint32_t strength = AT_THRESHOLD - 1u - level;
    lrcd_event *event;
    if (level && gauge->state->tally >= STEADY)
        strength = LEVEL_STRENGTH + lrcd_bit_length(median / gauge->table->threshold);
    event = lrcd_claim(detector, strength, level ? LRCD_KIND_LEVEL : LRCD_KIND_NOISE, false);
    if (event) describe(detector, gauge, event, median);
}

/* A deviation holds still if it moved by less than half its length. Noise seldom does, and counts three
 * times. */
static void count_steadiness(const lrcd_detector *detector, const gauge_parts *gauge, uint32_t energy)
{
    lrcd_gauge_state *state = gauge->state;
    uint32_t moved = 0;
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const int32_t deviation = detector->state.vector[i], half = (deviation - gauge->cells[i].last) >> 1;
        moved += (uint32_t)(half * half);
        gauge->cells[i].last = deviation;
    }
    if (!state->alert) state->tally = 0;
    else if (energy >= gauge->table->threshold)
        state->tally = (int16_t)clamped(state->tally + (moved < energy / 16u ? 1 : -3), LARGEST_TALLY);
}

COLD static void decide(lrcd_detector *detector, const gauge_parts *gauge, uint32_t energy)
{
    const lrcd_gauge *table = gauge->table;
    lrcd_gauge_state *state = gauge->state;
    const uint32_t median = lrcd_gauge_median(state);
    const bool follows = LRCD_WITH_STEPS && table->mode == LRCD_GAUGE_STEP;
    const int tally_before = state->tally;

    count_steadiness(detector, gauge, energy);
    if (state->recent[0] >= table->release) state->alert = LRCD_GAUGE_MEDIAN;
    else state->alert--;
    if (follows && tally_before == CALMED - 1 && state->tally == CALMED) {
        /* Loud noise has ended, and the mean could not follow the machine's drift through it. */
        state->latched = 0;
        state->age = YOUNGEST;
        state->trial = TRIAL;
    } else if (median >= table->threshold) {
        if (follows && !state->latched) state->age = 0;
        state->latched = PAST_THRESHOLD;
        if (state->recent[0] >= table->threshold) note(detector, gauge, median);
    } else if (state->latched && median >= table->release) {
        state->latched = PAST_RELEASE;
    } else if (state->latched) {
        state->latched = 0;
        if (!follows) return;
        state->age = YOUNGEST;
        /* If a step is still there, the machine might have drifted as far by now: it is the new normal. */
        state->trial = state->tally >= STEADY ? TRIAL : 0u;
    }
}

INLINE void remember(lrcd_gauge_state *state, uint32_t energy)
{
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < LRCD_GAUGE_MEDIAN; k++) {
        const uint32_t older = state->recent[k];
        state->recent[k] = energy;
        energy = older;
    }
}

COLD static void watch(lrcd_detector *detector, const gauge_parts *gauge, bool complete)
{
    const unsigned p = CHANNELS(detector), mode = gauge->table->mode;
    const int32_t *counts = detector->layer->counts;
    lrcd_gauge_state *state = gauge->state;
    int32_t *deviations = detector->state.vector;
    uint32_t energy, judged;

    if (LRCD_WITH_CYCLES && mode >= LRCD_GAUGE_CYCLE) {
        if (!close_cycle(detector, gauge, deviations)) return;
    } else if (complete) {
        for (unsigned i = 0; i < p; i++)
            deviations[i] =
                saturate(counts[i] - (mode == LRCD_GAUGE_LEVEL ? gauge->centre[i] : gauge->cells[i].mean));
    } else {
        return;
    }
    judged = energy = weigh(detector, gauge, deviations);
    if (LRCD_WITH_STEPS && mode == LRCD_GAUGE_DIFFERENCE) {
        restart_mean(detector, gauge);
        if (state->trial) {
            state->trial = 0;
            return;
        }
    } else if (LRCD_WITH_STEPS && mode == LRCD_GAUGE_STEP) {
        if (RARELY(state->has_home) && energy >= gauge->table->threshold &&
            comes_home(detector, gauge, energy))
            return;
        if (RARELY(state->latched)) judged = discounted(gauge, energy);
        else if (!follow(detector, gauge, energy)) return;
    }
    remember(state, judged);
    if (RARELY(state->alert || judged >= gauge->table->release)) decide(detector, gauge, energy);
}

/* Returns the gauge's `latched`. */
COLD OUTLINE unsigned watch_fully(lrcd_detector *detector, unsigned k, bool complete)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_gauge *table = gauges_of(layer->root->views) + k;
    const gauge_parts gauge = {table, part_of(layer->root->views, table->tables_at), layer->gauges + k,
                               layer->cells + k * CHANNELS(detector)};
    watch(detector, &gauge, complete);
    return gauge.state->latched;
}

/* All that watch() would do for a small deviation within the release, as in nearly every sample. For any
 * other it does nothing, and returns false. */
INLINE bool watch_at_rest(lrcd_detector *detector, const gauge_parts *gauge, const int32_t *counts)
{
    const lrcd_gauge *table = gauge->table;
    const unsigned p = CHANNELS(detector), shift = table->shift;
    const unsigned mode = LRCD_WITH_STEPS ? table->mode : (unsigned)LRCD_GAUGE_LEVEL;
    const int16_t *weight = weights_of(gauge, p);
    uint32_t energy = 0, spread = 0;
    SCRATCH(int32_t, deviations);

    if (mode == LRCD_GAUGE_LEVEL) {
        UNROLLED
        for (unsigned i = 0; i < p; i++) deviations[i] = counts[i] - gauge->centre[i];
    } else {
        UNROLLED
        for (unsigned i = 0; i < p; i++) deviations[i] = counts[i] - gauge->cells[i].mean;
    }
    if (!take_small(deviations, deviations, p)) return false;
    UNROLLED
    for (unsigned i = 0; i < p; weight += ++i) {
        const uint32_t weighed = (uint32_t)(weigh_small(weight, deviations, i) >> shift);
        spread |= weighed + UNCLAMPED;
        energy += weighed * weighed;
        IN_A_REGISTER(energy);
    }
    if (spread >= 2u * UNCLAMPED || energy >= table->release) return false;
    remember(gauge->state, energy);
    /* A mean over one sample is that sample. */
    if (mode != LRCD_GAUGE_LEVEL)
        move_mean(gauge->cells, counts, p, mode == LRCD_GAUGE_STEP ? table->follow : 0u);
    return true;
}

unsigned lrcd_watch_gauges(lrcd_detector *detector, bool complete)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_views *views = layer->root->views;
    const lrcd_gauge *table = gauges_of(views);
    lrcd_gauge_state *state = layer->gauges;
    lrcd_gauge_cell *cells = layer->cells;
    unsigned latched = 0;
    for (const lrcd_gauge *end = table + views->gauge_count; table != end; table++, state++) {
        const gauge_parts gauge = {table, part_of(views, table->tables_at), state, cells};
        if (LRCD_SMALL || RARELY(!complete || !gauge_is_at_rest(table, state)) ||
            RARELY(!watch_at_rest(detector, &gauge, layer->counts)))
            latched |= watch_fully(detector, (unsigned)(state - layer->gauges), complete);
        cells += CHANNELS(detector);
    }
    return latched;
}

/* Time has passed unseen: levels may have moved, and the cycle under way is spoilt. */
void lrcd_interrupt_gauges(lrcd_detector *detector)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_views *views = layer->root->views;
    const unsigned p = CHANNELS(detector);
    for (unsigned k = 0; k < views->gauge_count; k++) {
        layer->gauges[k].trial = TRIAL;
        if (!LRCD_WITH_CYCLES || gauges_of(views)[k].mode < LRCD_GAUGE_CYCLE) continue;
        layer->gauges[k].age = 0;
        for (unsigned i = k * p; i < (k + 1u) * p; i++) layer->cells[i].home = layer->cells[i].rest = 0;
    }
}

#endif
