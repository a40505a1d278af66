/* Runs a block. Outside events it takes samples through all but the windows, has stretch.c prove those
 * silent, and moves them on in one leap. Where that went too far, it goes back to a copy of the detector and
 * leaps less far. Every other sample goes through the core. The results and the state are the same either
 * way. */
#include <stdlib.h>
#include <string.h>

#include "host.h"
#include "run.h"
#include "stretch.h"

#define SHORTEST_LEAP 64u
#define USUAL_LEAP 4096u /* its rows stay in the cache */
#define LONGEST_LEAP (16u * LRCD_MAX_LENGTH)

struct host_leaper {
    lrcd_stand_in stand_in;
    stretch *prover;
    int32_t *rows; /* the ring, oldest first, then the rows ahead */
    int32_t *row;  /* the next of those */
    run *run;
    uint32_t origin[LONGEST_LEAP]; /* the sample behind each row ahead */
    lrcd_detector detector;        /* these two: as it was before looking ahead */
    void *memory;
    size_t memory_bytes;
    size_t reach; /* samples to try next; grows while leaps succeed */
    size_t rest;  /* samples to take singly first */
};

/* Keeps the row for later, in place of judging it. */
static unsigned put_off(lrcd_detector *detector, const int32_t *counts, bool judged)
{
    host_leaper *leaper = (host_leaper *)detector->state.stand_in;
    const unsigned flags = lrcd_condition(detector, counts);
    if (flags & LRCD_INVALID) detector->invalid_samples++;
    if (flags || !judged) return flags;
    host_read_row(detector, 0, leaper->row);
    leaper->row += CHANNELS(detector);
    return 0;
}

host_leaper *host_leaper_new(const lrcd_profile *profile)
{
    const size_t p = profile->channel_count, longest = profile->windows[profile->window_count - 1].length;
    host_leaper *leaper = calloc(1, sizeof *leaper);
    if (!leaper) return NULL;
    leaper->rows = malloc((longest + LONGEST_LEAP) * p * sizeof(int32_t));
    leaper->prover = stretch_new(profile);
    leaper->run = malloc(sizeof(run) + p * sizeof(run_channel));
    leaper->memory_bytes = lrcd_memory_bytes(profile);
    leaper->memory = malloc(leaper->memory_bytes);
    if (!leaper->rows || !leaper->prover || !leaper->run || !leaper->memory) {
        host_leaper_free(leaper);
        return NULL;
    }
    leaper->stand_in.watch = put_off;
    leaper->reach = 4 * SHORTEST_LEAP;
    return leaper;
}

void host_leaper_free(host_leaper *leaper)
{
    if (!leaper) return;
    free(leaper->rows);
    stretch_free(leaper->prover);
    free(leaper->run);
    free(leaper->memory);
    free(leaper);
}

/* The caller's memory starts with the layer or, without one, with the tracks. */
static void *memory_of(const lrcd_detector *detector)
{
    return detector->layer ? (void *)detector->layer : (void *)detector->state.tracks;
}

/* No view is tripped or in doubt, and the windows are full. */
static bool is_quiet(const lrcd_detector *detector)
{
    const lrcd_state *state = &detector->state;
    const lrcd_layer *layer = detector->layer;
    if (state->strength || state->latched || state->guard.frozen || state->filled + 1u < state->slots)
        return false;
    return !layer || !(layer->course.doubt || layer->course.recovery);
}

/* Takes up to `count` samples as if the windows were silent, and leaves their rows. Returns how many it took
 * before one that stirred something. If those are not all, the detector has gone further. */
static size_t look_ahead(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                         uint8_t *flags, size_t *rows)
{
    const size_t p = CHANNELS(detector), inputs = detector->profile->input_count;
    int32_t *ahead = leaper->rows + (detector->state.slots - 1u) * p;
    size_t at = 0, singly_until = 0;

    memset(flags, 0, count);
    detector->state.stand_in = &leaper->stand_in;
    for (*rows = 0; at < count;) {
        int32_t *row = leaper->row = ahead + *rows * p;
        if (at >= singly_until && count - at >= RUN && can_take_run(detector)) {
            const size_t taken = take_run(detector, leaper->run, samples + at * inputs, row);
            if (taken == RUN_TRIPPED) break;
            for (size_t t = 0; t < taken; t++) leaper->origin[*rows + t] = (uint32_t)(at + t);
            *rows += taken;
            at += taken;
            /* A run that ends early has cost a whole one. */
            singly_until = at + (taken == RUN ? 0 : taken < 4 ? RUN / 4 : 1);
        } else {
            flags[at] = (uint8_t)host_update(detector, samples + at * inputs);
            if (!is_quiet(detector)) break;
            if (leaper->row != row) leaper->origin[(*rows)++] = (uint32_t)at;
            at++;
        }
    }
    detector->state.stand_in = NULL;
    return at;
}

static void go_back(lrcd_detector *detector, const host_leaper *leaper)
{
    *detector = leaper->detector;
    memcpy(memory_of(detector), leaper->memory, leaper->memory_bytes);
}

static size_t leap(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                   uint8_t *flags)
{
    const size_t p = CHANNELS(detector), longest = detector->state.slots - 1u;
    size_t taken, rows, proved;

    for (size_t k = 0; k < longest; k++)
        host_read_row(detector, (unsigned)(longest - k), leaper->rows + k * p);
    leaper->detector = *detector;
    memcpy(leaper->memory, memory_of(detector), leaper->memory_bytes);
    taken = look_ahead(detector, leaper, samples, count, flags, &rows);
    if (taken < count) go_back(detector, leaper);
    proved = stretch_prove(leaper->prover, detector, leaper->rows + longest * p, rows);
    if (proved < rows) taken = leaper->origin[proved];
    if (taken < count) {
        go_back(detector, leaper);
        look_ahead(detector, leaper, samples, taken, flags, &rows);
        ASSERT(rows == proved);
    }
    stretch_settle(leaper->prover, detector, leaper->rows + (longest + proved) * p);
    for (size_t k = proved > longest ? proved - longest : 0; k < proved; k++)
        host_push_row(detector, leaper->rows + (longest + k) * p);
    return taken;
}

size_t host_run(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                uint8_t *flags)
{
    const lrcd_state *state = &detector->state;
    const size_t inputs = detector->profile->input_count, longest = state->slots - 1u;
    const size_t shortest = SHORTEST_LEAP + longest / 4; /* a leap first goes over the ring */
    /* Each of the prover's lanes goes over a whole window first, which only a long leap repays. */
    const size_t furthest = 16 * longest > USUAL_LEAP ? 16 * longest : USUAL_LEAP;
    const int regime = lrcd_regime(detector);
    size_t at = 0;

    while (at < count) {
        if (!leaper->rest && count - at >= shortest && is_quiet(detector)) {
            const size_t reach = leaper->reach > shortest ? leaper->reach : shortest;
            const size_t tried = count - at < reach ? count - at : reach;
            const size_t taken = leap(detector, leaper, samples + at * inputs, tried, flags + at);
            at += taken;
            leaper->reach = taken < tried ? reach / 4 : 2 * reach < furthest ? 2 * reach : furthest;
            leaper->rest = taken < tried ? shortest / 2 : 0;
        } else {
            flags[at] = (uint8_t)host_update(detector, samples + at * inputs);
            if (leaper->rest) leaper->rest--;
            if (flags[at++] & LRCD_ENDED || lrcd_regime(detector) != regime) break;
        }
    }
    return at;
}
