/* Householder reflections make the matrix tridiagonal. Laguerre's iteration then closes in on a root of its
 * characteristic polynomial from outside, where it cannot overshoot. */
#include "extremes.h"

#include <math.h>

#include "lrcd_internal.h"
#include "vectorised.h"

#define MOST_STEPS 16u
#define CLOSE 0x1p-22   /* of an eigenvalue: far below the grid that it is rounded to */
#define OUTSIDE 0x1p-36 /* keeps the iteration outside in spite of rounding */

/* Reflect the first `size` rows, so that of the next row only its last cell is left. Returns that squared. */
INLINE batch reflect(batch *restrict matrix, batch *restrict along, batch *restrict image, size_t size)
{
    const batch *row = matrix + LRCD_TRIANGLE(size);
    batch squared = {{0}}, scale, bend = {{0}}, *cell = matrix;

    for (size_t j = 0; j < size; j++) {
        along[j] = row[j];
        EACH_MATRIX() squared.at[lane] += row[j].at[lane] * row[j].at[lane];
    }
    if (size == 1) return squared;
    EACH_MATRIX() {
        const double last = along[size - 1].at[lane], length = copysign(sqrt(squared.at[lane]), last);
        along[size - 1].at[lane] = last + length;
        scale.at[lane] = 1 / (squared.at[lane] + last * length + 0x1p-200);
    }
    for (size_t i = 0; i < size; i++, cell++) {
        const batch own = along[i];
        batch sum;
        EACH_MATRIX() sum.at[lane] = cell[i].at[lane] * own.at[lane];
        for (size_t j = 0; j < i; j++, cell++) {
            EACH_MATRIX() sum.at[lane] += cell->at[lane] * along[j].at[lane];
            EACH_MATRIX() image[j].at[lane] += cell->at[lane] * own.at[lane];
        }
        image[i] = sum;
    }
    for (size_t i = 0; i < size; i++) {
        EACH_MATRIX() image[i].at[lane] *= scale.at[lane];
        EACH_MATRIX() bend.at[lane] += image[i].at[lane] * along[i].at[lane];
    }
    EACH_MATRIX() bend.at[lane] *= scale.at[lane] / 2;
    cell = matrix;
    for (size_t i = 0; i < size; i++) {
        const batch own = along[i];
        batch moved;
        EACH_MATRIX() moved.at[lane] = image[i].at[lane] - bend.at[lane] * own.at[lane];
        image[i] = moved;
        for (size_t j = 0; j <= i; j++, cell++)
            EACH_MATRIX()
                cell->at[lane] -= own.at[lane] * image[j].at[lane] + moved.at[lane] * along[j].at[lane];
    }
    return squared;
}

/* Brackets the largest eigenvalue of `sign` times a tridiagonal matrix; `links` are its squared
 * off-diagonal cells. With G and H the sums of 1 / distance and 1 / distance^2 to all roots, the nearest
 * is at least Laguerre's step away, and at most G / H. */
INLINE void close_in(const batch *diagonal, const batch *links, size_t p, double sign, bracket *found)
{
    const double n = (double)p;
    batch x, near, far, before = {{0}};

    /* Gershgorin's circles give a start; the smallest eigenvalue is also at least 0. */
    EACH_MATRIX() x.at[lane] = -n;
    for (size_t i = 0; i < p; i++) {
        EACH_MATRIX() {
            const double after = sqrt(links[i].at[lane]);
            const double edge = sign * diagonal[i].at[lane] + before.at[lane] + after;
            x.at[lane] = edge > x.at[lane] ? edge : x.at[lane];
            before.at[lane] = after;
        }
    }
    if (sign < 0)
        EACH_MATRIX() x.at[lane] = x.at[lane] < 0 ? x.at[lane] : 0;
    near = x;
    for (unsigned step = 0; step < MOST_STEPS; step++) {
        batch f = {{0}}, slope = f, curve = f, old_f = f, old_slope = f, old_curve = f;
        int64_t open = 0;
        EACH_MATRIX() x.at[lane] = near.at[lane] + OUTSIDE;
        EACH_MATRIX() f.at[lane] = 1;
        for (size_t i = 0; i < p;
             i++) { /* the polynomial of the last rows, its slope, and half its curvature */
            const batch *own = &diagonal[p - 1 - i], *link = &links[p - 1 - i];
            EACH_MATRIX() {
                const double gap = x.at[lane] - sign * own->at[lane], tie = link->at[lane];
                const double new_f = gap * f.at[lane] - tie * old_f.at[lane];
                const double new_slope = gap * slope.at[lane] + (f.at[lane] - tie * old_slope.at[lane]);
                const double new_curve = gap * curve.at[lane] + (slope.at[lane] - tie * old_curve.at[lane]);
                old_f.at[lane] = f.at[lane], old_slope.at[lane] = slope.at[lane],
                old_curve.at[lane] = curve.at[lane];
                f.at[lane] = new_f, slope.at[lane] = new_slope, curve.at[lane] = new_curve;
            }
        }
        EACH_MATRIX() {
            /* A polynomial that has underflowed proves nothing. */
            const double inverse = f.at[lane] > 0x1p-900 ? 1 / f.at[lane] : (double)NAN;
            const double g = slope.at[lane] * inverse, h = g * g - 2 * curve.at[lane] * inverse;
            near.at[lane] = x.at[lane] - n / (g + sqrt(fabs((n - 1) * (n * h - g * g))));
            far.at[lane] = x.at[lane] - g / h;
            open |= near.at[lane] - far.at[lane] > CLOSE * fabs(near.at[lane]) + OUTSIDE;
        }
        if (!open) break;
    }
    EACH_MATRIX() found->low.at[lane] = sign > 0 ? far.at[lane] : -near.at[lane];
    EACH_MATRIX() found->high.at[lane] = sign > 0 ? near.at[lane] : -far.at[lane];
}

VECTORISED static void solve(batch *matrix, batch *scratch, size_t p, unsigned sides, bracket brackets[2])
{
    batch *diagonal = scratch + 2 * p, *links = scratch + 3 * p; /* links[i] ties rows i and i + 1 */
    EACH_MATRIX() links[p - 1].at[lane] = 0;
    for (size_t i = p; i-- > 0;) {
        diagonal[i] = matrix[LRCD_TRIANGLE(i) + i];
        if (i) links[i - 1] = reflect(matrix, scratch, scratch + p, i);
    }
    for (unsigned side = 0; side < 2; side++) {
        if (sides >> side & 1u) close_in(diagonal, links, p, side == LRCD_SIDE_MAX ? 1 : -1, &brackets[side]);
    }
}

void bracket_extremes(batch *matrix, batch *scratch, size_t p, unsigned sides, bracket brackets[2])
{
    solve(matrix, scratch, p, sides, brackets);
}
