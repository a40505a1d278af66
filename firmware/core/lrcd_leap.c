/* Moves the windows over several rows in one step.
 *
 * Over the next k rows, every position of a window lies within their union and holds their intersection.
 * Adding rows lowers no eigenvalue, so a proof for each of those two shows that all k are silent. */
#include <string.h>

#include "lrcd_pairs.h"

#if LRCD_LOOKS_AHEAD

#define P LRCD_FIXED_CHANNELS
#define CELLS LRCD_TRIANGLE(P)

/* One channel of the rows, padded with zeros. */
typedef union {
    int16_t values[STRIDE];
    int32_t pairs[STRIDE / 2u];
    int64_t quads[STRIDE / 4u];
} column;

typedef struct {
    int32_t products[CELLS];
    int32_t totals[P];
} part;

OUTLINE void gather(column *columns, unsigned first, unsigned end, const int16_t *row)
{
    for (unsigned k = first; k < end; k++) {
        UNROLLED
        for (unsigned i = 0; i < P; i++) columns[i].values[k] = *row++;
    }
}

/* The products of a column with those from `other` up to itself. */
OUTLINE void multiply(int32_t *cell, const column *own, const column *other)
{
#if LRCD_PAIRS
    int32_t pairs[STRIDE / 2u];
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < STRIDE / 2u; k++) pairs[k] = own->pairs[k];
    do {
        int32_t sum = 0;
        ALWAYS_UNROLLED
        for (unsigned k = 0; k < STRIDE / 4u; k++)
            sum = add_four32(sum, pairs[2u * k], pairs[2u * k + 1u], other->quads + k);
        *cell++ = sum;
    } while (++other != own);
#else
    do *cell++ = dot32(own->values, other->values, STRIDE);
    while (++other != own);
#endif
}

/* False if a channel's squares do not fit 31 bits. If they all do, so do the other products. */
OUTLINE bool add_up(part *sums, const column *columns)
{
    int32_t *row = sums->products;
    for (unsigned i = 0; i < P; row += ++i) {
        const column *own = columns + i;
#if LRCD_PAIRS
        int64_t squares = 0;
        int32_t total = 0;
        ALWAYS_UNROLLED
        for (unsigned k = 0; k < STRIDE / 2u; k++) {
            total = add_both32(total, own->pairs[k], PAIR_OF_ONES);
            squares = add_both(squares, own->pairs[k], own->pairs[k]);
        }
#else
        const int64_t squares = add_dot(0, own->quads, own->quads, STRIDE);
        const int32_t total = total_of(own->values, STRIDE);
#endif
        if (squares > INT32_MAX) return false;
        sums->totals[i] = total;
        row[i] = (int32_t)squares;
        if (i) multiply(row, own, columns);
    }
    return true;
}

/* after = before + sign * products */
OUTLINE void combine(int64_t *after, const int64_t *before, int32_t sign, const int32_t *products)
{
    UNROLLED_IF_MANY
    for (unsigned k = 0; k < CELLS; k++) {
#if LRCD_PAIRS /* the compiler would move the halves of a sum apart */
        int64_t sum;
        __asm__ volatile("ldrd %Q0, %R0, [%1], #8\n\tsmlal %Q0, %R0, %3, %4\n\tstrd %Q0, %R0, [%2], #8"
                         : "=&r"(sum), "+&r"(before), "+&r"(after)
                         : "r"(sign), "r"(*products++)
                         : "memory");
#else
        *after++ = *before++ + sign * *products++;
#endif
    }
}

/* The ring's part may wrap round, and a window shorter than the rows loses some of those too. */
INLINE void gather_leaving(const lrcd_detector *detector, unsigned length, const int16_t *rows,
                           unsigned count, column *columns)
{
    const unsigned oldest = slot_at(&detector->state, length), to_end = detector->state.slots - oldest;
    const unsigned in_ring = length < count ? length : count, unwrapped = to_end < in_ring ? to_end : in_ring;
    gather(columns, 0, unwrapped, ring_slot(detector, oldest));
    if (unwrapped < in_ring) gather(columns, unwrapped, in_ring, detector->state.ring);
    if (in_ring < count) gather(columns, in_ring, count, rows);
}

INLINE bool leap(const lrcd_detector *detector, lrcd_track *track, const int16_t *rows, unsigned count,
                 const part *entering, column *columns)
{
    lrcd_watch *largest = &track->watches[LRCD_SIDE_MAX], *smallest = &track->watches[LRCD_SIDE_MIN];
    const unsigned length = track->window->length;
    int64_t sums[CELLS];
    lrcd_window staying;
    lrcd_track bound; /* first the union, then the intersection */
    part leaving;

    if (smallest->matrix && length <= count + P) return false;
    bound.window = track->window;
    bound.sums = sums;
    bound.totals = track->totals ? leaving.totals : NULL;
    combine(sums, track->sums, 1, entering->products);
    if (largest->matrix) {
        if (!lrcd_bound(detector, &bound, largest) &&
            !lrcd_screens(detector, &bound, largest, largest->threshold, 0))
            return false;
        largest->budget.fixed = 0;
    }
    gather_leaving(detector, length, rows, count, columns);
    if (!add_up(&leaving, columns)) return false;
    if (!smallest->matrix) {
        combine(track->sums, sums, -1, leaving.products);
        return true;
    }
    combine(sums, track->sums, -1, leaving.products);
    for (unsigned i = 0; track->totals && i < P; i++)
        leaving.totals[i] = track->totals[i] - leaving.totals[i];
    staying.length = (uint16_t)(length - count);
    bound.window = &staying;
    /* The screen leaves room for rounding the mean of only the rows that it is shown. */
    if (!lrcd_screens(detector, &bound, smallest, smallest->threshold + P * STRIDE, 0)) return false;
    combine(track->sums, sums, 1, entering->products);
    for (unsigned i = 0; track->totals && i < P; i++)
        track->totals[i] = leaving.totals[i] + entering->totals[i];
    return true;
}

bool lrcd_leap(lrcd_detector *detector, const int16_t *rows, unsigned count)
{
    column columns[P];
    part entering;
    bool all = true;

    ASSERT(count <= STRIDE && !detector->state.wide && !detector->state.latched);
    if (count < STRIDE) memset(columns, 0, sizeof columns);
    gather(columns, 0, count, rows);
    if (!add_up(&entering, columns)) return false;
    for (unsigned k = 0; k < detector->profile->window_count; k++) {
        lrcd_track *track = &detector->state.tracks[k];
        track->is_ahead = leap(detector, track, rows, count, &entering, columns);
        all &= track->is_ahead;
    }
    return all;
}

#endif
