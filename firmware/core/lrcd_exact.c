/* The exact test. The largest eigenvalue of S is below a level just when level * I - S is positive
 * definite, and likewise S - level * I for the smallest; one Cholesky factorisation tells. */
#include "lrcd_internal.h"

#define FACTOR_ONE ((int64_t)1 << 30)
#define MAX_SOLVED (INT32_C(1) << 26) /* 64 products with the factor stay within 63 bits */

/* A level in the units of the loaded matrix. Nothing changes above its trace. */
int32_t lrcd_units(const lrcd_watch *watch, uint64_t level)
{
    level >>= watch->shift;
    return level < (uint64_t)MAX_UNITS ? (int32_t)level : MAX_UNITS;
}

/* Factorise the loaded matrix in place, with 15 more bits. Returns the row at which that fails, or the
 * number of channels if the eigenvalue is short of the level. A failed row is left ready for
 * lrcd_restart_direction. */
unsigned lrcd_factorise(const lrcd_detector *detector, lrcd_watch *watch, int32_t level)
{
    const unsigned p = CHANNELS(detector);
    const int32_t sign = watch->side == LRCD_SIDE_MAX ? -1 : 1;
    lrcd_cell *row = watch->matrix;

    ASSERT(level <= MAX_UNITS);
    /* Cells of the factor carry 15 more bits than their roots would, so their products carry FACTOR_ONE. */
    for (unsigned i = 0; i < p; row += ++i) {
        const lrcd_cell *above = watch->matrix;
        int64_t pivot = sign * (row[i].fixed - level) * FACTOR_ONE;
        unsigned j = 0;
        for (; j < i && pivot > 0; above += ++j) {
            int64_t value = sign * row[j].fixed * FACTOR_ONE;
            for (unsigned k = 0; k < j; k++) value -= (int64_t)row[k].fixed * above[k].fixed;
            value = lrcd_divide(value, above[j].fixed);
            row[j].fixed = value > MAX_UNITS ? MAX_UNITS : value < -MAX_UNITS ? -MAX_UNITS : (int32_t)value;
            pivot -= (int64_t)row[j].fixed * row[j].fixed;
        }
        if (pivot <= 0) {
            for (; j < i; j++) row[j].fixed = 0;
            row[i].fixed = MAX_UNITS;
            return i;
        }
        row[i].fixed = (int32_t)lrcd_root64((uint64_t)pivot);
    }
    return p;
}

/* Solve L x = vector, or L' x = vector, in place and up to a positive factor: the whole vector shrinks
 * whenever the solution would overflow. */
void lrcd_substitute(const lrcd_cell *factor, int32_t *vector, unsigned size, bool transposed)
{
    for (unsigned step = 0; step < size;) {
        const unsigned i = transposed ? size - 1u - step : step;
        const lrcd_cell *row = factor + LRCD_TRIANGLE(i);
        int64_t value = vector[i] * FACTOR_ONE;
        if (transposed) {
            for (unsigned j = i + 1u; j < size; j++)
                value -= (int64_t)factor[LRCD_TRIANGLE(j) + i].fixed * vector[j];
        } else {
            for (unsigned j = 0; j < i; j++) value -= (int64_t)row[j].fixed * vector[j];
        }
        value = lrcd_divide(value, row[i].fixed);
        if (value > -MAX_SOLVED && value < MAX_SOLVED) {
            vector[i] = (int32_t)value;
            step++;
        } else {
            for (unsigned j = 0; j < size; j++) vector[j] /= 64; /* toward zero, so that this ends */
        }
    }
}
