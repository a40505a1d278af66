/* Takes a run of ordinary samples at once, with a sample in each vector lane. */
#ifndef LRCD_RUN_H
#define LRCD_RUN_H

#include "lrcd_layer.h"

#define RUN 64u
#define RUN_PART 16u
#define EACH_SAMPLE() for (size_t t = 0; t < RUN; t++)
#define RUN_TRIPPED SIZE_MAX

/* One channel of a run. Sums of weights times these stay below 2^53, so doubles hold them exactly. */
typedef struct {
    double innovations[RUN], deviations[RUN];
    int32_t counts[RUN];
    int32_t
        past[LRCD_MAX_ORDER + RUN]; /* the filter's history, oldest first, and then the run's own values */
    int64_t levels[RUN + 1];        /* before each sample: level * 2^drift + remainder */
    int64_t means[LRCD_MAX_GAUGES][RUN + 1]; /* the same for each step gauge */
} run_channel;

#define CHANNEL_SPACING ((ptrdiff_t)(sizeof(run_channel) / sizeof(double)))

typedef struct {
    int32_t odd[RUN]; /* not 0 for a sample that needs more than arithmetic */
    uint32_t energies[LRCD_MAX_GAUGES][RUN];
    run_channel channels[];
} run;

/* sum / 4096, with halves going up. The bias makes truncation round down. */
INLINE int32_t rounded_sum(double sum) { return (int32_t)(sum / 4096 + (0.5 + 0x1p30)) - (INT32_C(1) << 30); }

INLINE int32_t beyond(int32_t value, int32_t limit) { return (value > limit) | (value < -limit); }

/* For each sample, the rounded sum of weights[j] * columns[j * spacing]. Its parts fit the registers. */
INLINE void weigh_columns(int32_t *restrict weighed, const int16_t *weights, size_t count,
                          const double *columns, ptrdiff_t spacing)
{
    for (size_t first = 0; first < RUN; first += RUN_PART) {
        double sums[RUN_PART] = {0};
        for (size_t j = 0; j < count; j++) {
            const double weight = weights[j], *column = columns + (ptrdiff_t)j * spacing + first;
            for (size_t t = 0; t < RUN_PART; t++) sums[t] += weight * column[t];
        }
        for (size_t t = 0; t < RUN_PART; t++) weighed[first + t] = rounded_sum(sums[t]);
    }
}

/* A running mean over 2^shift samples, before each of the counts and after the last. Each of `sums` is the
 * mean times 2^shift, plus the rest that it has not taken up yet. */
INLINE void follow_counts(int64_t *sums, const int32_t *counts, int32_t mean, int32_t rest, unsigned shift)
{
    int64_t sum = sums[0] = mean * ((int64_t)1 << shift) + rest;
    EACH_SAMPLE() sums[t + 1] = sum = sum + counts[t] - (sum >> shift);
}

INLINE void split_mean(int64_t sum, unsigned shift, int32_t *mean, int32_t *rest)
{
    *mean = (int32_t)(sum >> shift);
    *rest = (int32_t)(sum & (((int64_t)1 << shift) - 1));
}

/* run.c */
bool can_take_run(const lrcd_detector *detector);

/* Does what lrcd_update would, but for the windows, with the first of RUN samples, up to one that is
 * invalid, frozen, wild, clipped or large. Writes their rows, and may scribble on the rest of RUN rows.
 * Returns how many it took, or RUN_TRIPPED if a view tripped, which leaves the detector unusable. */
size_t take_run(lrcd_detector *detector, run *scratch, const double *samples, int32_t *rows);

/* run_views.c */
bool views_are_at_rest(const lrcd_detector *detector);
void weigh_run(const lrcd_detector *detector, run *samples);
void remember_gauges(lrcd_detector *detector, const run *samples, size_t taken);
void hear_run(lrcd_detector *detector, const run *samples, size_t taken);

#endif
