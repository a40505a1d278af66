/* From the covariance of the innovations to the whitening, the tables that name channels, and the gauges.
 * Each step makes one row or column. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define OWN_BITS 18 /* a channel with less than 2^-18 of its variance to itself is lost in rounding */
#define TABLE_ONE INT32_C(0x7ffe0077) /* 16,383 as a real */
#define FRESH_SHIFT                                                                                          \
    6 /* a new gauge starts at 4 standard deviations: 4 * 4096 / 2^6 is the root of GAUGE_ONE */

enum { VECTOR, WHITENING, CARRYING, WEIGHTS };

/* One row; the new whitening; the map from new counts to old ones that look the same; and a gauge. */
INLINE lrcd_real *scratch(const lrcd_learner *learner, unsigned which)
{
    const unsigned p = KEPT(learner), cells = LRCD_TRIANGLE(p);
    return (lrcd_real *)(void *)(covariance_of(learner) + cells) + (which ? p + (which - 1u) * cells : 0u);
}

/* The draft's whitening, pattern, signature or leverage. */
INLINE int16_t *table(const lrcd_learner *learner, unsigned which)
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
COLD static void substitute(lrcd_real *triangle, const lrcd_real *factor, unsigned i)
{
    lrcd_real *row = triangle + LRCD_TRIANGLE(i);
    for (unsigned k = 0; k <= i; k++)
        row[k] =
            lrcd_over(lrcd_minus_product(row[k], along_column(factor, triangle, k, i), REAL_ONE), factor[i]);
}

SHARED static const lrcd_real *load_row(lrcd_real *row, const int16_t *triangle, unsigned i, int exponent)
{
    for (unsigned k = 0; k <= i; k++) row[k] = lrcd_real_from(triangle[LRCD_TRIANGLE(i) + k], exponent);
    return row;
}

/* Rounds triangle * 2^exponent for the largest exponent up to 24 at which no row can overflow, and returns
 * it. */
COLD static int write_weights(unsigned p, const lrcd_real *triangle, int16_t *weights)
{
    const int room = 15 - (int)bit_length32((p - 1u) / 8u) - 23;
    int exponent = 24;
    for (unsigned k = 0; k < LRCD_TRIANGLE(p); k++) {
        if (exponent > room - EXPONENT_OF(triangle[k])) exponent = room - EXPONENT_OF(triangle[k]);
    }
    for (unsigned k = 0; k < LRCD_TRIANGLE(p); k++)
        weights[k] = (int16_t)clamped(lrcd_whole(triangle[k], exponent), INT16_MAX);
    return exponent;
}

SHARED static int16_t share(lrcd_real part, lrcd_real whole)
{
    return (int16_t)lrcd_whole(lrcd_times(lrcd_over(part, whole), TABLE_ONE), 0);
}

/* In 1/256, with a parabola for the mantissa. */
INLINE int32_t log2_of(lrcd_real value)
{
    const int32_t part = value >> 22 & 255;
    return (EXPONENT_OF(value) + 22) * INT32_C(256) + part + (part * (256 - part) * 88 >> 16);
}

/* Row i of the covariance's Cholesky factor, and of the whitening, which is its inverse. */
SHARED static void solve_row(lrcd_learner *learner, unsigned i)
{
    lrcd_learn_channel *known = known_of(learner) + i;
    lrcd_real *whitening = scratch(learner, WHITENING), *factor = scratch(learner, VECTOR), variance, own;
    const unsigned at = LRCD_TRIANGLE(i);
    const int32_t step = (int32_t)known->least_move;
    const int old_exponent = learner->view[GAIN_AT] - 24;

    for (unsigned k = 0; k <= i; k++)
        factor[k] =
            lrcd_over(lrcd_real_of(covariance_of(learner)[at + k], 0), lrcd_real_of(learner->fitted, 0));
    /* One step of a coarse channel must not look like a fault: 21 / 256 is the twelfth that rounding adds. */
    variance = lrcd_real_of((int64_t)step * (step * 21), -8);
    known->coarse = lrcd_minus_product(variance, factor[i], REAL_ONE) >= 0;
    if (!known->coarse) variance = factor[i];
    own = variance;
    for (unsigned j = i; j-- > 0;) { /* last first, which lets it work in place */
        lrcd_real sum = 0;
        for (unsigned k = 0; k <= j; k++)
            sum = lrcd_plus_product(sum, whitening[LRCD_TRIANGLE(j) + k], factor[k]);
        factor[j] = sum;
        own = lrcd_minus_product(own, sum, sum);
        whitening[at + j] = 0;
    }
    if (step < 0 || own <= 0 || EXPONENT_OF(own) < EXPONENT_OF(REAL_ONE) - 10 ||
        EXPONENT_OF(own) + OWN_BITS < EXPONENT_OF(variance))
        lrcd_blame(learner, LRCD_LEARN_DEAD, learner->channels + i);
    factor[i] = lrcd_root(own);
    known->reach = lrcd_root(variance);
    whitening[at + i] = REAL_ONE;
    substitute(whitening, factor, i);
    for (unsigned k = 0; k <= i; k++) table(learner, 1)[at + k] = share(factor[k], known->reach);
    if (ADDS(learner))
        learner->regime->volume +=
            log2_of(lrcd_times(factor[i], lrcd_real_from(table(learner, 0)[at + i], old_exponent)));
    if (ADAPTS(learner)) {
        memmove(scratch(learner, CARRYING) + at, whitening + at, (i + 1u) * sizeof *whitening);
        substitute(scratch(learner, CARRYING), load_row(factor, table(learner, 0), i, old_exponent), i);
    }
    if (LRCD_WITH_TONES && learner->tones) lrcd_set_tone(learner, i, (uint32_t)lrcd_whole(known->reach, 0));
}

