/* Eight sums of products side by side, one in each vector lane, and a test of their eigenvalues. */
#ifndef LRCD_LANES_H
#define LRCD_LANES_H

#include "lrcd_internal.h"
#include "vectorised.h"

#define LANES 8u
#define EACH_LANE() ONE_VECTOR_LOOP for (size_t lane = 0; lane < LANES; lane++)

/* Sums are a triangle of products and then the totals. They stay below 2^53, so doubles hold them exactly. */
typedef struct {
    double at[LANES];
} lanes;

typedef struct {
    float at[LANES];
} rough_lanes;

INLINE size_t sum_count(size_t p) { return LRCD_TRIANGLE(p) + p; }

/* The sums of `rows` rows, as the difference of two running sums. */
typedef struct {
    const lanes *to, *from;
    size_t rows;
} span;

INLINE void load_trace(rough_lanes *trace, span sums, size_t p)
{
    EACH_LANE() trace->at[lane] = 0;
    for (size_t i = 0, cell = 0; i < p; cell += ++i + 1)
        EACH_LANE() trace->at[lane] += (float)(sums.to[cell].at[lane] - sums.from[cell].at[lane]);
}

/* Rounds a span to floats, about its mean if `centred`. */
INLINE void load_span(rough_lanes *cell, lanes *totals, span sums, size_t p, bool centred)
{
    const lanes *to = sums.to, *from = sums.from;
    const double share = 1.0 / (double)sums.rows;
    for (size_t i = 0, cells = LRCD_TRIANGLE(p); centred && i < p; i++)
        EACH_LANE() totals[i].at[lane] = to[cells + i].at[lane] - from[cells + i].at[lane];
    for (size_t i = 0; i < p; i++) {
        if (centred) {
            lanes mean;
            EACH_LANE() mean.at[lane] = totals[i].at[lane] * share;
            for (size_t j = 0; j <= i; j++, cell++, to++, from++)
                EACH_LANE()
                    cell->at[lane] =
                        (float)(to->at[lane] - from->at[lane] - mean.at[lane] * totals[j].at[lane]);
        } else {
            for (size_t j = 0; j <= i; j++, cell++, to++, from++)
                EACH_LANE() cell->at[lane] = (float)(to->at[lane] - from->at[lane]);
        }
    }
}

/* Factorises matrix - offset * I in place. One bit for each lane in which a pivot lacks the sign. */
INLINE unsigned failed_pivots(rough_lanes *matrix, rough_lanes *column, size_t p, const rough_lanes *offset,
                              float sign)
{
    int32_t failed[LANES] = {0};
    unsigned bits = 0;
    for (size_t last = p; last-- > 0;) {
        const rough_lanes *row = matrix + LRCD_TRIANGLE(last);
        rough_lanes inverse, *cell = matrix;
        EACH_LANE() {
            const float pivot = row[last].at[lane] - offset->at[lane];
            failed[lane] |= !(sign * pivot > 1);
            inverse.at[lane] = 1 / pivot;
        }
        for (size_t i = 0; i < last; i++) {
            EACH_LANE() column[i].at[lane] = row[i].at[lane] * inverse.at[lane];
            for (size_t j = 0; j <= i; j++, cell++)
                EACH_LANE() cell->at[lane] -= row[i].at[lane] * column[j].at[lane];
        }
    }
    for (unsigned lane = 0; lane < LANES; lane++) bits |= (unsigned)failed[lane] << lane;
    return bits;
}

#endif
