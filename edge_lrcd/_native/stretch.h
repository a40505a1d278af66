/* Proves a stretch of rows silent in all the windows of a detector. */
#ifndef LRCD_STRETCH_H
#define LRCD_STRETCH_H

#include "lrcd.h"

typedef struct stretch stretch;

stretch *stretch_new(const lrcd_profile *profile);
void stretch_free(stretch *prover);

/* How many of `count` rows are provably silent. Before `rows` lie those that the longest window holds. */
size_t stretch_prove(stretch *prover, const lrcd_detector *detector, const int32_t *rows, size_t count);

/* Set the sums of each window to those of the rows before `end`. */
void stretch_settle(stretch *prover, lrcd_detector *detector, const int32_t *end);

#endif
