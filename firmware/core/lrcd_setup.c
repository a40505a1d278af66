/* Lays the detector out in the caller's memory, resets it, and changes its thresholds. */
#include <string.h>

#include "lrcd_layer.h"

INLINE unsigned longest_of(const lrcd_profile *profile)
{
    return profile->windows[profile->window_count - 1].length;
}

INLINE bool is_calibrated(const lrcd_profile *profile) { return CONDITIONED(profile) || CENTRED(profile); }

COLD static uint32_t noise_view_bytes(const lrcd_profile *profile)
{
    uint32_t sides = 0;
    for (unsigned k = 0; k < 2u * profile->window_count; k++)
        sides += profile->windows[k / 2u].threshold[k % 2u] != 0;
    return LRCD_MEMORY_BYTES(profile->channel_count, longest_of(profile), (uint32_t)profile->window_count,
                             sides, (uint32_t)profile->order, (uint32_t)is_calibrated(profile));
}

COLD uint32_t lrcd_memory_bytes(const lrcd_profile *profile)
{
    const lrcd_views *views = profile->views;
    uint32_t most = noise_view_bytes(profile);
    if (!LRCD_WITH_VIEWS || !views) return most;
    for (unsigned k = 1; LRCD_WITH_REGIMES && k < views->regime_count; k++) {
        lrcd_profile view;
        lrcd_profile_point(&view, part_of(views, regimes_of(views)[k].image_at));
        if (noise_view_bytes(&view) > most) most = noise_view_bytes(&view);
    }
    return most + LRCD_VIEWS_BYTES(profile->channel_count, (uint32_t)views->gauge_count,
                                   (uint32_t)((lrcd_features(profile) & USES_TONES) != 0));
}

static void *take(uint8_t **cursor, size_t bytes)
{
    void *taken = *cursor;
    *cursor += bytes;
    return taken;
}

/* Widest first, so that everything is aligned. The filter's place depends only on what all regimes share. */
void lrcd_lay_out(lrcd_detector *detector, uint8_t *cursor)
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
    lrcd_init_unchecked(detector, profile, memory);
    return LRCD_OK;
}

void lrcd_init_unchecked(lrcd_detector *detector, const lrcd_profile *profile, uint64_t *memory)
{
    memset(detector, 0, sizeof *detector);
    detector->profile = profile;
    if (LRCD_WITH_VIEWS && profile->views) lrcd_layer_lay_out(detector, (uint8_t *)memory);
    lrcd_lay_out(detector, LAYERED(detector) ? detector->layer->memory : (uint8_t *)memory);
    lrcd_reset(detector);
}

void lrcd_unlatch_windows(lrcd_detector *detector)
{
    detector->state.over = detector->state.latched = 0;
    for (unsigned k = 0; k < 2u * detector->profile->window_count; k++) {
        lrcd_watch *watch = &detector->state.tracks[k / 2u].watches[k % 2u];
        watch->budget.fixed = 0;
        watch->latched = 0;
        watch->lead = 0;
        if (watch->threshold) watch->direction[0] = 1 << DIRECTION_BITS;
    }
}

static void clear(void *first, const void *end)
{
    memset(first, 0, (size_t)((const uint8_t *)end - (const uint8_t *)first));
}

void lrcd_clear_windows(lrcd_detector *detector)
{
    lrcd_state *state = &detector->state;
    clear(state->tracks[0].sums, state->vector);
    clear(state->innovations ? state->innovations : state->vector,
          state->exponents + (state->slots + 3u) / 4u);
    state->head = state->filled = state->wide = 0;
    state->guard.clipped = 0;
    state->guard.squeezed = 0;
    lrcd_unlatch_windows(detector);
}

COLD void lrcd_reset(lrcd_detector *detector)
{
    lrcd_state *state = &detector->state;
    if (LAYERED(detector)) lrcd_layer_reset(detector);
    if (state->followers) clear(state->followers, state->innovations);
    lrcd_clear_windows(detector);
    memset(&detector->event, 0, sizeof detector->event);
    memset(&state->guard, 0, sizeof state->guard);
    detector->samples = detector->invalid_samples = 0;
    state->strength = state->calm = 0;
    lrcd_gap(detector);
}

COLD int lrcd_set_threshold(lrcd_detector *detector, unsigned window, unsigned side, float threshold)
{
    lrcd_watch *watch = find_watch(detector, window, side);
    const uint32_t bits = bits_of(threshold), mantissa = mantissa_of(bits);
    const int exponent = (int)(bits >> 23) - 127; /* out of range for negative numbers, infinity and NaN */
    uint64_t length, level;

    if (!watch || exponent < -6 || exponent > (side == LRCD_SIDE_MAX ? 17 : 11)) return LRCD_ERROR_ARGUMENT;
    length = detector->profile->windows[window].length;
    /* The threshold is mantissa * 2^(exponent - 23), and the level length * 2^24 times that, or over that. */
    if (side == LRCD_SIDE_MAX) level = (length * mantissa << (exponent + 6)) >> 5;
    else level = (uint64_t)lrcd_divide((int64_t)(length << 50), mantissa) << 3 >> (exponent + 6);
    if (level < MIN_LEVEL || level >= MAX_LEVEL) return LRCD_ERROR_ARGUMENT;
    watch->threshold = level;
    watch->lead = 0;
    watch->budget.fixed = 0;
    return LRCD_OK;
}
