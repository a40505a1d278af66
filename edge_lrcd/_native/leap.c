/* Runs a block. Outside events it conditions samples ahead, has stretch.c prove them silent, and moves
 * the detector over them in one leap; every other sample goes through the core. The results and the
 * state are the same either way. */
#include <stdlib.h>
#include <string.h>

#include "host.h"
#include "lrcd_internal.h"
#include "ordinary.h"
#include "stretch.h"

#define SHORTEST_LEAP 64u
#define LONGEST_LEAP 16384u

struct host_leaper {
    stretch_window windows[LRCD_MAX_WINDOWS];
    int32_t *rows; /* the ring, oldest first, then the rows ahead */
    double *sums;  /* of all windows */
    void *scratch;
    uint32_t origin[LONGEST_LEAP]; /* the sample behind each row ahead */
    lrcd_guard guard;              /* these three: conditioning as it was before looking ahead */
    lrcd_follower followers[LRCD_MAX_CHANNELS];
    int32_t history[LRCD_MAX_CHANNELS * LRCD_MAX_ORDER];
    size_t reach; /* samples to try next; grows while leaps succeed */
    size_t rest;  /* samples to take singly first */
};

host_leaper *host_leaper_new(const lrcd_profile *profile)
{
    const size_t p = profile->channel_count, longest = profile->windows[profile->window_count - 1].length;
    host_leaper *leaper = calloc(1, sizeof *leaper);
    if (!leaper) return NULL;
    leaper->rows = malloc((longest + LONGEST_LEAP) * p * sizeof(int32_t));
    leaper->sums = malloc(profile->window_count * (LRCD_TRIANGLE(p) + p) * sizeof(double));
    leaper->scratch = malloc(stretch_scratch_bytes((unsigned)p));
    if (!leaper->rows || !leaper->sums || !leaper->scratch) {
        host_leaper_free(leaper);
        return NULL;
    }
    for (size_t k = 0; k < profile->window_count; k++) {
        stretch_window *window = &leaper->windows[k];
        window->rows = leaper->rows + longest * p;
        window->channels = (unsigned)p;
        window->length = profile->windows[k].length;
        window->sums = leaper->sums + k * (LRCD_TRIANGLE(p) + p);
        window->stride = window->length < 256 ? window->length / 16 + 1 : 16;
    }
    leaper->reach = 4 * SHORTEST_LEAP;
    return leaper;
}

void host_leaper_free(host_leaper *leaper)
{
    if (!leaper) return;
    free(leaper->rows);
    free(leaper->sums);
    free(leaper->scratch);
    free(leaper);
}

static void copy_conditioning(lrcd_detector *detector, host_leaper *leaper, bool back)
{
    lrcd_state *state = &detector->state;
    const size_t p = CHANNELS(detector);
    void *live[] = {&state->guard, state->followers, state->history};
    void *kept[] = {&leaper->guard, leaper->followers, leaper->history};
    const size_t bytes[] = {sizeof(lrcd_guard), p * sizeof(lrcd_follower),
                            p * detector->profile->order * sizeof(int32_t)};
    for (size_t k = 0; k < (CONDITIONED(detector->profile) ? 3u : 1u); k++)
        memcpy(back ? live[k] : kept[k], back ? kept[k] : live[k], bytes[k]);
}

/* Condition up to *count samples, and return the number of rows. Cuts *count short before a sample that
 * might start an event by itself. */
