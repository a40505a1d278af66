/* What the layer's stages share. Round the noise view, a sample goes one way:
 * roles -> gauges -> regime -> (noise view) -> tone -> doubt. */
#ifndef LRCD_LAYER_H
#define LRCD_LAYER_H

#include "lrcd_internal.h"

/* What a profile uses, and a build may leave out. */
enum {
    USES_ROLES = 1,
    USES_CYCLES = 2,
    USES_TONES = 4,
    USES_REGIMES = 8,
    USES_IGNORING = 16,
    USES_STEPS = 32
};
#define USES_DOUBT (USES_REGIMES | USES_IGNORING)
#define LRCD_WITH_DOUBT (LRCD_WITH_REGIMES || LRCD_WITH_IGNORING)

#define BUILT_FEATURES                                                                                       \
    ((LRCD_WITH_ROLES ? USES_ROLES : 0) | (LRCD_WITH_CYCLES ? USES_CYCLES : 0) |                             \
     (LRCD_WITH_TONES ? USES_TONES : 0) | (LRCD_WITH_REGIMES ? USES_REGIMES : 0) |                           \
     (LRCD_WITH_IGNORING ? USES_IGNORING : 0) | (LRCD_WITH_STEPS ? USES_STEPS : 0))
#define USES(detector, feature)                                                                              \
    ((BUILT_FEATURES & (feature)) && LAYERED(detector) && ((detector)->layer->features & (feature)))

enum { PAST_RELEASE = 1, PAST_THRESHOLD = 2 };
enum { FOLLOWING, TOLD, TOLD_UNKNOWN };

/* Ranks among the descriptions of one event. The more a view can say of the cause, the higher. */
#define AT_THRESHOLD UINT32_C(256)
#define LEVEL_STRENGTH (UINT32_C(1) << 20)
#define TONE_STRENGTH (UINT32_C(1) << 21)
#define FROZEN_STRENGTH UINT32_C(0xffffff00)
#define INVALID_STRENGTH UINT32_C(0xffffff80)

#define MAX_ROW_WEIGHT (UINT32_C(1) << 18) /* keeps a row's dot product with counts within 32 bits */
#define MAX_DEVIATION 4095
#define MAX_GAUGE_THRESHOLD (UINT32_C(1) << 30)
#define MAX_TONE_THRESHOLD 2048u
#define TONE_STAGGER 4u
#define REGIME_SPACING 16u /* while no rival is close, regimes are compared at one sample in this many */
#define MAX_PERIOD (UINT32_C(1) << 29)

INLINE const lrcd_profile *root_of(const lrcd_detector *detector)
{
    return LAYERED(detector) ? detector->layer->root : detector->profile;
}

INLINE const void *part_of(const lrcd_views *views, uint32_t at) { return (const uint8_t *)views + at; }

INLINE const lrcd_role *roles_of(const lrcd_views *views) { return part_of(views, views->roles_at); }

INLINE const lrcd_gauge *gauges_of(const lrcd_views *views) { return part_of(views, views->gauges_at); }

INLINE const lrcd_regime_table *regimes_of(const lrcd_views *views)
{
    return part_of(views, views->regimes_at);
}

INLINE const lrcd_regime_table *regime_in_force(const lrcd_layer *layer)
{
    return regimes_of(layer->root->views) + layer->course.regime;
}

/* Where a channel's next sample goes in its tone block. The blocks are staggered, to spread the work. */
INLINE unsigned place_in_block(unsigned tone_place, unsigned channel)
{
    return (tone_place - channel * TONE_STAGGER) % LRCD_TONE_BLOCK;
}

/* Whether a sample within the release would only be noted, and move the mean at its full span. */
INLINE bool gauge_is_at_rest(const lrcd_gauge *gauge, const lrcd_gauge_state *state)
{
    if (state->alert | state->latched) return false;
    if (gauge->mode == LRCD_GAUGE_LEVEL) return true;
    if (!LRCD_WITH_STEPS || state->trial) return false;
    return gauge->mode == LRCD_GAUGE_STEP ? state->age >> gauge->follow != 0
                                          : gauge->mode == LRCD_GAUGE_DIFFERENCE;
}

INLINE int32_t clamped(int32_t value, int32_t limit)
{
#if __SIZEOF_POINTER__ == 4 /* a node does better with one branch, and a host with none */
    if (!RARELY((uint32_t)value + (uint32_t)limit > 2u * (uint32_t)limit)) return value;
    return value < 0 ? -limit : limit;
#else
    return value > limit ? limit : value < -limit ? -limit : value;
#endif
}

