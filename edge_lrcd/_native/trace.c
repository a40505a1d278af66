/* Eigenvalues and scores for every sample of a block. Windows are queued and solved in batches. The core
 * rounds an eigenvalue to a grid, so a bracket within one cell gives its very answer; for the few that
 * straddle an edge, the core is asked. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "extremes.h"
#include "host.h"
#include "lrcd_layer.h"
#include "vectorised.h"

#define BOTH_SIDES 3u
#define CELL_MASK ((UINT64_C(1) << (52u - GRID_BITS)) - 1u) /* of a double */
#define BELOW_ONE (1 - 0x1p-24)

/* One window at one sample, and where its results go, if anywhere. */
typedef struct {
    double *eigenvalues, *score;
    uint64_t thresholds[2];
    unsigned length, window;
} job;

/* Jobs that want the same sides. */
typedef struct {
    job jobs[BATCH];
    batch *sums; /* the triangle, then the totals that centre it */
    unsigned count;
} queue;

struct host_tracer {
    queue queues[BOTH_SIDES];
    batch *matrix, *scratch;
    void *block;
    /* For asking the core. */
    int64_t sums[LRCD_TRIANGLE(LRCD_MAX_CHANNELS)];
    int32_t totals[LRCD_MAX_CHANNELS];
    lrcd_cell cells[LRCD_TRIANGLE(LRCD_MAX_CHANNELS)];
    int16_t directions[LRCD_MAX_WINDOWS][2][LRCD_MAX_CHANNELS];
};

host_tracer *host_tracer_new(const lrcd_profile *profile)
{
    const size_t p = profile->channel_count, size = LRCD_TRIANGLE(p) + p;
    host_tracer *tracer = calloc(1, sizeof *tracer);
    if (!tracer) return NULL;
    tracer->block = calloc((BOTH_SIDES + 1u) * size + 4u * p + 1u, sizeof(batch));
    if (!tracer->block) {
        free(tracer);
        return NULL;
    }
    tracer->matrix = aligned(tracer->block, sizeof(batch));
    for (size_t k = 0; k < BOTH_SIDES; k++) tracer->queues[k].sums = tracer->matrix + (k + 1u) * size;
    tracer->scratch = tracer->matrix + (BOTH_SIDES + 1u) * size;
    for (size_t k = 0; k < 2u * LRCD_MAX_WINDOWS; k++)
        tracer->directions[k / 2u][k % 2u][0] = 1 << DIRECTION_BITS;
    return tracer;
}

void host_tracer_free(host_tracer *tracer)
{
    if (tracer) free(tracer->block);
    free(tracer);
}

/* Centre the sums, and divide them by `unit`, which leaves a trace of at most p. */
VECTORISED static void prepare(batch *restrict matrix, const batch *restrict sums, size_t p,
                               const batch *lengths, batch *unit)
{
    const batch *totals = sums + LRCD_TRIANGLE(p);
    batch trace = {{0}}, scale, mean;
    for (size_t i = 0; i < p; i++)
        EACH_MATRIX() trace.at[lane] += sums[LRCD_TRIANGLE(i) + i].at[lane];
    EACH_MATRIX() unit->at[lane] = trace.at[lane] / (double)p + 1;
    EACH_MATRIX() scale.at[lane] = 1 / unit->at[lane];
    for (size_t i = 0; i < p; i++) {
        EACH_MATRIX() mean.at[lane] = totals[i].at[lane] / lengths->at[lane];
        for (size_t j = 0; j <= i; j++, matrix++, sums++)
            EACH_MATRIX()
                matrix->at[lane] = (sums->at[lane] - mean.at[lane] * totals[j].at[lane]) * scale.at[lane];
    }
}

