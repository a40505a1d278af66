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
static uint64_t estimate(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch, bool turn)
{
    if (turn && watch->side == LRCD_SIDE_MIN) {
        const unsigned p = CHANNELS(detector);
        lrcd_load(detector, track, watch);
        /* A level just below zero lets a singular window factorise. */
        if (lrcd_factorise(detector, watch, -4 * (int32_t)p) == p) lrcd_inverse_step(detector, watch);
    }
    const uint32_t quotient = (uint32_t)lrcd_rayleigh_step(detector, track, watch);
    return (uint64_t)quotient << watch->shift;
}

/* Whether the eigenvalue is at or past the level. If so, the direction is restarted to show it. */
static bool reaches(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch, uint64_t level)
{
    const unsigned p = CHANNELS(detector);
    const bool centred = CENTRED(detector->profile) && watch->side == LRCD_SIDE_MIN;
    const uint32_t mean_rounding = centred ? (uint32_t)p * track->window->length : 0u;
    unsigned row;

    lrcd_load(detector, track, watch);
    if (lrcd_screen_start(detector, watch, lrcd_units(watch, level + mean_rounding))) return false;
    lrcd_load(detector, track, watch);
    row = lrcd_factorise(detector, watch, lrcd_units(watch, level));
    if (row == p) return false;
    lrcd_restart_direction(detector, watch, row);
    return true;
}

void lrcd_decide(lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const uint64_t threshold = watch->threshold;
    uint64_t level = 0;
    bool over = false;

    if (watch->latched) {
        watch->latched = (uint8_t)(watch->latched % INVERSE_STEP_EVERY + 1u);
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
        lrcd_note_statistic(detector, track, watch, level);
    } else if (watch->latched) {
        const uint64_t release = track->window->release[watch->side];
        if (!past(watch, level, release) && !reaches(detector, track, watch, release)) watch->latched = 0;
        watch->budget.fixed = 0; /* any proof left is for another level */
    }
    detector->state.latched |= watch->latched;
}
