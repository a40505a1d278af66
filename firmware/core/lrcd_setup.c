/* Lays the detector out in the caller's memory, resets it, and changes its thresholds. */
#include <string.h>

#include "lrcd_internal.h"

INLINE unsigned longest_of(const lrcd_profile *profile)
{
    return profile->windows[profile->window_count - 1].length;
}

INLINE bool is_calibrated(const lrcd_profile *profile) { return CONDITIONED(profile) || CENTRED(profile); }

COLD uint32_t lrcd_memory_bytes(const lrcd_profile *profile)
{
    uint32_t sides = 0;
    for (unsigned k = 0; k < 2u * profile->window_count; k++)
        sides += profile->windows[k / 2u].threshold[k % 2u] != 0;
    return LRCD_MEMORY_BYTES(profile->channel_count, longest_of(profile), (uint32_t)profile->window_count,
                             sides, (uint32_t)profile->order, (uint32_t)is_calibrated(profile));
}

static void *take(uint8_t **cursor, size_t bytes)
{
    void *taken = *cursor;
    *cursor += bytes;
    return taken;
}

/* Widest first, so that everything is aligned. */
static void lay_out(lrcd_detector *detector, uint8_t *cursor)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_state *state = &detector->state;
    const size_t p = CHANNELS(detector), cells = LRCD_TRIANGLE(p), windows = profile->window_count;
    int64_t *sums;

    state->slots = (uint16_t)(longest_of(profile) + 1u);
    state->tracks = take(&cursor, windows * sizeof(lrcd_track));
    memset(state->tracks, 0, windows * sizeof(lrcd_track));
    sums = take(&cursor, windows * cells * sizeof(int64_t));
    state->columns = take(&cursor, p * sizeof(lrcd_column));
    state->vector = (int32_t *)(void *)state->columns;
    if (CONDITIONED(profile)) {
        state->followers = take(&cursor, p * sizeof(lrcd_follower));
        state->history = take(&cursor, p * profile->order * sizeof(int32_t));
        state->innovations = take(&cursor, p * sizeof(int32_t));
        for (size_t i = 0; i < p; i++) state->drifts |= profile->channels[i].drift;
    }
    for (size_t k = 0; k < windows; k++) {
        lrcd_track *track = &state->tracks[k];
        track->window = &profile->windows[k];
        track->sums = sums + k * cells;
        if (CENTRED(profile) && track->window->threshold[LRCD_SIDE_MIN]) {
            track->totals = take(&cursor, p * sizeof(int32_t));
        }
        for (unsigned side = 0; side < 2; side++) {
            lrcd_watch *watch = &track->watches[side];
            watch->side = (uint8_t)side;
            watch->threshold = track->window->threshold[side];
            if (watch->threshold) watch->matrix = take(&cursor, cells * sizeof(lrcd_cell));
        }
    }
    for (size_t k = 0; k < 2u * windows; k++) {
        lrcd_watch *watch = &state->tracks[k / 2u].watches[k % 2u];
        if (watch->threshold) watch->direction = take(&cursor, p * sizeof(int16_t));
    }
    state->ring = take(&cursor, state->slots * p * sizeof(int16_t));
    state->exponents = cursor;
}

COLD int lrcd_init(lrcd_detector *detector, const lrcd_profile *profile, uint64_t *memory, size_t bytes)
{
    const int status = lrcd_profile_check(profile);
    if (status != LRCD_OK) return status;
    if (bytes < lrcd_memory_bytes(profile)) return LRCD_ERROR_MEMORY;
    memset(detector, 0, sizeof *detector);
    detector->profile = profile;
    lay_out(detector, (uint8_t *)memory);
    lrcd_reset(detector);
    return LRCD_OK;
}

COLD void lrcd_reset(lrcd_detector *detector)
{
    const lrcd_profile *profile = detector->profile;
    lrcd_state *state = &detector->state;
    uint8_t *first = (uint8_t *)state->tracks[0].sums, *last = state->exponents + (state->slots + 3u) / 4u;

    memset(first, 0, (size_t)(last - first));
    memset(&detector->event, 0, sizeof detector->event);
    memset(&state->guard, 0, sizeof state->guard);
    detector->samples = detector->invalid_samples = 0;
    state->guard.settling = profile->order;
    state->strength = state->calm = 0;
    state->head = state->filled = state->wide = 0;
    state->over = state->latched = 0;
    for (unsigned k = 0; k < 2u * profile->window_count; k++) {
        lrcd_watch *watch = &state->tracks[k / 2u].watches[k % 2u];
        watch->budget.fixed = 0;
        watch->latched = 0;
        watch->lead = 0;
        if (watch->threshold) watch->direction[0] = 1 << DIRECTION_BITS;
    }
}

COLD int lrcd_set_threshold(lrcd_detector *detector, unsigned window, unsigned side, float threshold)
{
    lrcd_watch *watch = find_watch(detector, window, side);
    const uint32_t bits = bits_of(threshold), mantissa = (bits & UINT32_C(0x7fffff)) | UINT32_C(0x800000);
    const int exponent = (int)(bits >> 23) - 127; /* out of range for negative numbers, infinity and NaN */
    uint64_t length, level;

    if (!watch || exponent < -6 || exponent > (side == LRCD_SIDE_MAX ? 17 : 11)) return LRCD_ERROR_ARGUMENT;
    length = detector->profile->windows[window].length;
    if (side == LRCD_SIDE_MAX) level = (length * mantissa << (exponent + 6)) >> 5;
    else level = (uint64_t)lrcd_divide((int64_t)(length << 50), mantissa) << 3 >> (exponent + 6);
    if (level < MIN_LEVEL || level >= MAX_LEVEL) return LRCD_ERROR_ARGUMENT;
    watch->threshold = level;
    watch->lead = 0;
    watch->budget.fixed = 0;
    return LRCD_OK;
}
