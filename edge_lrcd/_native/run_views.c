/* What lrcd_gauge.c and lrcd_tone.c do with a run of samples in which nothing happens. */
#include "run.h"
#include "vectorised.h"

bool views_are_at_rest(const lrcd_detector *detector)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_views *views = layer->root->views;
    const lrcd_course *course = &layer->course;
    if (USES(detector, USES_ROLES) || course->held || course->unsettled || course->unconfirmed) return false;
    if (USES(detector, USES_REGIMES) && course->told == FOLLOWING && course->contested) return false;
    for (unsigned k = 0; k < views->gauge_count; k++) {
        if (!gauge_is_at_rest(gauges_of(views) + k, layer->gauges + k)) return false;
    }
    return !detector->state.guard.starved;
}

INLINE void deviate(const lrcd_gauge *gauge, int32_t centre, const lrcd_gauge_cell *cell, int64_t *means,
                    run_channel *restrict channel)
{
    const unsigned follow = gauge->follow;
    int32_t from[RUN];
    if (gauge->mode == LRCD_GAUGE_LEVEL) {
        EACH_SAMPLE() from[t] = centre;
    } else if (gauge->mode == LRCD_GAUGE_DIFFERENCE) {
        from[0] = cell->mean;
        memcpy(from + 1, channel->counts, sizeof from - sizeof *from);
    } else {
        follow_counts(means, channel->counts, cell->mean, cell->rest, follow);
        EACH_SAMPLE() from[t] = (int32_t)((uint64_t)means[t] >> follow);
    }
    EACH_SAMPLE() channel->deviations[t] = clamped(channel->counts[t] - from[t], MAX_COUNT);
}

VECTORISED static void weigh(const lrcd_detector *detector, run *samples, size_t k)
{
    const lrcd_views *views = detector->layer->root->views;
    const lrcd_gauge gauge = gauges_of(views)[k];
    const size_t p = CHANNELS(detector);
    const int32_t *centre = part_of(views, gauge.tables_at);
    const int16_t *weights = (const int16_t *)(centre + p);
    uint32_t energies[RUN] = {0};

    for (size_t i = 0; i < p; weights += ++i) {
        run_channel *channel = &samples->channels[i];
        int32_t weighed[RUN];
        deviate(&gauge, centre[i], &detector->layer->cells[k * p + i], channel->means[k], channel);
        weigh_columns(weighed, weights, i + 1, samples->channels->deviations, CHANNEL_SPACING);
        EACH_SAMPLE() {
            const int32_t value = clamped(weighed[t] >> gauge.shift, MAX_DEVIATION);
            energies[t] += (uint32_t)(value * value);
        }
    }
    EACH_SAMPLE() samples->odd[t] |= energies[t] >= gauge.release;
    memcpy(samples->energies[k], energies, sizeof energies);
}

/* Marks the samples at which a gauge would stir. */
void weigh_run(const lrcd_detector *detector, run *samples)
{
    for (size_t k = 0; k < detector->layer->root->views->gauge_count; k++) weigh(detector, samples, k);
}

void remember_gauges(lrcd_detector *detector, const run *samples, size_t taken)
{
    const lrcd_layer *layer = detector->layer;
    const lrcd_views *views = layer->root->views;
    lrcd_gauge_cell *cell = layer->cells;
    for (size_t k = 0; k < views->gauge_count; k++) {
        const lrcd_gauge *gauge = gauges_of(views) + k;
        uint32_t *recent = layer->gauges[k].recent;
        for (size_t age = LRCD_GAUGE_MEDIAN; age-- > 0;)
            recent[age] = age < taken ? samples->energies[k][taken - 1 - age] : recent[age - taken];
        for (size_t i = 0; i < CHANNELS(detector); i++, cell++) {
            const run_channel *channel = &samples->channels[i];
            if (gauge->mode == LRCD_GAUGE_DIFFERENCE) cell->mean = channel->counts[taken - 1];
            if (gauge->mode == LRCD_GAUGE_STEP)
                split_mean(channel->means[k][taken], gauge->follow, &cell->mean, &cell->rest);
        }
    }
}

VECTORISED static void narrow(int16_t *restrict heard, const double *innovations, unsigned shift,
                              int32_t limit)
{
    EACH_SAMPLE() heard[t] = (int16_t)clamped((int32_t)innovations[t] >> shift, limit);
}

void hear_run(lrcd_detector *detector, const run *samples, size_t taken)
{
    lrcd_layer *layer = detector->layer;
    const uint32_t tones_at = regime_in_force(layer)->tones_at;
    const lrcd_tone *tones = part_of(layer->root->views, tones_at);

    for (unsigned i = 0; tones_at && i < CHANNELS(detector); i++) {
        lrcd_tone_state *state = &layer->tones[i];
        size_t place = place_in_block(layer->course.tone_place, i);
        int16_t heard[RUN];
        narrow(heard, samples->channels[i].innovations, tones[i].shift, tones[i].limit);
        for (size_t at = 0, part; at < taken; at += part, place = 0) {
            part = taken - at < LRCD_TONE_BLOCK - place ? taken - at : LRCD_TONE_BLOCK - place;
            memcpy(state->block + place, heard + at, part * sizeof *heard);
            if (!place) state->primed = 1;
            if (place + part == LRCD_TONE_BLOCK && state->primed && tones[i].threshold)
                lrcd_close_tone_block(detector, tones, i);
        }
    }
    layer->course.tone_place = (uint8_t)(layer->course.tone_place + taken);
}
