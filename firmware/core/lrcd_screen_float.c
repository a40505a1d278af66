/* The screen, for CPUs with an FPU: a cheap proof that no alarm is possible yet.
 *
 * Let A be level * I - S on the max side, and S - level * I on the min side. Once A is factorised, it
 * stays positive definite while the sum of x' inverse(A) x is below 1, over the samples since added
 * (max) or removed (min). A margin covers rounding, so the screen never contradicts the exact test. */
#include "lrcd_internal.h"

#if LRCD_FLOAT_SCREEN

#ifdef __FP_FAST_FMAF
#define LESS_PRODUCT(value, a, b) __builtin_fmaf(-(a), (b), (value))
#else
#define LESS_PRODUCT(value, a, b) ((value) - (a) * (b))
#endif

/* With few channels, the partial solution lives in registers. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 12
#define SOLUTION(name) lrcd_cell name[LRCD_FIXED_CHANNELS]
#else
#define SOLUTION(name) lrcd_cell *name = (lrcd_cell *)detector->state.vector
#endif

/* In place, A = U D U' with 1 / D on the diagonal. */
bool lrcd_screen_start(const lrcd_detector *detector, lrcd_watch *watch, int32_t level)
{
    const unsigned p = CHANNELS(detector);
    const bool largest = watch->side == LRCD_SIDE_MAX;
    const float sign = largest ? -1.0f : 1.0f;
    const float trace_bound = largest ? (float)p * (float)level : 0x1p29f;
    const float margin = (float)level / 256.0f + (float)(p + 2u) * (trace_bound * 0x1p-22f + 4.0f);
    const float offset = (float)level + sign * margin;
    lrcd_cell *row = watch->matrix;
    SOLUTION(solved);

    /* This factorises S - offset * I, whose pivots must all have the side's sign. */
    UNROLLED
    for (unsigned i = 0; i < p; row += ++i) {
        const lrcd_cell *above = watch->matrix;
        float pivot = (float)row[i].fixed - offset;
        UNROLLED
        for (unsigned j = 0; j < i; above += ++j) {
            float value = (float)row[j].fixed;
            UNROLLED
            for (unsigned k = 0; k < j; k++) value = LESS_PRODUCT(value, above[k].real, solved[k].real);
            solved[j].real = value;
            row[j].real = value * above[j].real;
            pivot = LESS_PRODUCT(pivot, value, row[j].real);
        }
        if (!(sign * pivot > 1.0f)) return false;
        row[i].real = 1.0f / pivot;
    }
    watch->budget.real = (float)(UINT32_C(1) << watch->shift);
    return true;
}

bool lrcd_screen_spend(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                       const lrcd_row *row)
{
    const unsigned p = CHANNELS(detector);
    const lrcd_cell *factor = watch->matrix;
    const int16_t *values = row->values;
    const bool centred = CENTRED(detector->profile) && watch->side == LRCD_SIDE_MIN;
    float cost = 0.0f;
    SOLUTION(solved);

    if (centred) {
        UNROLLED
        for (unsigned j = 0; j < p; j++)
            solved[j].real = (float)(values[j] * (INT32_C(1) << row->exponent) - track->mean[j]);
    } else {
        UNROLLED
        for (unsigned j = 0; j < p; j++) solved[j].real = (float)values[j];
    }
    UNROLLED
    for (unsigned j = 0; j < p; factor += ++j) {
        float value = solved[j].real;
        UNROLLED
        for (unsigned k = 0; k < j; k++) value = LESS_PRODUCT(value, factor[k].real, solved[k].real);
        solved[j].real = value;
        cost = LESS_PRODUCT(cost, value, value * factor[j].real);
    }
    if (watch->side == LRCD_SIDE_MIN) cost = -cost;
    if (centred) {
        /* Removing a sample also moves the mean, which costs 1 / length; a quarter more pays for its rounding. */
        cost += 1.25f * (float)(UINT32_C(1) << watch->shift) / (float)track->window->length;
    } else if (row->exponent) {
        cost *= (float)(1u << 2u * row->exponent);
    }
    /* Shrinking the budget a little keeps its own rounding from piling up. */
    watch->budget.real = watch->budget.real * (1.0f - 0x1p-20f) - cost;
    return watch->budget.real > 1.0f / 1024.0f;
}

#endif
