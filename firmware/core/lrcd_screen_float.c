/* The screen, for CPUs with an FPU: a proof of silence that is cheaper than the exact test, and lasts.
 *
 * Let A be level * I - S on the max side, and S - level * I on the min side. The side is silent if A can be
 * factorised. On the max side, A then stays positive definite while the sum of x' inverse(A) x is below 1,
 * over the samples since added. A margin covers rounding, so the screen never contradicts the exact test. */
#include "lrcd_internal.h"

#if LRCD_FLOAT_SCREEN

#ifdef __FP_FAST_FMAF
#define LESS_PRODUCT(value, a, b) __builtin_fmaf(-(a), (b), (value))
#else
#define LESS_PRODUCT(value, a, b) ((value) - (a) * (b))
#endif

#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 12
#define MANY_CHANNELS(p) false
#else
#define MANY_CHANNELS(p) ((p) > 12u)
#endif

INLINE float less_four(float value, const lrcd_cell *a, const lrcd_cell *b)
{
    value = LESS_PRODUCT(LESS_PRODUCT(value, a[0].real, b[0].real), a[1].real, b[1].real);
    return LESS_PRODUCT(LESS_PRODUCT(value, a[2].real, b[2].real), a[3].real, b[3].real);
}

/* value - a'b */
INLINE float less_dot(float value, const lrcd_cell *a, const lrcd_cell *b, unsigned size, unsigned p)
{
    if (MANY_CHANNELS(p)) {
        for (; size >= 8u; size -= 8u, a += 8, b += 8)
            value = less_four(less_four(value, a, b), a + 4, b + 4);
        if (size >= 4u) {
            value = less_four(value, a, b);
            size -= 4u, a += 4, b += 4;
        }
    }
    (void)p;
    UNROLLED
    for (unsigned k = 0; k < size; k++) value = LESS_PRODUCT(value, a[k].real, b[k].real);
    return value;
}

/* Factorise the loaded S - offset * I in place, as U D U' with 1 / D on the diagonal. True if every pivot
 * has the side's sign. */
bool lrcd_screen_start(const lrcd_detector *detector, lrcd_watch *watch, int32_t level)
{
    const unsigned p = CHANNELS(detector);
    const bool largest = watch->side == LRCD_SIDE_MAX;
    const float sign = largest ? -1.0f : 1.0f;
    const float trace_bound = largest ? (float)p * (float)level : 0x1p29f;
    /* 0.4% of the level, and then the rounding of p + 2 steps in floats and of the load, each taken four
     * times. */
    const float margin = (float)level / 256.0f + (float)(p + 2u) * (trace_bound * 0x1p-22f + 4.0f);
    const float offset = (float)level + sign * margin;
    lrcd_cell *row = watch->matrix;
    SCRATCH(lrcd_cell, solved);

    for (unsigned i = 0; i < p; row += ++i) {
        const lrcd_cell *above = watch->matrix;
        float pivot = (float)row[i].fixed - offset;
        UNROLLED
        for (unsigned j = 0; j + 1u < p; above += ++j) {
            if (j == i) break; /* so that one unrolled row serves them all */
            const float value = less_dot((float)row[j].fixed, above, solved, j, p);
            solved[j].real = value;
            row[j].real = value * above[j].real;
            pivot = LESS_PRODUCT(pivot, value, row[j].real);
        }
        if (!(sign * pivot > 1.0f)) return false;
        row[i].real = 1.0f / pivot;
    }
    /* The sum may reach 1, or 2^shift for rows that are not shifted as the matrix is. The sign marks the
     * budget as the screen's. */
    watch->budget.real = -(float)(UINT32_C(1) << watch->shift);
    return true;
}

bool lrcd_screen_spend(const lrcd_detector *detector, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    const lrcd_row row = ring_row(detector, 0);
    const lrcd_cell *factor = watch->matrix;
    float cost = 0.0f;
    SCRATCH(lrcd_cell, solved);

    UNROLLED
    for (unsigned j = 0; j < p; factor += ++j) {
        const float value = less_dot((float)row.values[j], factor, solved, j, p);
        solved[j].real = value;
        cost = LESS_PRODUCT(cost, value, value * factor[j].real);
    }
    /* The budget rises toward 0. Shrinking it a little keeps its own rounding from piling up. */
    watch->budget.real = watch->budget.real * (1.0f - 0x1p-20f) + cost * (float)(1u << 2u * row.exponent);
    return watch->budget.real < -1.0f / 1024.0f;
}

#endif
