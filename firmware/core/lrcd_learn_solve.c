/* From the covariance of the innovations to the whitening, the tables that name channels, and the gauges.
 * Each step makes one row or column. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define OWN_BITS 18   /* a channel with less than 2^-18 of its variance to itself is lost in rounding */
#define TABLE_ONE 16383
#define FRESH_BITS 18 /* a new gauge starts at 4 standard deviations: 4 * 2^18 / 4096 is the root of GAUGE_ONE */

enum { WHITENING, CARRYING, WEIGHTS, VECTOR };

/* The new whitening; the map from new counts to old ones that look the same; a gauge; and one row. */
SHARED static lrcd_real *scratch(const lrcd_learner *learner, unsigned which)
{
    const unsigned cells = LRCD_TRIANGLE(KEPT(learner));
    return (lrcd_real *)(void *)(covariance_of(learner) + cells) + which * cells;
}

/* The draft's whitening, pattern, signature or leverage. */
SHARED static int16_t *table(const lrcd_learner *learner, unsigned which)
{
    return taps_of(learner) + KEPT(learner) * ORDER(&learner->profile) + which * LRCD_TRIANGLE(KEPT(learner));
}

/* One entry of a vector times the first `rows` of a triangle. */
SHARED static lrcd_real along_column(const lrcd_real *vector, const lrcd_real *triangle, unsigned column,
                                     unsigned rows)
{
    lrcd_real sum = 0;
    for (unsigned j = column; j < rows; j++)
        sum = lrcd_plus_product(sum, vector[j], triangle[LRCD_TRIANGLE(j) + column]);
    return sum;
}

/* Row i of X in F X = B, given row i of F in `factor`, and of B in its place. */
SHARED static void substitute(lrcd_real *triangle, const lrcd_real *factor, unsigned i)
{
    lrcd_real *row = triangle + LRCD_TRIANGLE(i);
    for (unsigned k = 0; k <= i; k++)
        row[k] = lrcd_over(lrcd_minus_product(row[k], along_column(factor, triangle, k, i), REAL_ONE), factor[i]);
}

SHARED static const lrcd_real *load_row(const lrcd_learner *learner, const int16_t *triangle, unsigned i,
                                        int exponent)
{
    lrcd_real *row = scratch(learner, VECTOR);
    for (unsigned k = 0; k <= i; k++) row[k] = lrcd_real_from(triangle[LRCD_TRIANGLE(i) + k], exponent);
    return row;
}

/* Rounds triangle * 2^exponent for the largest exponent up to 24 at which no row can overflow, and returns it. */
SHARED static int write_weights(const lrcd_learner *learner, const lrcd_real *triangle, int16_t *weights)
{
    const unsigned p = KEPT(learner);
    const int room = 15 - (int)bit_length32((p - 1u) / 8u) - 23;
    int exponent = 24;
    for (unsigned k = 0; k < LRCD_TRIANGLE(p); k++) {
        if (exponent > room - EXPONENT_OF(triangle[k])) exponent = room - EXPONENT_OF(triangle[k]);
    }
    for (unsigned k = 0; k < LRCD_TRIANGLE(p); k++) weights[k] = lrcd_short(triangle[k], exponent);
    return exponent;
}

SHARED static int16_t share(lrcd_real part, lrcd_real whole)
{
    return lrcd_short(lrcd_times(lrcd_over(part, whole), lrcd_real_from(TABLE_ONE, 0)), 0);
}

/* In 1/256, with a parabola for the mantissa. */
INLINE int32_t log2_of(lrcd_real value)
{
    const int32_t part = value >> 22 & 255;
    return (EXPONENT_OF(value) + 22) * INT32_C(256) + part + (part * (256 - part) * 88 >> 16);
}