/* `carried` is the largest reach so far, and in the end how much the gain has fallen. */
SHARED static void solve_column(lrcd_learner *learner, unsigned j)
{
    const unsigned p = KEPT(learner);
    const lrcd_real *whitening = scratch(learner, WHITENING);
    lrcd_learn_channel *known = known_of(learner);
    lrcd_real *column = scratch(learner, VECTOR), length;
    int gain;

    for (unsigned i = j; i < p; i++) column[i] = whitening[LRCD_TRIANGLE(i) + j];
    length = lrcd_root(along_column(column, whitening, j, p));
    for (unsigned i = j; i < p; i++) table(learner, 2)[LRCD_TRIANGLE(i) + j] = share(column[i], length);
    known[j].reach = length = lrcd_times(known[j].reach, length);
    if (!j || lrcd_minus_product(learner->carried, length, REAL_ONE) < 0) learner->carried = length;
    if (j + 1u < p) return;
    for (unsigned i = 0; i < p; i++) table(learner, 3)[i] = share(known[i].reach, learner->carried);
    gain = 24 - write_weights(p, whitening, table(learner, 0));
    learner->carried = learner->view[GAIN_AT] - gain;
    learner->view[GAIN_AT] = (uint8_t)gain;
}

INLINE bool ignores(const lrcd_learner *learner, const lrcd_gauge *gauge, unsigned channel)
{
    return LRCD_WITH_IGNORING && roles_of(learner->profile.views)[channel].ignore_level &&
           gauge->mode != LRCD_GAUGE_DIFFERENCE && gauge->mode != LRCD_GAUGE_SWING;
}

/* An adapted gauge keeps what a long recording taught it: it sees the new sensor as if it were the old one.
 * Any other starts as the whitening. */
INLINE void solve_gauge(lrcd_learner *learner, lrcd_gauge *gauge, unsigned i)
{
    const unsigned p = KEPT(learner), at = LRCD_TRIANGLE(i);
    int32_t *centre = WRITABLE(int32_t, part_of(learner->profile.views, gauge->tables_at));
    int16_t *weights = (int16_t *)(centre + p);
    const lrcd_real *carrying = scratch(learner, CARRYING);
    int shift = gauge->shift;

    if (ADAPTS(learner)) {
        const lrcd_real *old = load_row(scratch(learner, VECTOR), weights, i, -shift);
        for (unsigned k = 0; k <= i; k++)
            scratch(learner, WEIGHTS)[at + k] =
                ignores(learner, gauge, k) ? 0 : along_column(old, carrying, k, i + 1u);
    } else {
        for (unsigned k = 0; k <= i; k++)
            weights[at + k] = ignores(learner, gauge, k) ? 0 : table(learner, 0)[at + k];
    }
    centre[i] = LRCD_WITH_CYCLES && gauge->mode == LRCD_GAUGE_SWING && ADAPTS(learner)
                    ? saturate(lrcd_whole(lrcd_over(lrcd_real_from(centre[i], 0), carrying[at + i]), 0))
                    : 0;
    if (i + 1u < p) return;
    if (ADAPTS(learner)) {
        shift = write_weights(p, scratch(learner, WEIGHTS), weights);
    } else if (learner->part == TONE_PART) {
        shift = FRESH_SHIFT - learner->view[GAIN_AT];
        gauge->threshold = GAUGE_ONE;
        gauge->release = GAUGE_ONE / 4u;
    } else {
        shift += (int)learner->carried;
    }
    gauge->shift = (uint8_t)(shift > 0 ? shift : 0);
}

void lrcd_solve_step(lrcd_learner *learner, unsigned stage, unsigned channel)
{
    if (stage == 0) solve_row(learner, channel);
    else if (stage == 1) solve_column(learner, channel);
    else if (!ADDS(learner)) solve_gauge(learner, gauge_at(learner, stage - 2u), channel);
}

#endif
