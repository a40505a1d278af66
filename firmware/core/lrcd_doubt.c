/* When a view trips, the machine may only be switching regime, or a channel moving whose level is to be
 * ignored. The event is held back until that is known. */
#include "lrcd_layer.h"

#if LRCD_WITH_DOUBT

#define LEVEL_GRACE 48u
#define EAGER_AGE 127u /* a follower this young takes wild samples too */

static void settle(lrcd_course *course)
{
    course->pending_strength = course->unsettled = 0;
    course->doubt = course->quiet = 0;
    course->origin = course->regime;
}

COLD static void announce(lrcd_detector *detector)
{
    lrcd_course *course = &detector->layer->course;
    const uint32_t strength = course->pending_strength ? course->pending_strength : AT_THRESHOLD;
    lrcd_event *event = lrcd_claim(detector, strength, LRCD_KIND_NOISE, false);
    if (course->pending_strength) {
        *event = course->pending;
        event->start = detector->samples;
    } else { /* no view had the time to say which channels */
        for (unsigned i = 0; i < CHANNELS(detector); i++) detector->state.vector[i] = 1;
        lrcd_name_scored(detector, event);
    }
    course->held |= PAST_THRESHOLD;
}

static bool blames_ignored(const lrcd_detector *detector, const lrcd_event *event)
{
    const lrcd_profile *root = detector->layer->root;
    for (unsigned i = 0; USES(detector, USES_IGNORING) && i < CHANNELS(detector); i++) {
        if (root->channels[i].source == event->channels[0]) return roles_of(root->views)[i].ignore_level;
    }
    return false;
}

static bool is_ignored(const lrcd_detector *detector, const lrcd_event *event)
{
    return event->kind == LRCD_KIND_LEVEL && blames_ignored(detector, event);
}

/* A move of level fades as it is followed, so it is judged before a long wait for a switch is over. */
static unsigned grace_of(const lrcd_detector *detector)
{
    const lrcd_course *course = &detector->layer->course;
    const lrcd_regime_table *regime = regime_in_force(detector->layer);
    if (course->doubt > LEVEL_GRACE && is_ignored(detector, &course->pending)) return 0;
    return course->narrow > regime->narrow_grace ? 0u : regime->grace;
}

/* A switch looks narrow now and then by chance, and a fault most of the time. */
COLD static void tally_shape(lrcd_detector *detector)
{
    lrcd_course *course = &detector->layer->course;
    if (course->doubt == 1u) course->narrow = 0;
    if (!LRCD_WITH_REGIMES || !lrcd_trip_is_narrow(detector))
        course->narrow = (uint8_t)(course->narrow - (course->narrow > 0u));
    else if (course->narrow < UINT8_MAX) course->narrow++;
}

void lrcd_resolve_doubt(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    lrcd_course *course = &layer->course;
    const lrcd_views *views = layer->root->views;
    const bool follows = USES(detector, USES_REGIMES) && course->told == FOLLOWING;

    if (USES(detector, USES_REGIMES) && course->doubt) tally_shape(detector);
    if (RARELY(detector->state.strength)) {
        /* A level that moves during a fault must not keep the event open after it. */
        if (detector->state.guard.age > EAGER_AGE && USES(detector, USES_IGNORING))
            detector->state.guard.age = EAGER_AGE;
        settle(course);
    } else if (course->doubt && course->doubt > grace_of(detector)) {
        /* A level that never stops moving would keep the windows empty, so the recoveries are added up. */
        const uint32_t unsettled = follows ? 0u : course->unsettled + views->recovery;
        const bool excused = is_ignored(detector, &course->pending) && unsettled <= views->restless;
        if (excused) lrcd_recover(detector);
        else announce(detector);
        settle(course);
        if (excused) course->unsettled = unsettled;
    } else if (course->doubt || course->recovery) {
        if (course->doubt) course->doubt++;
        course->quiet = 0;
        if (follows && ++course->unsettled > views->restless) announce(detector);
    } else if (course->unsettled && ++course->quiet >= views->settle) {
        /* Soon back where it began, without having settled anywhere: a short fault that passed for a switch.
         * The jolt of a sudden tilt looks just the same. */
        const bool is_brief = course->unsettled <= 2u * (uint32_t)views->recovery + views->settle;
        if (follows && course->pending_strength && course->regime == course->origin && is_brief &&
            !blames_ignored(detector, &course->pending))
            announce(detector);
        settle(course);
    }
}

#endif
