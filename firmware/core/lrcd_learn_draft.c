/* Writes the first draft: the running profile as an image, with one regime more or with its first alone.
 * Regimes come last in an image, so all else keeps its place, and the draft may overwrite the running one. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define HEADER_BYTES 32u
#define CHECKSUM_BYTES 4u
#define PADDED(bytes) (((bytes) + 7u) / 8u * 8u)

/* The node sees no switch, so it allows what calibration does for recordings that hold none: a ramp of
 * 256 samples. Noise in one direction waits only for the longest filter and one block of the tone view. */
#define UNSEEN_RAMP 256u
#define NARROW_GRACE (LRCD_MAX_ORDER + LRCD_TONE_BLOCK)
#define SETTLE 32u

SHARED static uint8_t *put(uint8_t *out, const void *bytes, size_t size)
{
    return size ? (uint8_t *)memmove(out, bytes, size) + size : out;
}

COLD static void write_view(const lrcd_learner *learner, uint8_t *out, const lrcd_profile *old)
{
    const size_t p = KEPT(learner), triangle = 2u * LRCD_TRIANGLE(p);
    uint8_t header[HEADER_BYTES] = {'L', 'R', 'C', 'P', 1, 0, 1};
    header[4] = old->views ? 2u : 1u;
    header[7] = old->centred;
    memcpy(header + 8, &old->input_count, 4);
    memcpy(header + 12, &old->hold, 12);
    header[GAIN_AT] = old->gain;
    out = put(out, header, sizeof header);
    out = put(out, old->windows, old->window_count * sizeof(lrcd_window));
    out = put(out, old->channels, p * sizeof(lrcd_channel));
    out = put(out, old->taps, 2u * p * ORDER(old));
    out = put(put(put(out, old->whitening, triangle), old->pattern, triangle), old->signature, triangle);
    put(out, old->leverage, 2u * p);
}

COLD static void allow_switches(lrcd_views *views, lrcd_regime_table *first)
{
    views->recovery = UNSEEN_RAMP + LRCD_MAX_ORDER;
    views->settle = SETTLE;
    views->restless = 2u * (3u * UNSEEN_RAMP + LRCD_MAX_ORDER);
    first->grace = UNSEEN_RAMP;
    first->narrow_grace = NARROW_GRACE;
}

/* The new regime starts as a copy of the first, at `at` in the views' block. */
COLD static void add_regime(lrcd_learner *learner, lrcd_views *views, uint32_t at, uint32_t view_bytes)
{
    uint8_t *block = (uint8_t *)views;
    lrcd_regime_table *first = learner->regime, *added = first + views->regime_count;
    if (views->regime_count++ == 1) allow_switches(views, first);
    *added = *first;
    added->image_at = at;
    added->image_size = (uint16_t)view_bytes;
    added->tightness = 0;
    learner->regime = added;
    learner->view = memcpy(block + at, learner->image, (size_t)PADDED(view_bytes));
    learner->view[4] = 1;
    if (LRCD_WITH_TONES && first->tones_at) {
        added->tones_at = at + PADDED(view_bytes);
        memcpy(block + added->tones_at, block + first->tones_at, KEPT(learner) * sizeof(lrcd_tone));
    }
    /* Until the end a step is measured from the first regime, so that it leaves room for the switch. */
    for (unsigned k = 0; k < views->gauge_count; k++) {
        lrcd_gauge *gauge = WRITABLE(lrcd_gauge, gauges_of(views) + k);
        if (gauge->mode != LRCD_GAUGE_STEP) continue;
        gauge->mode = LRCD_GAUGE_LEVEL;
        learner->step_gauges = (uint8_t)(learner->step_gauges | 1u << k);
    }
}

/* A new filter starts from no filter, and from the thresholds of white noise. */
COLD static void forget(lrcd_learner *learner)
{
    const lrcd_profile *draft = &learner->profile;
    const uint16_t *white = white_table_of(draft);
    memset(taps_of(learner), 0, 2u * KEPT(learner) * ORDER(draft));
    for (unsigned k = 0; white && k < 4u * draft->window_count; k++) {
        lrcd_window *window = learner->windows + k / 4u;
        ((uint64_t *)window)[k % 4u] = (uint64_t)((uint32_t)white[k] * window->length) * (k % 2u ? 256u : 16384u);
    }
}

bool lrcd_make_draft(lrcd_learner *learner, const lrcd_profile *old)
{
    const lrcd_views *views = old->views;
    const uint32_t p = KEPT(learner), channels_at = HEADER_BYTES + old->window_count * (uint32_t)sizeof(lrcd_window);
    const uint32_t view_bytes =
        channels_at + p * (uint32_t)sizeof(lrcd_channel) + 2u * p * (ORDER(old) + 1u) + 6u * LRCD_TRIANGLE(p);
    uint8_t *image = (uint8_t *)learner->image;
    lrcd_views *block = (lrcd_views *)(void *)(image + PADDED(view_bytes));
    uint32_t size = view_bytes, kept_bytes = 0, regimes_at = 0, regimes = 1;

    if (views) {
        regimes_at = kept_bytes = views->regimes_at;
        if (learner->way == ADDING) {
            if (!LRCD_WITH_REGIMES || views->regime_count == LRCD_MAX_REGIMES) return false;
            regimes += views->regime_count;
            regimes_at += PADDED(view_bytes) + (regimes_of(views)->tones_at ? p * (uint32_t)sizeof(lrcd_tone) : 0u);
        } else if (LRCD_WITH_REGIMES && views->regime_count > 1) {
            regimes_at = kept_bytes = regimes_of(views)[1].image_at;
        }
        size = PADDED(view_bytes) + regimes_at + PADDED(regimes * (uint32_t)sizeof(lrcd_regime_table));
    }
    learner->size = size + CHECKSUM_BYTES;
    if (learner->size > learner->image_bytes) return false;

    write_view(learner, image, old);
    learner->view = image;
    if (views) {
        memset(image + view_bytes, 0, (size_t)(PADDED(view_bytes) - view_bytes));
        learner->regime = (lrcd_regime_table *)(void *)((uint8_t *)block + regimes_at);
        memset(put((uint8_t *)learner->regime, regimes_of(views), (size_t)(regimes - ADDS(learner)) * sizeof(lrcd_regime_table)), 0, 4);
        put((uint8_t *)block, views, (size_t)kept_bytes);
        block->size = size - PADDED(view_bytes);
        block->regimes_at = regimes_at;
        if (ADDS(learner)) {
            memset(image + size - 4u, 0, (size_t)(regimes % 2u * 4u));
            add_regime(learner, block, kept_bytes, view_bytes);
        } else {
            block->regime_count = 1;
            if (learner->way == FROM_NOTHING && block->origin) block->origin = LRCD_LEARNT_FROM_NOTHING;
        }
        if (learner->regime->tones_at) learner->tones = WRITABLE(lrcd_tone, part_of(block, learner->regime->tones_at));
    }
    lrcd_profile_point(&learner->profile, image);
    if (views) learner->profile.views = block;
    learner->windows = (lrcd_window *)(void *)(learner->view + HEADER_BYTES);
    learner->channels = (lrcd_channel *)(void *)(learner->view + channels_at);
    /* Until there is a whitening, no sample can be told for a glitch. */
    learner->glitch = old->glitch;
    learner->view[GLITCH_AT] = learner->view[GLITCH_AT + 1u] = 0;
    if (learner->way != ADAPTING) forget(learner);
    return true;
}

#endif
