/* Makes the image a first draft, with one regime more or with its first alone. Regimes come last in an image,
 * so all else keeps its place. */
#include <string.h>

#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING

#define HEADER_BYTES 32u
#define VERSION_AT 4u
#define PADDED(bytes) (((bytes) + 7u) / 8u * 8u)

/* The node sees no switch, so it allows what calibration does for recordings that hold none: a ramp of
 * 256 samples. Noise in one direction waits only for the longest filter and one block of the tone view. */
#define UNSEEN_RAMP 256u
#define NARROW_GRACE (LRCD_MAX_ORDER + LRCD_TONE_BLOCK)
#define SETTLE 32u

COLD static void allow_switches(lrcd_views *views, lrcd_regime_table *first)
{
    views->recovery = UNSEEN_RAMP + LRCD_MAX_ORDER;
    views->settle = SETTLE;
    views->restless = 2u * (3u * UNSEEN_RAMP + LRCD_MAX_ORDER);
    first->grace = UNSEEN_RAMP;
    first->narrow_grace = NARROW_GRACE;
}

/* Moves the list of regimes to `at`, where the block then ends with `count` of them. */
SHARED static bool move_regimes(lrcd_learner *learner, lrcd_views *views, uint32_t at, unsigned count)
{
    const uint32_t bytes = PADDED(count * (uint32_t)sizeof(lrcd_regime_table));
    const uint32_t size = learner->size - views->size + at + bytes;
    uint8_t *list = (uint8_t *)views + at;
    if (size > learner->image_bytes || count > LRCD_MAX_REGIMES) return false;
    memmove(list, regimes_of(views), (count > 1u ? count - 1u : 1u) * sizeof(lrcd_regime_table));
    memset(list + bytes - 4u, 0, 4u);
    learner->size = size;
    views->size = at + bytes;
    views->regimes_at = at;
    views->regime_count = (uint8_t)count;
    return true;
}

/* The new regime starts as a copy of the first. */
INLINE bool add_regime(lrcd_learner *learner, lrcd_views *views)
{
    uint8_t *block = (uint8_t *)views;
    const uint32_t at = views->regimes_at, view_bytes = (uint32_t)(block - learner->view);
    const uint32_t tones_at = regimes_of(views)->tones_at;
    const size_t tone_bytes = tones_at ? KEPT(learner) * sizeof(lrcd_tone) : 0u;
    lrcd_regime_table *first, *added;

    if (!move_regimes(learner, views, at + view_bytes + (uint32_t)tone_bytes, views->regime_count + 1u))
        return false;
    first = WRITABLE(lrcd_regime_table, regimes_of(views));
    if (views->regime_count == 2) allow_switches(views, first);
    added = memmove(first + views->regime_count - 1, first, sizeof *first);
    added->image_at = at;
    added->image_size =
        (uint16_t)((const uint8_t *)(learner->profile.leverage + KEPT(learner)) - learner->view);
    if (tones_at) added->tones_at = at + view_bytes;
    memmove(block + at + view_bytes, block + tones_at, tone_bytes);
    learner->view = memmove(block + at, learner->view, (size_t)view_bytes);
    learner->view[VERSION_AT] = 1;
    /* Until the end a step is measured from the first regime, so that it leaves room for the switch. */
    for (unsigned k = 0; k < views->gauge_count; k++) {
        if (gauge_at(learner, k)->mode != LRCD_GAUGE_STEP) continue;
        gauge_at(learner, k)->mode = LRCD_GAUGE_LEVEL;
        learner->step_gauges = (uint8_t)(learner->step_gauges | 1u << k);
    }
    return true;
}

/* A new filter starts from no filter, and from the thresholds of white noise. */
INLINE void forget(lrcd_learner *learner)
{
    const lrcd_profile *draft = &learner->profile;
    const uint16_t *white = white_table_of(draft);
    memset(taps_of(learner), 0, 2u * KEPT(learner) * ORDER(draft));
    for (unsigned k = 0; white && k < 4u * draft->window_count; k++) {
        lrcd_window *window = learner->windows + k / 4u;
        ((uint64_t *)window)[k % 4u] = (uint64_t)((uint32_t)white[k] << (k % 2u ? 8 : 14)) * window->length;
    }
}

bool lrcd_make_draft(lrcd_learner *learner)
{
    lrcd_views *views = WRITABLE(lrcd_views, learner->profile.views);
    learner->view = (uint8_t *)learner->image;
    if (learner->way == ADDING) {
        if (!LRCD_WITH_REGIMES || !add_regime(learner, views)) return false;
    } else if (!ADAPTS(learner)) {
        if (LRCD_WITH_REGIMES && views->regime_count > 1)
            move_regimes(learner, views, regimes_of(views)[1].image_at, 1);
        if (views->origin) views->origin = LRCD_LEARNT_FROM_NOTHING;
    }
    if (LRCD_WITH_VIEWS && views) {
        learner->regime =
            WRITABLE(lrcd_regime_table, regimes_of(views) + (ADDS(learner) ? views->regime_count - 1 : 0));
        if (learner->regime->tones_at)
            learner->tones = WRITABLE(lrcd_tone, part_of(views, learner->regime->tones_at));
    }
    learner->windows = (lrcd_window *)(void *)(learner->view + HEADER_BYTES);
    learner->channels = (lrcd_channel *)(learner->windows + learner->profile.window_count);
    /* Until there is a whitening, no sample can be told for a glitch. */
    learner->glitch = learner->profile.glitch;
    memset(learner->view + GLITCH_AT, 0, sizeof(uint16_t));
    if (!ADAPTS(learner)) forget(learner);
    return true;
}

#endif
