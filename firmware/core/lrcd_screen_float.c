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

/* With few channels, the partial solution lives in registers. With many, the budget of a short window
 * lasts only a sample or two, so the min side looks ahead instead. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 12
#define MANY_CHANNELS(p) false
#define SOLUTION(name) lrcd_cell name[LRCD_FIXED_CHANNELS]
#else
#define MANY_CHANNELS(p) ((p) > 12u)
#define SOLUTION(name) lrcd_cell *name = (lrcd_cell *)detector->state.vector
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
static bool factorise(const lrcd_detector *detector, lrcd_watch *watch, int32_t level)
{
    const unsigned p = CHANNELS(detector);
    const bool largest = watch->side == LRCD_SIDE_MAX;
    const float sign = largest ? -1.0f : 1.0f;
    const float trace_bound = largest ? (float)p * (float)level : 0x1p29f;
    const float margin = (float)level / 256.0f + (float)(p + 2u) * (trace_bound * 0x1p-22f + 4.0f);
    const float offset = (float)level + sign * margin;
    lrcd_cell *row = watch->matrix;
    SOLUTION(solved);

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
    return true;
}

INLINE bool looks_ahead(const lrcd_detector *detector, const lrcd_track *track, const lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    return MANY_CHANNELS(p) && watch->side == LRCD_SIDE_MIN && track->window->length < p * p / 2u;
}

/* Take the next rows to leave out of the loaded matrix: what remains is below the windows until then. */
static void leave_early(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                        unsigned rows)
{
    const unsigned p = CHANNELS(detector), length = track->window->length;
    const bool centred = is_centred(detector, watch);
    lrcd_cell *values = (lrcd_cell *)detector->state.vector;
    int32_t *mean = track->mean;

    for (unsigned left = 0; left < rows; left++) {
        const lrcd_row row = ring_row(detector, length - 1u - left);
        const int32_t staying = (int32_t)(length - 1u - left);
        float weight = 1.0f / (float)(UINT32_C(1) << watch->shift);
        lrcd_cell *cell = watch->matrix;
        for (unsigned i = 0; i < p; i++) values[i].fixed = row.values[i] * (INT32_C(1) << row.exponent);
        if (centred) {
            /* Here `mean` holds the totals of the rows that stay. */
            for (unsigned i = 0; i < p; i++) {
                mean[i] = (left ? mean[i] : track->totals[i]) - values[i].fixed;
                values[i].real = (float)values[i].fixed - (float)mean[i] / (float)staying;
            }
            weight *= (float)staying / (float)(staying + 1);
        } else {
            for (unsigned i = 0; i < p; i++) values[i].real = (float)values[i].fixed;
        }
        for (unsigned i = 0; i < p; i++) {
            const float weighted = weight * values[i].real;
            for (unsigned j = 0; j <= i; j++) (cell++)->fixed -= (int32_t)(weighted * values[j].real);
        }
    }
}

bool lrcd_screen_start(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                       uint64_t limit)
{
    const bool ahead = looks_ahead(detector, track, watch);
    const unsigned p = CHANNELS(detector);
    for (;;) {
        const unsigned rows = ahead && !watch->latched ? (unsigned)watch->tuning : 0u;
        const int32_t level = load_for_screen(detector, track, watch, limit);
        if (rows) leave_early(detector, track, watch, rows);
        if (factorise(detector, watch, level + (int32_t)(rows * p))) {
            if (!ahead) watch->budget.real = (float)(UINT32_C(1) << watch->shift);
            else watch->budget.fixed = (int32_t)rows;
            if (ahead && rows < p / 2u && rows < track->window->length / 4u)
                watch->tuning = (int8_t)(rows + 1u);
            return true;
        }
        if (!rows) return false;
        watch->tuning = (int8_t)(rows / 2u);
    }
}

bool lrcd_screen_spend(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                       const lrcd_row *row)
{
    const unsigned p = CHANNELS(detector);
    const lrcd_cell *factor = watch->matrix;
    const int16_t *values = row->values;
    const bool centred = is_centred(detector, watch);
    float cost = 0.0f;
    SOLUTION(solved);

    if (looks_ahead(detector, track, watch)) return watch->budget.fixed-- > 0;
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
        const float value = less_dot(solved[j].real, factor, solved, j, p);
        solved[j].real = value;
        cost = LESS_PRODUCT(cost, value, value * factor[j].real);
    }
    if (watch->side == LRCD_SIDE_MIN) cost = -cost;
    if (centred) {
        cost += (float)track->mean_charge * 0x1p-28f * (float)(UINT32_C(1) << watch->shift);
    } else if (row->exponent) {
        cost *= (float)(1u << 2u * row->exponent);
    }
    /* Shrinking the budget a little keeps its own rounding from piling up. */
    watch->budget.real = watch->budget.real * (1.0f - 0x1p-20f) - cost;
    return watch->budget.real > 1.0f / 1024.0f;
}

#endif
