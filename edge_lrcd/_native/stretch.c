/* A node must decide as samples come; the host has them all. Over the next k rows, every position of a window
 * lies within their union and holds their intersection, so two factorisations prove all k silent.
 *
 * The stretch is cut in eight, one part for each vector lane. A running sum of products passes along each
 * part, and is kept at every few rows. Any union or intersection, of any window, is then one subtraction.
 * Where a proof fails, its rows are tested one by one. */
#include "stretch.h"

#include <stdlib.h>

#include "lanes.h"

#define STEP 4u         /* rows that are added to the running sums at once */
#define MOST_MARKS 128u /* in the longest window; bounds the memory */
#define WIDEST_STRIDE 64u
/* The best stride leaves about one row to be tested alone for this many proofs. */
#define PROOFS_A_ROW 4
#define TREND_TO_ADAPT 512

typedef struct {
    size_t stride; /* marks for each proof */
    size_t proved; /* marks so far */
    long trend;
} pace;

struct stretch {
    pace paces[LRCD_MAX_WINDOWS];
    size_t spacing; /* rows between marks */
    size_t slots;   /* in the ring of marks */
    lanes *marks, *singles, *zeros, *tile;
    rough_lanes *matrix;
    double *sums;
    void *block;
    /* The stretch in hand. */
    const lrcd_detector *detector;
    const int32_t *rows;
    size_t part; /* rows in each lane */
    size_t lead; /* marks before a lane's first row */
    size_t silent;
};

static const int32_t NO_ROW[LRCD_MAX_CHANNELS];

static size_t divided_up(size_t count, size_t by) { return (count + by - 1) / by; }

stretch *stretch_new(const lrcd_profile *profile)
{
    const size_t p = profile->channel_count, size = sum_count(p);
    const size_t longest = profile->windows[profile->window_count - 1].length;
    stretch *prover = calloc(1, sizeof *prover);
    if (!prover) return NULL;
    prover->spacing = STEP * divided_up(longest, STEP * MOST_MARKS);
    prover->lead = divided_up(longest, prover->spacing);
    prover->slots = prover->lead + WIDEST_STRIDE / prover->spacing + 1;
    prover->block = malloc(((prover->slots + 4) * size + STEP * p + 1) * sizeof(lanes));
    if (!prover->block) {
        free(prover);
        return NULL;
    }
    prover->marks = aligned(prover->block, sizeof(lanes));
    prover->singles = prover->marks + prover->slots * size;
    prover->zeros = memset(prover->singles + size, 0, size * sizeof(lanes));
    prover->matrix = (rough_lanes *)(prover->zeros + size);
    prover->sums = (double *)(prover->zeros + 2 * size);
    prover->tile = prover->zeros + 3 * size;
    memset(prover->singles, 0, size * sizeof(lanes));
    for (size_t k = 0; k < profile->window_count; k++)
        prover->paces[k].stride = divided_up(8, prover->spacing);
    return prover;
}

void stretch_free(stretch *prover)
{
    if (prover) free(prover->block);
    free(prover);
}

INLINE lanes *mark_at(const stretch *prover, size_t mark)
{
    return prover->marks + mark % prover->slots * sum_count(CHANNELS(prover->detector));
}

/* Rows outside the stretch and its longest window count as zeros. */
INLINE const int32_t *row_at(const stretch *prover, ptrdiff_t at)
{
    const bool exists = at > -(ptrdiff_t)prover->detector->state.slots && at < (ptrdiff_t)prover->silent;
    return exists ? prover->rows + at * (ptrdiff_t)CHANNELS(prover->detector) : NO_ROW;
}