static size_t look_ahead(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t *count,
                         uint8_t *flags)
{
    const lrcd_profile *profile = detector->profile;
    const size_t p = profile->channel_count;
    int32_t *ahead = leaper->rows + (detector->state.slots - 1u) * p, *counts = detector->state.vector;
    size_t at = 0, rows = 0, singly_until = 0;

    memset(flags, 0, *count);
    while (at < *count && detector->state.guard.starved + 1u < profile->invalid_after) {
        const double *sample = samples + at * profile->input_count;
        unsigned status;
        if (at >= singly_until && *count - at >= ORDINARY_RUN) {
            size_t taken = condition_ordinary(detector, sample, ahead + rows * p);
            /* A run that ends early has cost a whole one. */
            singly_until = at + taken + (taken == ORDINARY_RUN ? 0 : taken < 4 ? ORDINARY_RUN / 2 : 1);
            while (taken--) leaper->origin[rows++] = (uint32_t)at++;
            continue;
        }
        host_counts(profile, sample, counts);
        status = lrcd_condition(detector, counts);
        if (detector->state.guard.frozen) break;
        if (!status) {
            host_read_row(detector, 0, ahead + rows * p);
            leaper->origin[rows++] = (uint32_t)at;
        }
        flags[at++] = (uint8_t)(status & ~SKIPPED);
    }
    *count = at;
    return rows;
}

/* Move the windows over as many rows as all of them prove silent. */
static size_t prove_windows(lrcd_detector *detector, host_leaper *leaper, size_t rows)
{
    const size_t p = CHANNELS(detector), cells = LRCD_TRIANGLE(p), windows = detector->profile->window_count;
    size_t reached[LRCD_MAX_WINDOWS];
    for (size_t k = 0; k < windows; k++) {
        const lrcd_track *track = &detector->state.tracks[k];
        stretch_window *window = &leaper->windows[k];
        window->centred = track->totals != NULL;
        for (unsigned side = 0; side < 2; side++)
            window->threshold[side] = (double)track->watches[side].threshold;
        for (size_t cell = 0; cell < cells; cell++) window->sums[cell] = (double)track->sums[cell];
        for (size_t i = 0; window->centred && i < p; i++) window->sums[cells + i] = track->totals[i];
        rows = reached[k] = stretch_prove(window, rows, leaper->scratch);
    }
    for (size_t k = 0; k < windows; k++) {
        lrcd_track *track = &detector->state.tracks[k];
        stretch_window *window = &leaper->windows[k];
        stretch_rewind(window, reached[k], rows);
        for (size_t cell = 0; cell < cells; cell++) track->sums[cell] = (int64_t)window->sums[cell];
        for (size_t i = 0; window->centred && i < p; i++) track->totals[i] = (int32_t)window->sums[cells + i];
        for (unsigned side = 0; side < 2; side++) track->watches[side].budget.fixed = 0;
    }
    return rows;
}

static size_t leap(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                   uint8_t *flags)
{
    const size_t p = CHANNELS(detector), longest = detector->state.slots - 1u;
    size_t taken = count, rows, proved;

    for (size_t k = 0; k < longest; k++)
        host_read_row(detector, (unsigned)(longest - k), leaper->rows + k * p);
    copy_conditioning(detector, leaper, false);
    rows = look_ahead(detector, leaper, samples, &taken, flags);
    proved = prove_windows(detector, leaper, rows);
    if (proved < rows) taken = leaper->origin[proved];
    if (taken < count) { /* conditioning has gone too far, and cannot run backwards */
        copy_conditioning(detector, leaper, true);
        look_ahead(detector, leaper, samples, &taken, flags);
    }
    for (size_t k = proved > longest ? proved - longest : 0; k < proved; k++)
        host_push_row(detector, leaper->rows + (longest + k) * p);
    for (size_t k = 0; proved < taken && k < taken; k++)
        detector->invalid_samples += (flags[k] & LRCD_INVALID) != 0;
    detector->samples += taken;
    return taken;
}

size_t host_run(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count,
                uint8_t *flags)
{
    const lrcd_state *state = &detector->state;
    const size_t inputs = detector->profile->input_count, longest = state->slots - 1u;
    const size_t shortest = SHORTEST_LEAP + longest / 8; /* a leap first copies the ring */
    const size_t furthest =
        longest > 512 ? LONGEST_LEAP : LONGEST_LEAP / 4; /* the less, the more is in cache */
    const int regime = lrcd_regime(detector);
    size_t at = 0;

    while (at < count) {
        if (!detector->layer && !leaper->rest && !state->strength && state->filled >= longest && count - at >= shortest) {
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
