/* Checks the block of a version 2 image, so that no table is read out of bounds and no sum overflows. */
#include "lrcd_layer.h"

#if LRCD_WITH_VIEWS

#define SMALLEST_IMAGE 36u

STATIC_ASSERT(views_match_image, sizeof(lrcd_views) == 40);
STATIC_ASSERT(role_matches_image, sizeof(lrcd_role) == 8);
STATIC_ASSERT(gauge_matches_image, sizeof(lrcd_gauge) == 20);
STATIC_ASSERT(tone_matches_image, sizeof(lrcd_tone) == 72);
STATIC_ASSERT(regime_matches_image, sizeof(lrcd_regime_table) == 28);

static bool holds(const lrcd_views *views, uint32_t at, uint32_t bytes)
{
    return at % 8u == 0 && at <= views->size && bytes <= views->size - at;
}

static bool gauge_fits(const lrcd_views *views, const lrcd_gauge *gauge, unsigned p)
{
    const int32_t *centre;
    if (!holds(views, gauge->tables_at, 4u * p + 2u * LRCD_TRIANGLE(p)) || gauge->mode > LRCD_GAUGE_SWING ||
        !gauge->release || gauge->release > gauge->threshold || gauge->threshold > MAX_GAUGE_THRESHOLD ||
        !gauge->block || gauge->follow > 20 || gauge->shift > 24)
        return false;
    centre = part_of(views, gauge->tables_at);
    for (unsigned i = 0; i < p; i++) {
        if (magnitude(centre[i]) > MAX_COUNT) return false;
        if (!lrcd_row_fits((const int16_t *)(centre + p) + LRCD_TRIANGLE(i), i + 1u)) return false;
    }
    return true;
}

static bool tones_fit(const lrcd_views *views, uint32_t at, unsigned p)
{
    if (!holds(views, at, p * (uint32_t)sizeof(lrcd_tone))) return false;
    for (unsigned i = 0; i < p; i++) {
        const lrcd_tone *tone = (const lrcd_tone *)part_of(views, at) + i;
        if (tone->threshold > MAX_TONE_THRESHOLD || tone->shift > 24) return false;
    }
    return true;
}

/* Regimes share the counts, the filter's history and the windows' memory. */
static bool shares_layout(const lrcd_profile *root, const lrcd_regime_table *regime)
{
    lrcd_profile view;
    if (regime->image_size < SMALLEST_IMAGE || !holds(root->views, regime->image_at, regime->image_size) ||
        lrcd_profile_point(&view, part_of(root->views, regime->image_at)) > regime->image_size ||
        lrcd_noise_view_check(&view) != LRCD_OK || !view.channels || view.input_count != root->input_count ||
        view.channel_count != root->channel_count || view.order != root->order ||
        view.window_count != root->window_count)
        return false;
    for (unsigned i = 0; i < root->channel_count; i++) {
        const int64_t moved = view.channels[i].offset - root->channels[i].offset;
        if (moved > MAX_COUNT || moved < -MAX_COUNT) return false;
    }
    return true;
}

unsigned lrcd_features(const lrcd_profile *profile)
{
    const lrcd_views *views = profile->views;
    unsigned features = views->regime_count > 1 ? USES_REGIMES : 0u;
    if (views->code_count || views->told_input != LRCD_NO_INPUT) features |= USES_ROLES;
    for (unsigned i = 0; i < profile->channel_count; i++) {
        if (roles_of(views)[i].period) features |= USES_ROLES;
        if (roles_of(views)[i].ignore_level) features |= USES_IGNORING;
    }
    for (unsigned k = 0; k < views->gauge_count; k++) {
        if (gauges_of(views)[k].mode >= LRCD_GAUGE_CYCLE) features |= USES_CYCLES;
        else if (gauges_of(views)[k].mode != LRCD_GAUGE_LEVEL) features |= USES_STEPS;
    }
    for (unsigned k = 0; k < views->regime_count; k++) {
        if (regimes_of(views)[k].tones_at) features |= USES_TONES;
    }
    return features;
}

int lrcd_views_check(const lrcd_profile *profile)
{
    const lrcd_views *views = profile->views;
    const unsigned p = profile->channel_count;
    bool fits = profile->channels && views->gauge_count <= LRCD_MAX_GAUGES && views->regime_count >= 1 &&
                views->regime_count <= LRCD_MAX_REGIMES && views->code_count <= LRCD_MAX_CODES &&
                (views->told_input == LRCD_NO_INPUT || views->told_input < profile->input_count) &&
                holds(views, views->roles_at, p * (uint32_t)sizeof(lrcd_role)) &&
                holds(views, views->codes_at, views->code_count * (uint32_t)sizeof(lrcd_code)) &&
                holds(views, views->gauges_at, views->gauge_count * (uint32_t)sizeof(lrcd_gauge)) &&
                holds(views, views->regimes_at, views->regime_count * (uint32_t)sizeof(lrcd_regime_table));

    if (fits && lrcd_features(profile) & ~(unsigned)BUILT_FEATURES) return LRCD_ERROR_BUILD;
    for (unsigned i = 0; LRCD_WITH_ROLES && fits && i < p; i++) {
        const lrcd_role *role = &roles_of(views)[i];
        fits = role->period <= MAX_PERIOD && (role->period || !role->differenced);
    }
    for (unsigned k = 0; fits && k < views->gauge_count; k++)
        fits = gauge_fits(views, gauges_of(views) + k, p);
    for (unsigned k = 0; fits && k < views->regime_count; k++) {
        const lrcd_regime_table *regime = &regimes_of(views)[k];
        fits = magnitude(regime->volume) < UINT32_C(1) << 24 && regime->grace < UINT16_MAX &&
               regime->narrow_grace < UINT16_MAX && regime->tightness < 512 &&
               (!LRCD_WITH_TONES || !regime->tones_at || tones_fit(views, regime->tones_at, p)) &&
               (!LRCD_WITH_REGIMES || !k || shares_layout(profile, regime));
    }
    return fits ? LRCD_OK : LRCD_ERROR_PROFILE;
}

#endif
