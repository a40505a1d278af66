/* A detector for one profile, with static buffers. Written by edge-lrcd export: do not edit.
 *
 *     edge_lrcd_begin();
 *     if (edge_lrcd_update(sample) & LRCD_STARTED) raise_alarm(&edge_lrcd_detector.event);
 */
#ifndef EDGE_LRCD_H
#define EDGE_LRCD_H

#include <float.h>

#include "lrcd.h"
#include "lrcd_sleep.h"

/* 1 after export --learn. */
#define EDGE_LRCD_LEARNS @LEARNS@
#if EDGE_LRCD_LEARNS
#include "edge_lrcd_learn.h"
#define EDGE_LRCD_IS_LEARNING (edge_lrcd_learner.status == LRCD_LEARNING)
#else
#define EDGE_LRCD_IS_LEARNING 0
#define edge_lrcd_after_update(flags) (flags)
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Values in a sample, in the order of edge_lrcd_channel_names and the units of the recording. */
#define EDGE_LRCD_INPUTS @INPUTS@

/* Healthy ways of running, in the order of edge_lrcd_regime_names. With learning, the most that there can be. */
#define EDGE_LRCD_REGIMES @REGIMES@

/* The time between samples that the profile was calibrated for; 0 if it is not known. */
#define EDGE_LRCD_PERIOD_US UINT32_C(@PERIOD_US@)

#define EDGE_LRCD_MEMORY_BYTES @MEMORY_BYTES@

/* The most that edge_lrcd_save writes. */
#define EDGE_LRCD_SAVED_BYTES @SAVED_BYTES@

/* The profile's tables and names, at most. They take flash, and on an AVR also RAM. */
#define EDGE_LRCD_CONSTANT_BYTES @CONSTANT_BYTES@

extern const lrcd_profile edge_lrcd_profile;
extern const char *const edge_lrcd_channel_names[EDGE_LRCD_INPUTS]; /* UTF-8 */
extern const char *const edge_lrcd_regime_names[EDGE_LRCD_REGIMES];
extern const char edge_lrcd_label[];                                /* for lrcd_node_start */

/* For its event, and for the other functions in lrcd.h. */
extern lrcd_detector edge_lrcd_detector;

/* Start, or start afresh. Returns LRCD_OK, unless the profile was edited out of range. */
int edge_lrcd_begin(void);

/* Take one sample. Returns lrcd_flag bits; LRCD_INVALID until edge_lrcd_begin has succeeded. */
unsigned edge_lrcd_update(const float sample[EDGE_LRCD_INPUTS]);
unsigned edge_lrcd_update_int(const int32_t sample[EDGE_LRCD_INPUTS]);

/* Take `count` samples in a row, as a sensor's FIFO gives them: the same results for less work. Writes each
 * sample's flags, unless `flags` is NULL, and returns them all or-ed. It needs about 300 bytes more stack for
 * each channel. */
unsigned edge_lrcd_update_block(const float *samples, size_t count, uint8_t *flags);

/* For readings with more digits than a float holds, such as a latitude. Not on an AVR, whose double is a float. */
#if DBL_MANT_DIG == 53
unsigned edge_lrcd_update_double(const double sample[EDGE_LRCD_INPUTS]);
#endif

/* Readings were missed before the next sample, as when a FIFO overflowed or the board slept. */
void edge_lrcd_gap(void);

/* How near the alarm is: 1 at the threshold. It costs several updates, so ask only when you need it. */
float edge_lrcd_score(void);

/* The number of the regime in force, or LRCD_REGIME_UNKNOWN. */
int edge_lrcd_regime(void);

/* The name of a regime, such as an event's; "unknown" for a number that the profile does not have. */
const char *edge_lrcd_regime_name(int regime);

/* "noise", "level" and so on, for an event's kind. */
const char *edge_lrcd_kind_name(unsigned kind);

/* Say which regime runs, by its number, until told otherwise or given LRCD_REGIME_FOLLOW. */
int edge_lrcd_set_regime(int regime);

/* Before a deep sleep: returns how many bytes were written, or an error. */
int32_t edge_lrcd_save(void *bytes, size_t size);

/* After it, in place of edge_lrcd_begin. After an error, which lrcd_sleep.h explains, the detector has
 * started afresh. If readings were missed meanwhile, call edge_lrcd_gap next. */
int edge_lrcd_restore(const void *bytes, size_t size);

#ifdef __cplusplus
}
#endif
#endif
