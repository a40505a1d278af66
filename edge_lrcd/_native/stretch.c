/* A node must decide as samples come; the host has them all. Over the next k rows, every window lies
 * between S less the k rows that leave and S plus the k that enter, so two factorisations prove all k
 * silent. Eight such proofs run side by side in vector lanes, and one that fails is split in eight. */
#include "stretch.h"

#include "lrcd_internal.h"
#include "vectorised.h"

#define LANES 8u
#define MAX_STRIDE 64u
#define DEPTHS 3u /* strides of up to 64, 8 and 1 */
#define EACH_LANE() for (unsigned lane = 0; lane < LANES; lane++)

/* Plain loops over this vectorise well at every width; one wide vector type does not. */
typedef struct {
    double at[LANES];
} lanes;

#define ADD_PRODUCT(sum, a, b)                                                                               \
    EACH_LANE() (sum).at[lane] += (a).at[lane] * (b).at[lane]
#define SUBTRACT_PRODUCT(sum, a, b)                                                                          \
    EACH_LANE() (sum).at[lane] -= (a).at[lane] * (b).at[lane]

static size_t sum_count(size_t p) { return LRCD_TRIANGLE(p) + p; }

/* Scratch: a tile of rows, the two bounds, and the sums after each lane at each depth. */
size_t stretch_scratch_bytes(unsigned channels)
{
    return (1 + MAX_STRIDE * channels + (2 + DEPTHS) * sum_count(channels)) * sizeof(lanes);
}

/* Products and totals of `stride` rows a lane, with zeros for rows past `count`. */
INLINE void sum_rows(lanes *sums, lanes *tile, const int32_t *rows, size_t p, size_t stride, size_t count,
                     bool totals)
{
    const lanes zero = {{0}};
    if (count == stride * LANES) {
        for (size_t at = 0; at < stride * p; at++) {
            EACH_LANE() tile[at].at[lane] = rows[lane * stride * p + at];
        }
    } else {
        for (size_t at = 0; at < stride * p; at++) {
            EACH_LANE()
                tile[at].at[lane] = lane * stride * p + at < count * p ? rows[lane * stride * p + at] : 0;
        }
    }
    for (size_t i = 0; i < p; i++) {
        /* Four columns at once hide the latency of the additions; the spare ones repeat the last. */
        for (size_t j = 0; j <= i; j += 4) {
            const size_t second = j + 1 < i ? j + 1 : i, third = j + 2 < i ? j + 2 : i,
                         fourth = j + 3 < i ? j + 3 : i;
            lanes a = zero, b = zero, c = zero, d = zero;
            for (const lanes *row = tile; row < tile + stride * p; row += p) {
                ADD_PRODUCT(a, row[i], row[j]);
                ADD_PRODUCT(b, row[i], row[second]);
                ADD_PRODUCT(c, row[i], row[third]);
                ADD_PRODUCT(d, row[i], row[fourth]);
            }
            sums[j] = a;
            sums[second] = b;
            sums[third] = c;
            sums[fourth] = d;
        }
        sums += i + 1;
    }
    for (size_t i = 0; totals && i < p; i++) {
        sums[i] = zero;
        for (size_t t = 0; t < stride; t++)
            EACH_LANE() sums[i].at[lane] += tile[t * p + i].at[lane];
    }
}

/* One bit for each lane in which the eigenvalue may reach the level. The margin is far above the
 * rounding of the core's exact test. Destroys the matrix. */
INLINE unsigned doubtful(lanes *matrix, lanes *solved, size_t p, const lanes *trace, double level,
                         double sign)
{
    lanes offset, *row = matrix;
    int64_t failed[LANES] = {0};
    unsigned bits = 0;
    EACH_LANE()
        offset.at[lane] = level + sign * (level / 256 + (double)p * (trace->at[lane] * 0x1p-26 + 8192));
    for (size_t i = 0; i < p; row += ++i) {
        const lanes *above = matrix;
        lanes pivot;
        EACH_LANE() pivot.at[lane] = row[i].at[lane] - offset.at[lane];
        for (size_t j = 0; j < i; above += ++j) {
            lanes value = row[j];
            for (size_t k = 0; k < j; k++) SUBTRACT_PRODUCT(value, above[k], solved[k]);
            solved[j] = value;
            EACH_LANE() row[j].at[lane] = value.at[lane] * above[j].at[lane];
            SUBTRACT_PRODUCT(pivot, value, row[j]);
        }
        EACH_LANE() failed[lane] |= !(sign * pivot.at[lane] > 1);
        EACH_LANE() row[i].at[lane] = 1 / pivot.at[lane];
    }
    EACH_LANE() bits |= (unsigned)failed[lane] << lane;
    return bits;
}