static uint64_t double_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static double from_bits(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static float ask_core(host_tracer *tracer, const lrcd_detector *detector, const queue *from, unsigned lane,
                      unsigned side)
{
    const size_t p = CHANNELS(detector), cells = LRCD_TRIANGLE(p);
    const job *asked = &from->jobs[lane];
    const lrcd_window window = {.length = (uint16_t)asked->length};
    const lrcd_track track = {.window = &window, .sums = tracer->sums, .totals = tracer->totals};
    lrcd_watch watch = {
        .matrix = tracer->cells, .direction = tracer->directions[asked->window][side], .side = (uint8_t)side};
    for (size_t k = 0; k < cells; k++) tracer->sums[k] = (int64_t)from->sums[k].at[lane];
    for (size_t i = 0; i < p; i++) tracer->totals[i] = (int32_t)from->sums[cells + i].at[lane];
    return lrcd_find_eigenvalue(detector, &track, &watch);
}

static void deliver(const job *done, unsigned side, float eigenvalue)
{
    if (done->eigenvalues) done->eigenvalues[side] = eigenvalue;
    if (done->score) {
        /* The score so far is 1 or more just when the decision allows that. */
        const double own = lrcd_side_score(eigenvalue, done->length, side, done->thresholds[side]);
        const double allowed = *done->score < 1 && own > BELOW_ONE ? BELOW_ONE : own;
        if (allowed > *done->score) *done->score = allowed;
    }
}

static void flush(host_tracer *tracer, const lrcd_detector *detector, unsigned sides)
{
    queue *waiting = &tracer->queues[sides - 1u];
    const double p = CHANNELS(detector);
    bracket brackets[2];
    batch lengths, unit;

    if (!waiting->count) return;
    EACH_MATRIX() lengths.at[lane] = lane < waiting->count ? waiting->jobs[lane].length : LRCD_MAX_LENGTH;
    prepare(tracer->matrix, waiting->sums, CHANNELS(detector), &lengths, &unit);
    bracket_extremes(tracer->matrix, tracer->scratch, CHANNELS(detector), sides, brackets);
    for (unsigned side = 0; side < 2; side++) {
        for (unsigned lane = 0; sides >> side & 1u && lane < waiting->count; lane++) {
            /* The core rounds cells to 2^-28 of the trace, each step of its factorisation likewise, and the
             * mean. */
            const double margin = (2 * p + 4) * (p * unit.at[lane] * 0x1p-28 + 2) + p * lengths.at[lane];
            const double low = brackets[side].low.at[lane] * unit.at[lane] - margin;
            const double high = brackets[side].high.at[lane] * unit.at[lane] + margin;
            if (low > 0 && (double_bits(low) | CELL_MASK) == (double_bits(high) | CELL_MASK)) {
                const double middle = from_bits((double_bits(low) & ~CELL_MASK) + CELL_MASK / 2u + 1u);
                const uint64_t mean = double_bits(middle / (lengths.at[lane] * 0x1p24));
                deliver(&waiting->jobs[lane], side,
                        (float)from_bits(mean >> 29 << 29)); /* cut, as lrcd_ratio does */
            } else {
                deliver(&waiting->jobs[lane], side, ask_core(tracer, detector, waiting, lane, side));
            }
        }
    }
    waiting->count = 0;
}

static void enqueue(host_tracer *tracer, const lrcd_detector *detector, const job *wanted, unsigned sides,
                    const int32_t *totals)
{
    const size_t p = CHANNELS(detector), cells = LRCD_TRIANGLE(p);
    const int64_t *sums = detector->state.tracks[wanted->window].sums;
    queue *waiting = &tracer->queues[sides - 1u];
    const unsigned lane = waiting->count++;

    waiting->jobs[lane] = *wanted;
    for (size_t k = 0; k < cells; k++) waiting->sums[k].at[lane] = (double)sums[k];
    for (size_t i = 0; i < p; i++) waiting->sums[cells + i].at[lane] = totals ? totals[i] : 0;
    if (waiting->count == BATCH) flush(tracer, detector, sides);
}

static void enqueue_windows(host_tracer *tracer, const lrcd_detector *detector, double *eigenvalues,
                            double *score)
{
    const unsigned traced = eigenvalues ? root_of(detector)->window_count : 0u;
    for (unsigned k = 0; k < 2u * traced; k++) eigenvalues[k] = NAN;
    for (unsigned k = 0; k < detector->profile->window_count; k++) {
        const lrcd_track *track = &detector->state.tracks[k];
        const lrcd_watch *watches = track->watches;
        const job wanted = {k < traced ? eigenvalues + 2u * k : NULL,
                            score,
                            {watches[0].threshold, watches[1].threshold},
                            track->window->length,
                            k};
        unsigned sides =
            (watches[LRCD_SIDE_MAX].matrix ? 1u : 0u) | (watches[LRCD_SIDE_MIN].matrix ? 2u : 0u);
        if (detector->state.filled < wanted.length) break;
        if (track->totals) { /* the sides have different matrices */
            enqueue(tracer, detector, &wanted, 2u, track->totals);
            sides &= 1u;
        }
        if (sides) enqueue(tracer, detector, &wanted, sides, NULL);
    }
}

size_t host_trace(lrcd_detector *detector, host_tracer *tracer, const double *samples, size_t count,
                  uint8_t *flags, double *eigenvalues, double *scores)
{
    const lrcd_profile *root = root_of(detector);
    const int regime = lrcd_regime(detector);
    size_t at = 0;

    while (at < count) {
        flags[at] = (uint8_t)host_update(detector, samples + at * root->input_count);
        if (scores) scores[at] = lrcd_score_beside(detector, 0);
        enqueue_windows(tracer, detector, eigenvalues ? eigenvalues + at * 2u * root->window_count : NULL,
                        scores ? scores + at : NULL);
        if (flags[at++] & LRCD_ENDED || lrcd_regime(detector) != regime) break;
    }
    for (unsigned sides = 1; sides <= BOTH_SIDES; sides++) flush(tracer, detector, sides);
    return at;
}
