/* Decides one side of one window. While all is well, the screen proves silence. Once the side has passed
 * its threshold it is latched, and the iteration holds the alarm; where neither proves anything, the
 * exact test decides. */
#include "lrcd_internal.h"

#define RESTART_STEPS 2u
#define INVERSE_STEP_EVERY 16u /* it needs a factorisation, and a collapse turns slowly */

INLINE bool past(const lrcd_watch *watch, uint64_t level, uint64_t limit)
{
    return watch->side == LRCD_SIDE_MAX ? level >= limit : level <= limit;
}

/* The direction after one step, as a level. */
COLD static uint64_t estimate(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                              bool turn)
{
    if (turn && watch->side == LRCD_SIDE_MIN) {
        const unsigned p = CHANNELS(detector);
        lrcd_load(detector, track, watch, 0);
        /* A level just below zero lets a singular window factorise. */
        if (lrcd_factorise(detector, watch, -4 * (int32_t)p) == p) lrcd_inverse_step(detector, watch);
    }
    const uint32_t quotient = (uint32_t)lrcd_rayleigh_step(detector, track, watch);
    return (uint64_t)quotient << watch->shift;
}

bool lrcd_screens(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch, uint64_t level,
                  unsigned rows)
{
    /* The exact test rounds a centred mean, and so does this load. */
    const uint32_t room =
        is_centred(detector, watch) ? (uint32_t)CHANNELS(detector) * track->window->length : 0u;
    rows = lrcd_load(detector, track, watch, rows);
    if (!lrcd_screen_start(detector, watch, lrcd_units(watch, level + room))) return false;
    if (watch->side == LRCD_SIDE_MIN) watch->budget.fixed = (int32_t)rows;
    return true;
}

/* The min side leaves out more rows after each success, and fewer after a failure. */
static bool screens_ahead(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned half = track->window->length / 2u, most = half < LRCD_AHEAD ? half : LRCD_AHEAD;
    const unsigned wanted = (unsigned)watch->ahead + 1u, rows = wanted < most ? wanted : most;
    const bool silent = lrcd_screens(detector, track, watch, watch->threshold, rows);
    watch->ahead = (uint8_t)(silent ? rows + 1u : rows / 2u);
    return silent;
}

/* Whether the eigenvalue is at or past the level. If so, the direction is restarted to show it. */
static bool reaches(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch, uint64_t level)
{
    unsigned row;
    if (!LRCD_SMALL && lrcd_screens(detector, track, watch, level, 0)) return false;
    lrcd_load(detector, track, watch, 0);
    row = lrcd_factorise(detector, watch, lrcd_units(watch, level));
    if (row == CHANNELS(detector)) return false;
    lrcd_restart_direction(detector, watch, row);
    return true;
}

/* The lead is the quotient's distance past the threshold, less a margin, times |direction|^2 / 2^26. */
COLD static void take_lead(const lrcd_detector *detector, lrcd_watch *watch, uint64_t level)
{
    const int64_t beyond = (int64_t)level - (int64_t)watch->threshold;
    const int64_t lead = (watch->side == LRCD_SIDE_MAX ? beyond : -beyond) - (int64_t)(watch->threshold >> 8);
    int32_t squared = 0;
    for (unsigned i = 0; i < CHANNELS(detector); i++)
        squared += ((int32_t)watch->direction[i] * watch->direction[i]) >> 20;
    watch->lead = lead > 0 ? (lead >> 6) * squared : 0;
}

/* Between steps the direction stands still, and only the sample that leaves (max) or enters (min) can
 * take from its lead. True if some is left, and no step is due. */
static bool keeps_lead(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector), length = track->window->length;
    /* A step is due every `period` samples: about a quarter of the window, and 16 at most. */
    const unsigned period = length >= 64u ? 16u : length >= 32u ? 8u : length >= 16u ? 4u : 2u;
    const lrcd_row row = ring_row(detector, watch->side == LRCD_SIDE_MAX ? length : 0u);
    int64_t along = 0;
    int32_t loss;

    if (!watch->lead || ((watch->latched - 1u) & (period - 1u)) == 0u) return false;
    for (unsigned i = 0; i < p; i++) along += (int32_t)watch->direction[i] * row.values[i];
    along *= INT32_C(1) << row.exponent;
    if (is_centred(detector, watch)) {
        int64_t total = 0;
        for (unsigned i = 0; i < p; i++) total += (int64_t)watch->direction[i] * track->totals[i];
        along = lrcd_divide(along * length - total, length - 1u); /* about the mean of the other samples */
    }
    /* The lead is in units of |direction|^2 / 2^26, so the root of the loss is shifted by 13, rounding up. */
    loss = (int32_t)magnitude((int32_t)(along >> 13)) + 1;
    watch->lead -= (int64_t)loss * loss;
    return watch->lead > 0;
}

COLD OUTLINE void settle(lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const uint64_t threshold = watch->threshold;
    uint64_t level = 0;
    bool over = false;

    if (watch->latched) {
        watch->latched = (uint8_t)(watch->latched % INVERSE_STEP_EVERY + 1u);
        if (keeps_lead(detector, track, watch)) {
            detector->state.over = detector->state.latched = 1;
            return;
        }
        watch->lead = 0;
        level = estimate(detector, track, watch, watch->latched == 1u);
        over = past(watch, level, threshold);
    }
    if (!over && reaches(detector, track, watch, threshold)) {
        for (unsigned step = 0; step < RESTART_STEPS; step++) level = estimate(detector, track, watch, true);
        if (!past(watch, level, threshold)) level = threshold;
        watch->latched = 1;
        over = true;
    }
    if (over) {
        detector->state.over = 1;
        take_lead(detector, watch, level);
        lrcd_note_statistic(detector, track, watch, level);
    } else if (watch->latched) {
        const uint64_t release = track->window->release[watch->side];
        if (!past(watch, level, release) && !reaches(detector, track, watch, release)) watch->latched = 0;
        watch->budget.fixed = 0; /* any proof left is for another level */
    }
    detector->state.latched |= watch->latched;
}

void lrcd_decide(lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    if (RARELY(!watch->matrix)) {
        watch->budget.fixed = INT32_MAX; /* the side is off */
        return;
    }
    if (RARELY(detector->state.filled + 1u < track->window->length)) return;
    if (!watch->latched) {
        if (!LRCD_SMALL && watch->budget.fixed < 0 && lrcd_screen_spend(detector, watch)) return;
        if (lrcd_bound(detector, track, watch)) return;
        if (!LRCD_SMALL && watch->side == LRCD_SIDE_MIN && screens_ahead(detector, track, watch)) return;
    }
    settle(detector, track, watch);
}
