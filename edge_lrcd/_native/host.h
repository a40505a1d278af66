/* What the host adds to the core: double-precision input, and blocks of samples. */
#ifndef LRCD_HOST_H
#define LRCD_HOST_H

#include "lrcd.h"

/* host.c */
void host_counts(const lrcd_profile *profile, const double *sample, int32_t *counts);
unsigned host_update(lrcd_detector *detector, const double *sample);

/* Condition one sample without deciding; false if it is skipped. `row` gets it in units of 1/4096. */
int host_condition(lrcd_detector *detector, const double *sample, int32_t *row);

/* The row `age` steps before the head, and the reverse: append a row to the ring, but not to the sums. */
void host_read_row(const lrcd_detector *detector, unsigned age, int32_t *row);
void host_push_row(lrcd_detector *detector, const int32_t *row);

/* Append a row to the ring and the sums, deciding nothing. */
void host_restore_row(lrcd_detector *detector, const int32_t *row);

/* leap.c: moves over samples that provably start no event, far faster than one at a time. */
typedef struct host_leaper host_leaper;
host_leaper *host_leaper_new(const lrcd_profile *profile);
void host_leaper_free(host_leaper *leaper);

/* Update with up to `count` samples and write their flags. Returns how many were taken: it stops after
 * one that ends an event or changes the regime. */
size_t host_run(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                uint8_t *flags);

/* trace.c: like host_run, and for each sample writes the score, and the eigenvalues as [window][side] with
 * NaN where there is none. Either may be NULL. */
typedef struct host_tracer host_tracer;
host_tracer *host_tracer_new(const lrcd_profile *profile);
void host_tracer_free(host_tracer *tracer);
size_t host_trace(lrcd_detector *detector, host_tracer *tracer, const double *samples, size_t count,
                  uint8_t *flags, double *eigenvalues, double *scores);

#endif