/* Try one proof a lane, and leave the sums after each lane in `after`. */
VECTORISED static unsigned try_lanes(const stretch_window *window, size_t first, size_t stride, size_t count,
                                     lanes *scratch, lanes *after)
{
    const size_t p = window->channels, cells = LRCD_TRIANGLE(p),
                 size = window->centred ? sum_count(p) : cells;
    lanes *tile = scratch, *upper = tile + MAX_STRIDE * p, *lower = upper + sum_count(p), trace = {{0}};
    const int32_t *entering = window->rows + first * p;
    unsigned failed = 0;

    sum_rows(upper, tile, entering, p, stride, count, window->centred);
    sum_rows(lower, tile, entering - window->length * p, p, stride, count, window->centred);
    for (size_t k = 0; k < size; k++) {
        double sum = window->sums[k];
        EACH_LANE() after[k].at[lane] = sum += upper[k].at[lane] - lower[k].at[lane];
    }
    for (size_t k = 0; k < size; k++) {
        /* A single row needs no bounds: the window after it is the only one. */
        const lanes entered = upper[k], left = lower[k];
        upper[k] = lower[k] = after[k];
        if (stride == 1) continue;
        EACH_LANE() upper[k].at[lane] += left.at[lane];
        EACH_LANE() lower[k].at[lane] -= entered.at[lane];
    }
    for (size_t i = 0; i < p; i++)
        EACH_LANE() trace.at[lane] += upper[LRCD_TRIANGLE(i) + i].at[lane];
    if (window->centred) {
        /* Dividing by the fewest rows that a lane keeps takes away the most. */
        const double share = 1.0 / (double)(window->length - (stride == 1 ? 0 : stride));
        lanes *cell = lower, mean;
        for (size_t i = 0; i < p; i++) {
            EACH_LANE() mean.at[lane] = lower[cells + i].at[lane] * share;
            for (size_t j = 0; j <= i; j++, cell++) SUBTRACT_PRODUCT(*cell, mean, lower[cells + j]);
        }
    }
    if (window->threshold[LRCD_SIDE_MAX] > 0)
        failed |= doubtful(upper, tile, p, &trace, window->threshold[LRCD_SIDE_MAX], -1);
    if (window->threshold[LRCD_SIDE_MIN] > 0)
        failed |= doubtful(lower, tile, p, &trace, window->threshold[LRCD_SIDE_MIN], 1);
    return failed;
}

static void take_lane(stretch_window *window, const lanes *after, size_t lane)
{
    const size_t p = window->channels, size = window->centred ? sum_count(p) : LRCD_TRIANGLE(p);
    for (size_t k = 0; k < size; k++) window->sums[k] = after[k].at[lane];
}

/* Like stretch_prove, for at most LANES * MAX_STRIDE rows from `first`. Counts the lanes that it splits. */
static size_t prove_lanes(stretch_window *window, size_t first, size_t count, lanes *scratch, lanes *after,
                          int *splits)
{
    const size_t stride = (count + LANES - 1) / LANES;
    const unsigned failed = try_lanes(window, first, stride, count, scratch, after);
    for (size_t lane = 0, start = 0; failed && start < count; lane++, start += stride) {
        const size_t part = count - start < stride ? count - start : stride;
        size_t proved;
        if (!(failed >> lane & 1u)) continue;
        if (lane) take_lane(window, after, lane - 1);
        if (stride == 1) return start;
        ++*splits;
        proved =
            prove_lanes(window, first + start, part, scratch, after + sum_count(window->channels), splits);
        if (proved < part) return start + proved;
    }
    take_lane(window, after, LANES - 1);
    return count;
}

size_t stretch_prove(stretch_window *window, size_t count, void *scratch)
{
    lanes *tile = aligned(scratch, sizeof(lanes));
    lanes *after = tile + MAX_STRIDE * window->channels + 2 * sum_count(window->channels);
    /* The min side needs rows that stay in the window. */
    const bool any_stride = window->threshold[LRCD_SIDE_MIN] == 0 || window->length / 2 > MAX_STRIDE;
    const unsigned widest = any_stride ? MAX_STRIDE : window->length / 2;
    size_t done = 0;
    while (done < count) {
        const size_t part = count - done < window->stride * LANES ? count - done : window->stride * LANES;
        int splits = 0;
        const size_t proved = prove_lanes(window, done, part, tile, after, &splits);
        done += proved;
        if (proved < part) break;
        /* Aim for one split in four tries. */
        window->trend += 1 - 4 * splits;
        if (window->trend >= 4 || window->trend <= -8) {
            const unsigned change = window->stride / 8 + 1;
            if (window->trend > 0 && window->stride + change <= widest) window->stride += change;
            if (window->trend < 0 && window->stride > change) window->stride -= change;
            window->trend = 0;
        }
    }
    return done;
}

void stretch_rewind(stretch_window *window, size_t from, size_t to)
{
    const size_t p = window->channels;
    for (; to < from; to++) {
        const int32_t *entered = window->rows + to * p, *left = entered - window->length * p;
        double *sum = window->sums;
        for (size_t i = 0; i < p; i++) {
            for (size_t j = 0; j <= i; j++)
                *sum++ += (double)left[i] * left[j] - (double)entered[i] * entered[j];
        }
        for (size_t i = 0; window->centred && i < p; i++) sum[i] += left[i] - entered[i];
    }
}
