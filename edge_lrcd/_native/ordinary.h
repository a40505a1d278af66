/* Conditions runs of ordinary samples, many at once. */
#ifndef LRCD_ORDINARY_H
#define LRCD_ORDINARY_H

#include "lrcd.h"

#define ORDINARY_RUN 32u

/* Do what lrcd_condition would for the first of ORDINARY_RUN samples, up to one that needs more than
 * arithmetic: invalid, frozen, wild, clipped or large. Writes their rows, and returns how many they are.
 * It may scribble on the rest of the rows. */
size_t condition_ordinary(lrcd_detector *detector, const double *samples, int32_t *rows);

#endif
