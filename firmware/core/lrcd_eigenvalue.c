/* The eigenvalue on request. Iteration finds it, and factorisations confirm which cell of a fixed
 * logarithmic grid holds it, so the answer depends on the window and not on the warm start. */
#include <string.h>

#include "lrcd_internal.h"

#define FINEST_BITS 3u /* no cell is finer than the rounding of the matrix */
#define FIRST_STRIDE 8

/* The grid is that of a small float: GRID_BITS bits of mantissa under a count of octaves. So cells are
 * numbered in order, and each is the same share of its value wide. edge_of gives where one starts. */
static int32_t cell_of(int32_t units)
{
    const uint32_t steps = (uint32_t)units >> FINEST_BITS;
    const unsigned octave = lrcd_bit_length(steps >> (GRID_BITS + 1u));
    return (int32_t)(((uint32_t)octave << GRID_BITS) + (steps >> octave));
}

static int32_t edge_of(int32_t cell)
{
    const int32_t octave = cell >> (GRID_BITS + 1u) ? (cell >> GRID_BITS) - 1 : 0;
    return (cell - (octave << GRID_BITS)) << (octave + (int32_t)FINEST_BITS);
}

/* Edges are counted outward, the way the alarm lies. The eigenvalue is always at or past `inner` and
 * short of `outer`. */
static int32_t find_cell(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    const int32_t outward = watch->side == LRCD_SIDE_MAX ? 1 : -1, top = cell_of(MAX_UNITS);
    int32_t inner = outward > 0 ? 0 : -top, outer = outward > 0 ? top : 0, stride = FIRST_STRIDE;

    for (unsigned round = 0; outer - inner > 1; round++) {
        const int32_t quotient = lrcd_rayleigh_step(detector, track, watch);
        /* Back off by the rounding of the factorisation, which has the last word. */
        const int32_t shown =
            outward > 0 ? cell_of(quotient > 2 ? quotient - 2 : 0) : -cell_of(quotient + 2) - 1;
        int32_t edge;
        unsigned row;
        if (shown > inner) inner = shown < outer ? shown : outer - 1;
        if (outer - inner == 1) break;
        /* Late rounds only bisect, which bounds the time. */
        edge = round < 8u && stride < (outer - inner) / 2 ? inner + stride : inner + (outer - inner) / 2;
        row = lrcd_factorise(detector, watch, edge_of(outward * edge));
        if (row == p) {
            outer = edge;
            stride = 1;
            if (outer - inner > 1) lrcd_inverse_step(detector, watch);
        } else {
            inner = edge;
            stride *= 4;
            lrcd_restart_direction(detector, watch, row);
        }
    }
    return outward > 0 ? inner : -outer;
}

float lrcd_find_eigenvalue(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const int32_t cell = find_cell(detector, track, watch);
    return lrcd_ratio(cell ? (uint64_t)(edge_of(cell) + edge_of(cell + 1)) << watch->shift : 0u,
                      (uint64_t)track->window->length << (2 * SAMPLE_BITS + 1));
}

int lrcd_eigenvalue(lrcd_detector *detector, unsigned window, unsigned side, float *eigenvalue)
{
    int16_t held[LRCD_MAX_KEPT];
    const size_t bytes = CHANNELS(detector) * sizeof held[0];
    lrcd_watch *watch = find_watch(detector, window, side);
    const lrcd_track *track;

    if (!watch) return LRCD_ERROR_ARGUMENT;
    track = &detector->state.tracks[window];
    if (detector->state.filled < track->window->length) return LRCD_ERROR_FILLING;
    /* A latched direction feeds the event, which must not depend on who asked what. */
    memcpy(held, watch->direction, bytes);
    *eigenvalue = lrcd_find_eigenvalue(detector, track, watch);
    if (watch->latched) memcpy(watch->direction, held, bytes);
    return LRCD_OK;
}