/* Row i of the covariance's Cholesky factor, and of the whitening, which is its inverse. */
COLD static void solve_row(lrcd_learner *learner, unsigned i)
{
    lrcd_learn_channel *known = known_of(learner) + i;
    lrcd_real *whitening = scratch(learner, WHITENING), *carrying = scratch(learner, CARRYING);
    lrcd_real *factor = scratch(learner, VECTOR), variance, own;
    const unsigned at = LRCD_TRIANGLE(i);
    const lrcd_real step = lrcd_real_from((int32_t)known->least_move, 0);
    const lrcd_real rounding = lrcd_over(lrcd_times(step, step), lrcd_real_from(12, 0));

    for (unsigned k = 0; k <= i; k++)
        factor[k] = lrcd_over(lrcd_real_of(covariance_of(learner)[at + k], 0), lrcd_real_of(learner->fitted, 0));
    known->coarse = lrcd_less(factor[i], rounding);
    own = variance = known->coarse ? rounding : factor[i];
    for (unsigned j = i; j-- > 0;) { /* last first, which lets it work in place */
        lrcd_real sum = 0;
        for (unsigned k = 0; k <= j; k++) sum = lrcd_plus_product(sum, whitening[LRCD_TRIANGLE(j) + k], factor[k]);
        factor[j] = sum;
        own = lrcd_minus_product(own, sum, sum);
        whitening[at + j] = 0;
    }
    if (!step || lrcd_whole(lrcd_over(own, variance), OWN_BITS - 1) <= 0) lrcd_refuse(learner, LRCD_LEARN_DEAD, i);
    factor[i] = lrcd_root(own);
    known->reach = lrcd_root(variance);
    whitening[at + i] = REAL_ONE;
    substitute(whitening, factor, i);
    for (unsigned k = 0; k <= i; k++) {
        table(learner, 1)[at + k] = share(factor[k], known->reach);
        carrying[at + k] = whitening[at + k];
    }
    substitute(carrying, load_row(learner, table(learner, 0), i, learner->view[GAIN_AT] - 24), i);
    if (ADDS(learner)) learner->regime->volume -= log2_of(carrying[at + i]);
    if (LRCD_WITH_TONES && learner->tones) lrcd_set_tone(learner, i, (uint32_t)lrcd_whole(known->reach, 0));
}

/* `carried` is the largest reach so far. */
COLD static void solve_column(lrcd_learner *learner, unsigned j)
{
    const unsigned p = KEPT(learner);
    const lrcd_real *whitening = scratch(learner, WHITENING);
    lrcd_learn_channel *known = known_of(learner);
    lrcd_real *column = scratch(learner, VECTOR), length;

    for (unsigned i = j; i < p; i++) column[i] = whitening[LRCD_TRIANGLE(i) + j];
    length = lrcd_root(along_column(column, whitening, j, p));
    for (unsigned i = j; i < p; i++) table(learner, 2)[LRCD_TRIANGLE(i) + j] = share(column[i], length);
    known[j].reach = lrcd_times(known[j].reach, length);
    if (!j || lrcd_less(learner->carried, known[j].reach)) learner->carried = known[j].reach;
    if (j + 1u < p) return;
    for (unsigned i = 0; i < p; i++) table(learner, 3)[i] = share(known[i].reach, learner->carried);
    learner->view[GAIN_AT] = (uint8_t)(24 - write_weights(learner, whitening, table(learner, 0)));
}

/* A gauge keeps what a long recording taught it: it sees the new sensor as if it were the old one. */
COLD static void solve_gauge(lrcd_learner *learner, lrcd_gauge *gauge, unsigned i)
{
    const unsigned p = KEPT(learner), at = LRCD_TRIANGLE(i);
    const lrcd_views *views = learner->profile.views;
    const bool fresh = learner->way == FROM_NOTHING && learner->part == TONE_PART;
    int32_t *centre = WRITABLE(int32_t, part_of(views, gauge->tables_at));
    const lrcd_real *old = load_row(learner, (int16_t *)(centre + p), i, -gauge->shift);
    const lrcd_real *carrying = scratch(learner, CARRYING);
    lrcd_real *weights = scratch(learner, WEIGHTS);
    int shift;

    for (unsigned k = 0; k <= i; k++) {
        weights[at + k] = fresh ? lrcd_times(scratch(learner, WHITENING)[at + k], REAL_ONE + FRESH_BITS)
                                : along_column(old, carrying, k, i + 1u);
        if (LRCD_WITH_IGNORING && roles_of(views)[k].ignore_level && gauge->mode != LRCD_GAUGE_DIFFERENCE &&
            gauge->mode != LRCD_GAUGE_SWING)
            weights[at + k] = 0;
    }
    centre[i] = LRCD_WITH_CYCLES && gauge->mode == LRCD_GAUGE_SWING && !fresh
                    ? saturate(lrcd_whole(lrcd_over(lrcd_real_from(centre[i], 0), carrying[at + i]), 0))
                    : 0;
    if (i + 1u < p) return;
    shift = write_weights(learner, weights, (int16_t *)(centre + p));
    gauge->shift = (uint8_t)(shift > 0 ? shift : 0);
    if (!fresh) return;
    gauge->threshold = GAUGE_ONE;
    gauge->release = GAUGE_ONE / 4u;
}

void lrcd_solve_step(lrcd_learner *learner, unsigned stage, unsigned channel)
{
    if (stage == 0) solve_row(learner, channel);
    else if (stage == 1) solve_column(learner, channel);
    else if (!ADDS(learner)) solve_gauge(learner, gauge_at(learner, stage - 2u), channel);
}

#endif
