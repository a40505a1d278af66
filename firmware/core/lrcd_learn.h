/* Learns a profile on the node, from the next samples. docs/learning.md explains the method.
 *
 *     lrcd_learn(&learner, 12000, false);
 *     ...
 *     flags = lrcd_update(&detector, sample);
 *     if (learner.status == LRCD_LEARNING) {
 *         flags = lrcd_learn_step(&learner, flags);
 *         if (learner.status == LRCD_LEARNT) lrcd_learn_resume(&learner, &learner.profile);
 *         else if (learner.status < 0) lrcd_learn_resume(&learner, &old_profile);
 *     }
 *
 * Meanwhile the detector runs a draft of the new profile, and raises no event. */
#ifndef LRCD_LEARN_H
#define LRCD_LEARN_H

#include <stdbool.h>

#include "lrcd.h"

#ifdef __cplusplus
extern "C" {
#endif

enum lrcd_learn_status {
    LRCD_LEARN_IDLE = 0,
    LRCD_LEARNING = 1,
    LRCD_LEARNT = 2,
    LRCD_LEARN_TOO_FEW = -1,   /* fewer samples were asked for than `fewest` */
    LRCD_LEARN_NO_ROOM = -2,   /* a buffer is too small, or the profile can take no further regime */
    LRCD_LEARN_UNSUITED = -3,  /* the profile is for white noise, or has a regime column */
    LRCD_LEARN_DEAD = -4,      /* `channel` stands still, or only repeats what the others say */
    LRCD_LEARN_SATURATED = -5, /* `channel` keeps reaching a limit */
    LRCD_LEARN_MISSING = -6,   /* most samples were invalid, or came too soon after a gap */
    LRCD_LEARN_CHANGED = -7,   /* the machine did not run the same way throughout */
    LRCD_LEARN_STOPPED = -8,   /* for callers: the learning was called off */
    LRCD_LEARN_UNSTORED = -9   /* for callers: the result could not be written to storage */
};

#define LRCD_NO_CHANNEL 255

typedef int32_t lrcd_real; /* 24 bits of mantissa, then 8 of exponent: floating point in integers */

/* What is known of one channel, in counts. */
typedef struct {
    int64_t total;               /* of all samples used */
    int64_t level_sum, move_sum; /* of this part's samples, and of the sizes of their moves */
    int32_t last, oldest;        /* the sample before, and the one that has just left the filter */
    int32_t moved;               /* what has been added to the offset since the scale was fixed */
    int32_t low, high;
    int32_t levels[2]; /* the means of the last two parts */
    uint32_t usual_move, least_move;
    uint32_t ties; /* samples that equalled `low` or `high` */
    uint32_t repeats, most_repeats;
    uint32_t path, leap; /* how far the parts' means went in all, and at most within two parts */
    uint32_t quietest, loudest;
    lrcd_real reach;
    uint8_t coarse; /* its noise is less than its rounding */
} lrcd_learn_channel;

typedef struct {
    /* Set these before the first call. */
    lrcd_detector *detector;
    uint64_t *memory; /* the detector's, as given to lrcd_init */
    size_t memory_bytes;
    uint64_t *work; /* LRCD_LEARN_WORK_BYTES */
    size_t work_bytes;
    uint64_t *image; /* takes the new profile. It may be the running image, which a refusal then spoils */
    size_t image_bytes;

    /* Read these at will. */
    int8_t status;   /* enum lrcd_learn_status */
    uint8_t channel; /* the position in a sample that a refusal is about, or LRCD_NO_CHANNEL */

    uint8_t part, way, step_gauges, resting, in_alarm, raises[2]; /* private */
    uint16_t head, glitch, job;                                   /* private */

    uint32_t count, taken; /* samples asked for, and taken so far */
    uint32_t fewest;       /* samples that this profile needs */
    uint32_t size;         /* of the new image */

    /* The rest is private. */
    uint32_t part_size, used_in_part, used, fitted, judged, spectra, crc;
    uint32_t blocks[LRCD_MAX_WINDOWS];
    lrcd_real carried;
    uint8_t *view;
    lrcd_window *windows;
    lrcd_channel *channels;
    lrcd_tone *tones;
    lrcd_regime_table *regime;
    int64_t *sums;
    lrcd_profile profile; /* once learnt, it points into `image` */
    lrcd_event event;
} lrcd_learner;

#define LRCD_LEARN_FILTER_WORDS(p, order) ((p) * ((order) + 1u) + ((order) + 1u) / 2u)
#define LRCD_LEARN_FIT_WORDS(p) (LRCD_MAX_WINDOWS + (5u * LRCD_TRIANGLE(p) + (p) + 1u) / 2u)
#define LRCD_LEARN_WORK_BYTES(p, order)                                                                      \
    ((p) * (uint32_t)sizeof(lrcd_learn_channel) +                                                            \
     8u * (LRCD_LEARN_FILTER_WORDS(p, order) > LRCD_LEARN_FIT_WORDS(p) ? LRCD_LEARN_FILTER_WORDS(p, order)   \
                                                                       : LRCD_LEARN_FIT_WORDS(p)))

/* Learn from the next `count` samples. With `add` they become a further regime; otherwise they replace all
 * regimes. Returns the new status. If that is a refusal, neither the detector nor the image was touched.
 * To start again while learning, call lrcd_learn_resume first. */
int lrcd_learn(lrcd_learner *learner, uint32_t count, bool add);

/* Call it after each update while the status is LRCD_LEARNING. Returns the flags to act on. */
unsigned lrcd_learn_step(lrcd_learner *learner, unsigned flags);

/* Watch again, with this profile. The count of samples and the last event carry on. */
int lrcd_learn_resume(lrcd_learner *learner, const lrcd_profile *profile);

#ifdef __cplusplus
}
#endif
#endif
