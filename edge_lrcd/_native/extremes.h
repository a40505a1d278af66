/* The extreme eigenvalues of several symmetric matrices at once, one in each vector lane. */
#ifndef LRCD_EXTREMES_H
#define LRCD_EXTREMES_H

#include <stddef.h>

#define BATCH 16u /* several vectors, so that some work while others wait */
#define EACH_MATRIX() for (unsigned lane = 0; lane < BATCH; lane++)

typedef struct {
    double at[BATCH];
} batch;

/* An eigenvalue lies from `low` to `high`. Either may be NaN. */
typedef struct {
    batch low, high;
} bracket;

/* `matrix` is a triangle of p rows with no negative eigenvalue and a trace of at most p, and is destroyed.
 * `scratch` has room for 4 * p. Fills brackets[side] for the sides in the mask `sides`. */
void bracket_extremes(batch *matrix, batch *scratch, size_t p, unsigned sides, bracket brackets[2]);

#endif