/* lrcd_profile.c: points `profile` into an image, unchecked, and returns the size without the checksum. */
uint32_t lrcd_profile_point(lrcd_profile *profile, const uint8_t *image);
COLD bool lrcd_row_fits(const int16_t *row, unsigned size);
COLD int lrcd_noise_view_check(const lrcd_profile *profile);

/* lrcd_views_check.c */
COLD int lrcd_views_check(const lrcd_profile *profile);
COLD unsigned lrcd_features(const lrcd_profile *profile);

/* lrcd_setup.c: the noise view's memory. Its filter outlasts all three. */
COLD void lrcd_lay_out(lrcd_detector *detector, uint8_t *memory);
COLD void lrcd_clear_windows(lrcd_detector *detector);
COLD void lrcd_unlatch_windows(lrcd_detector *detector);

/* A block update looks ahead in the noise view alone. It takes the place of lrcd_watch_noise, and leaves the
 * other views and the event to the ordinary path. */
struct lrcd_stand_in {
    unsigned (*watch)(lrcd_detector *detector, const int32_t *counts, bool judged);
};

/* Lets a conditioned sample into the windows, unless its `flags` skip it or it is not to be `judged`. */
INLINE unsigned judge_row(lrcd_detector *detector, unsigned flags, bool judged)
{
    if (!flags && judged) lrcd_advance(detector);
    else if (flags & LRCD_INVALID) detector->invalid_samples++;
    if (!LRCD_WHITE_ONLY && RARELY(detector->state.guard.frozen)) lrcd_note_frozen(detector);
    return flags;
}

/* lrcd.c: the noise view's share of an update. Without `judged`, only its filter and guards run. */
unsigned lrcd_watch_noise(lrcd_detector *detector, const int32_t *counts, bool judged);

/* lrcd_layer.c */
unsigned lrcd_watch_views(lrcd_detector *detector, const int32_t *counts);
COLD void lrcd_layer_lay_out(lrcd_detector *detector, uint8_t *memory);
COLD void lrcd_layer_reset(lrcd_detector *detector);
COLD void lrcd_recover(lrcd_detector *detector);

/* lrcd_roles.c */
int32_t lrcd_count_in_role(const lrcd_profile *profile, unsigned channel, int64_t value, uint32_t word,
                           bool is_float);
void lrcd_read_told(lrcd_detector *detector, uint32_t word, bool is_float);
bool lrcd_take_differences(lrcd_detector *detector);

/* lrcd_gauge.c: returns the gauges' `latched`, or-ed. */
unsigned lrcd_watch_gauges(lrcd_detector *detector, bool complete);
COLD void lrcd_interrupt_gauges(lrcd_detector *detector);
uint32_t lrcd_gauge_median(const lrcd_gauge_state *state);

/* lrcd_tone.c */
void lrcd_watch_tones(lrcd_detector *detector);
void lrcd_close_tone_block(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel);
void lrcd_measure_bands(const lrcd_tone *tone, int16_t *block, int16_t *bands);
unsigned lrcd_highest_band(const lrcd_tone_state *state);

/* lrcd_regime.c */
void lrcd_follow_regime(lrcd_detector *detector);
COLD bool lrcd_trip_is_narrow(const lrcd_detector *detector);
COLD void lrcd_enter_regime(lrcd_detector *detector, unsigned regime);

/* lrcd_score.c: the score of one side of a window, and the whole score given the noise view's. */
float lrcd_side_score(float eigenvalue, unsigned length, unsigned side, uint64_t threshold);
float lrcd_score_beside(const lrcd_detector *detector, float noise);

/* lrcd_doubt.c */
void lrcd_resolve_doubt(lrcd_detector *detector);

/* lrcd_event.c: the event to describe, if this strength is the highest so far; otherwise NULL. With
 * `doubtful`, a switch or a change of level might explain it, and it may be held back. */
COLD lrcd_event *lrcd_claim(lrcd_detector *detector, uint32_t strength, unsigned kind, bool doubtful);
COLD void lrcd_name_scored(lrcd_detector *detector, lrcd_event *event);

#define SHAPE_ECHOES 4u

/* Energies of some rows of the ring, whose values are taken in 1/16, up to 16. */
typedef struct {
    uint32_t whole;
    uint32_t along;               /* a direction */
    uint32_t still;               /* the part of that which is in their mean */
    int32_t echoes[SHAPE_ECHOES]; /* its products with itself, 1, 2, ... rows apart */
} lrcd_shape;
COLD lrcd_shape lrcd_shape_of(const lrcd_detector *detector, const int16_t *direction, unsigned first,
                              unsigned rows);

#endif