/* after = before + the STEP rows from `first` in each lane */
VECTORISED static void add_step(const stretch *prover, lanes *after, const lanes *before, ptrdiff_t first)
{
    const size_t p = CHANNELS(prover->detector);
    lanes *const tile = prover->tile;
    for (size_t lane = 0; lane < LANES; lane++) {
        const ptrdiff_t at = first + (ptrdiff_t)(lane * prover->part);
        const int32_t *a = row_at(prover, at), *b = row_at(prover, at + 1);
        const int32_t *c = row_at(prover, at + 2), *d = row_at(prover, at + 3);
        for (size_t i = 0; i < p; i++) {
            tile[STEP * i].at[lane] = a[i], tile[STEP * i + 1].at[lane] = b[i];
            tile[STEP * i + 2].at[lane] = c[i], tile[STEP * i + 3].at[lane] = d[i];
        }
    }
    for (const lanes *own = tile; own != tile + STEP * p; own += STEP) {
        for (const lanes *other = tile; other <= own; other += STEP, after++, before++)
            EACH_LANE()
                after->at[lane] = before->at[lane] + own[0].at[lane] * other[0].at[lane] +
                                  own[1].at[lane] * other[1].at[lane] + own[2].at[lane] * other[2].at[lane] +
                                  own[3].at[lane] * other[3].at[lane];
    }
    for (const lanes *own = tile; own != tile + STEP * p; own += STEP, after++, before++)
        EACH_LANE()
            after->at[lane] =
                before->at[lane] + own[0].at[lane] + own[1].at[lane] + own[2].at[lane] + own[3].at[lane];
}

/* One bit for each lane in which the eigenvalue may reach the side's threshold, between the bounds that
 * `spans` gives for each side. The margin covers the rounding both here and in the core's exact test. */
VECTORISED static unsigned doubtful(const stretch *prover, const lrcd_track *track, unsigned side,
                                    const span spans[2])
{
    const size_t p = CHANNELS(prover->detector);
    const float level = (float)track->watches[side].threshold, sign = side == LRCD_SIDE_MAX ? -1 : 1;
    rough_lanes offset;
    load_trace(&offset, spans[LRCD_SIDE_MAX], p);
    load_span(prover->matrix, prover->tile, spans[side], p, side == LRCD_SIDE_MIN && track->totals);
    EACH_LANE()
        offset.at[lane] =
            level +
            sign * (level / 256 + (float)(p + 2) * ((offset.at[lane] + (float)p * level) * 0x1p-22f + 8192));
    return failed_pivots(prover->matrix, prover->matrix + LRCD_TRIANGLE(p), p, &offset, sign);
}

VECTORISED static void slide(double *restrict sums, const int32_t *entering, const int32_t *leaving, size_t p)
{
    for (size_t i = 0; i < p; i++) {
        const double entered = entering[i], left = leaving[i];
        for (size_t j = 0; j <= i; j++) *sums++ += entered * entering[j] - left * leaving[j];
    }
    for (size_t i = 0; i < p; i++) sums[i] += entering[i] - leaving[i];
}

/* Tests the rows of one lane between two marks singly, and cuts the silence short at the first in doubt. */
static void test_singly(stretch *prover, const lrcd_track *track, unsigned side, size_t lane, size_t from,
                        size_t to)
{
    const size_t p = CHANNELS(prover->detector), length = track->window->length, spacing = prover->spacing;
    const size_t back = divided_up(length, spacing);
    const size_t first = lane * prover->part + (from - prover->lead) * spacing;
    const lanes *newer = mark_at(prover, from), *older = mark_at(prover, from - back);
    const span singles = {prover->singles, prover->zeros, length};

    for (size_t k = 0; k < sum_count(p); k++) prover->sums[k] = newer[k].at[lane] - older[k].at[lane];
    for (size_t age = back * spacing; age > length; age--)
        slide(prover->sums, NO_ROW, row_at(prover, (ptrdiff_t)first - (ptrdiff_t)age), p);
    for (size_t at = first, end = first + (to - from) * spacing; at < end && at < prover->silent;
         at += LANES) {
        unsigned failed;
        size_t count = 0;
        for (; count < LANES && at + count < end && at + count < prover->silent; count++) {
            const ptrdiff_t entering = (ptrdiff_t)(at + count);
            slide(prover->sums, row_at(prover, entering), row_at(prover, entering - (ptrdiff_t)length), p);
            for (size_t k = 0; k < sum_count(p); k++) prover->singles[k].at[count] = prover->sums[k];
        }
        failed = doubtful(prover, track, side, (span[]){singles, singles});
        while (count--) {
            if (failed >> count & 1u) prover->silent = at + count;
        }
    }
}

