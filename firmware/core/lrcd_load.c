/* Copies a window's 64-bit sums into a watch's 32-bit matrix, for a factorisation or an iteration.
 *
 * The min side can leave out the oldest rows. Adding rows never lowers the smallest eigenvalue, so a proof
 * for the rows that stay holds until those left out have really gone. */
#include "lrcd_pairs.h"

#define TRACE_BITS 29u

/* floor(sum / 2^shift) for a result that fits 32 bits; `shift` is from 1 to 26. */
INLINE int32_t narrowed(int64_t sum, unsigned shift)
{
    const uint32_t low = (uint32_t)sum, high = (uint32_t)((uint64_t)sum >> 32);
    return (int32_t)(low >> shift | high << (32u - shift));
}

/* Turn the oldest rows into columns, padded with zeros. Returns how many: it stops at one with an exponent.
 */
INLINE unsigned gather(const lrcd_detector *detector, unsigned length, unsigned rows)
{
    const lrcd_state *state = &detector->state;
    const unsigned p = CHANNELS(detector);
    lrcd_column *columns = state->columns;
    const int16_t *values = ring_slot(detector, slot_at(state, length - 1u));
    const int16_t *const end = ring_slot(detector, state->slots);

    for (unsigned k = 0; state->wide && k < rows; k++) {
        if (ring_row(detector, length - 1u - k).exponent) rows = k;
    }
    for (unsigned k = 0; k < rows; k++) {
        UNROLLED
        for (unsigned i = 0; i < p; i++) columns[i].leaving.values[k] = *values++;
        if (values == end) values = state->ring;
    }
    for (unsigned k = rows; k < LRCD_AHEAD; k++) {
        for (unsigned i = 0; i < p; i++) columns[i].leaving.values[k] = 0;
    }
    return rows;
}

/* Centring takes away total * total' / length. With total = length * mean + rest, that is
 * mean * total' + rest * mean' but for a term below the resolution. */
INLINE void load_centred_row(lrcd_cell *cell, const int64_t *sum, const lrcd_column *other,
                             const lrcd_column *own, int32_t rest, unsigned shift)
{
    const int32_t against = -own->mean, half = INT32_C(1) << (shift - 1u);
    do {
        const int64_t centred = *sum++ + (int64_t)against * other->total;
        (cell++)->fixed = narrowed(centred + (half - rest * other->mean), shift);
    } while (other++ != own);
}

/* The same, less the products of the rows that leave. It rounds down, which the screen's margin covers. */
OUTLINE void load_staying_row(lrcd_cell *cell, const int64_t *sum, const lrcd_column *other,
                              const lrcd_column *own, int32_t rest, unsigned shift)
{
    const int32_t mean = own->mean;
    do {
        int64_t taken = LRCD_WHITE_ONLY ? 0 : (int64_t)mean * other->total + (int64_t)rest * other->mean;
        taken = add_dot(taken, own->leaving.quads, other->leaving.quads, LRCD_AHEAD);
        (cell++)->fixed = narrowed(*sum++ - taken, shift);
    } while (other++ != own);
}

INLINE unsigned load_reduced(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                             unsigned rows)
{
    lrcd_column *const columns = detector->state.columns;
    int32_t staying;

    if (rows) rows = gather(detector, track->window->length, rows);
    staying = (int32_t)(track->window->length - rows);
    for (unsigned i = 0, at = 0; i < CHANNELS(detector); at += ++i) {
        lrcd_column *const own = &columns[i];
        own->total = own->mean = 0;
        if (!LRCD_WHITE_ONLY && track->totals) {
            own->total = track->totals[i] - (rows ? total_of(own->leaving.values, LRCD_AHEAD) : 0);
            own->mean = (own->total + (own->total < 0 ? -staying : staying) / 2) / staying;
        }
        const int32_t rest = own->total - own->mean * staying;
        if (rows) load_staying_row(watch->matrix + at, track->sums + at, columns, own, rest, watch->shift);
        else load_centred_row(watch->matrix + at, track->sums + at, columns, own, rest, watch->shift);
    }
    return rows;
}

unsigned lrcd_load(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch, unsigned rows)
{
    const unsigned p = CHANNELS(detector);
    const int64_t *sums = track->sums;
    const unsigned shift = lrcd_bit_length(trace_of(sums, p) >> TRACE_BITS | 1u);
    lrcd_cell *cells = watch->matrix;

    ASSERT(shift <= 26u && rows <= LRCD_AHEAD && rows < track->window->length);
    if (LRCD_SMALL) rows = 0;
    watch->shift = (uint8_t)shift;
    watch->budget.fixed = 0;
    if (rows || is_centred(detector, watch)) return load_reduced(detector, track, watch, rows);
    for (const lrcd_cell *end = cells + LRCD_TRIANGLE(p); cells != end; cells++)
        cells->fixed = narrowed(*sums++ + (INT32_C(1) << (shift - 1u)), shift);
    return 0;
}
