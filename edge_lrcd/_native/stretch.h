/* Proves a stretch of rows silent in one window. */
#ifndef LRCD_STRETCH_H
#define LRCD_STRETCH_H

#include "lrcd.h"

typedef struct {
    const int32_t *rows; /* the first row to add; those before it are the window */
    unsigned channels;   /* values in a row */
    unsigned length;     /* of the window */
    int centred;
    double threshold[2]; /* levels; 0 where the side is off */
    double *sums;        /* the triangle, then the totals; exact, since they stay below 2^53 */
    unsigned stride;     /* rows for each proof; adapts */
    int trend;
} stretch_window;

size_t stretch_scratch_bytes(unsigned channels);

/* Move the sums over as many of `count` rows as are provably silent, and return that number. */
size_t stretch_prove(stretch_window *window, size_t count, void *scratch);

/* Move the sums back from row `from` to row `to`. */
void stretch_rewind(stretch_window *window, size_t from, size_t to);

#endif
