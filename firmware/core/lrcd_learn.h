/* Learns a profile on the node, from the next samples. docs/learning.md explains the method.
 *
 *     put the running profile's image in learner.image, and decode it into learner.profile
 *     lrcd_learn(&learner, 12000, false);
 *     ...
 *     flags = lrcd_update(&detector, sample);
 *     if (learner.status == LRCD_LEARNING) {
 *         flags = lrcd_learn_step(&learner, flags);
 *         if (learner.status == LRCD_LEARNT) lrcd_learn_resume(&learner, &learner.profile);
 *         else if (learner.status < 0) lrcd_learn_resume(&learner, &old_profile);
 *     }
 *
 * The image is rewritten in place. Meanwhile the detector runs it as a draft, and raises no event. */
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
    LRCD_LEARN_NO_ROOM = -2,   /* the image or the profile can take no further regime */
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
    int64_t level_sum, move_sum; /* of this part's samples, and of the sizes of their moves */
    int32_t total;               /* of the parts' means */
    int32_t last, oldest;        /* the sample before, and the one that has just left the filter */
    int32_t moved;               /* what has been added to the offset since the scale was fixed */
    int32_t low, high;
    int32_t levels[2]; /* the means of the last two parts */
    uint32_t usual_move, least_move;
    uint32_t ties; /* samples that equalled `low` or `high` */
    uint32_t repeats, most_repeats;
    uint32_t path, leap; /* how far the parts' means went in all, and at most within two parts */
    uint32_t noise, quietest, loudest; /* the mean move of the last part, and its extremes */
    uint32_t noise_path;
    lrcd_real reach;
    uint32_t coarse; /* 1 if its noise is less than its rounding */
} lrcd_learn_channel;

/* The order makes for short instructions. Members without a comment are private. */
typedef struct {
    int8_t status;   /* read: enum lrcd_learn_status */
    uint8_t channel; /* read: the position in a sample that a refusal is about, or LRCD_NO_CHANNEL */
    uint8_t part, way, step_gauges, resting, in_alarm, unlike, raises[2 * LRCD_MAX_WINDOWS];
    uint32_t count;  /* read: samples asked for */
    uint32_t taken;  /* read: and taken so far */
    uint32_t fewest; /* read: samples that this profile needs */
    uint32_t crc;    /* read: the checksum that the learnt image ends in */
    uint32_t head, job, glitch, part_size, used_in_part, fitted, judged, spectra;
    int32_t carried;
    uint8_t *view;
    lrcd_window *windows;
    lrcd_channel *channels;
    lrcd_tone *tones;
    lrcd_regime_table *regime;

    lrcd_detector *detector; /* set: it runs the image's profile */
    uint64_t *work;          /* set: LRCD_LEARN_WORK_BYTES of room for this profile */
    uint64_t *image;         /* set: an image of `size` bytes, with room for `image_bytes` */
    uint32_t size;           /* set, and read once learnt */
    size_t image_bytes;      /* set */
    uint64_t *memory;        /* set: the detector's, as given to lrcd_init */
    lrcd_profile profile;    /* set: `image`, decoded */
    lrcd_event event;
} lrcd_learner;

#define LRCD_LEARN_FILTER_WORDS(p, order) ((p) * ((order) + 1u) + (order))
#define LRCD_LEARN_FIT_WORDS(p) (3u * LRCD_MAX_WINDOWS + (5u * LRCD_TRIANGLE(p) + (p) + 1u) / 2u)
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

/* Watch again, with the learnt profile or the old one. The count of samples and the last event carry on. */
void lrcd_learn_resume(lrcd_learner *learner, const lrcd_profile *profile);

#ifdef __cplusplus
}
#endif
#endif