static void adapt(pace *own, size_t widest)
{
    if (own->trend >= TREND_TO_ADAPT && own->stride < widest) own->stride++;
    if (own->trend <= -TREND_TO_ADAPT && own->stride > 1) own->stride--;
    if (labs(own->trend) >= TREND_TO_ADAPT) own->trend = 0;
}

/* Proves a window silent from where its last proof ended up to the mark `to`. */
static void prove_to(stretch *prover, const lrcd_track *track, pace *own, size_t to)
{
    const size_t length = track->window->length, spacing = prover->spacing, from = own->proved;
    const size_t outer = from - divided_up(length, spacing), inner = to - length / spacing;
    const span spans[2] = {{mark_at(prover, to), mark_at(prover, outer), (to - outer) * spacing},
                           {mark_at(prover, from), mark_at(prover, inner), (from - inner) * spacing}};

    for (unsigned side = 0; side < 2; side++) {
        unsigned failed = ~0u;
        if (!track->watches[side].threshold) continue;
        if (side == LRCD_SIDE_MAX || inner < from) failed = doubtful(prover, track, side, spans);
        for (size_t lane = 0; lane < LANES; lane++) {
            if (lane * prover->part + (from - prover->lead) * spacing >= prover->silent) break;
            own->trend++;
            if (!(failed >> lane & 1u)) continue;
            own->trend -= PROOFS_A_ROW * (long)((to - from) * spacing);
            test_singly(prover, track, side, lane, from, to);
        }
    }
    own->proved = to;
    adapt(own, WIDEST_STRIDE / spacing);
}

size_t stretch_prove(stretch *prover, const lrcd_detector *detector, const int32_t *rows, size_t count)
{
    const size_t windows = detector->profile->window_count, spacing = prover->spacing, lead = prover->lead;
    const size_t last = lead + divided_up(count, LANES * spacing);

    prover->detector = detector;
    prover->rows = rows;
    prover->part = (last - lead) * spacing;
    prover->silent = count;
    for (size_t k = 0; k < windows; k++) prover->paces[k].proved = lead;
    memset(prover->marks, 0, sum_count(CHANNELS(detector)) * sizeof(lanes));
    for (size_t mark = 1; count && mark <= last; mark++) {
        const ptrdiff_t first = ((ptrdiff_t)mark - 1 - (ptrdiff_t)lead) * (ptrdiff_t)spacing;
        if (first >= (ptrdiff_t)prover->silent + (ptrdiff_t)WIDEST_STRIDE) break;
        for (size_t done = 0; done < spacing; done += STEP)
            add_step(prover, mark_at(prover, mark), mark_at(prover, done ? mark : mark - 1),
                     first + (ptrdiff_t)done);
        for (size_t k = 0; k < windows; k++) {
            pace *own = &prover->paces[k];
            if (mark == last || mark == own->proved + own->stride)
                prove_to(prover, &detector->state.tracks[k], own, mark);
        }
    }
    return prover->silent;
}

void stretch_settle(stretch *prover, lrcd_detector *detector, const int32_t *end)
{
    const size_t p = CHANNELS(detector), cells = LRCD_TRIANGLE(p);
    size_t age = 0;
    memset(prover->sums, 0, sum_count(p) * sizeof(double));
    for (size_t k = 0; k < detector->profile->window_count; k++) {
        lrcd_track *track = &detector->state.tracks[k];
        while (age < track->window->length) slide(prover->sums, end - ++age * p, NO_ROW, p);
        for (size_t cell = 0; cell < cells; cell++) track->sums[cell] = (int64_t)prover->sums[cell];
        for (size_t i = 0; track->totals && i < p; i++) track->totals[i] = (int32_t)prover->sums[cells + i];
        for (unsigned side = 0; side < 2; side++) track->watches[side].budget.fixed = 0;
    }
}
