/* edge-lrcd: alarms on the extreme eigenvalues of a sliding covariance.
 *
 * No heap, no recursion, no I/O, no global state. Decisions are made in integers,
 * so every CPU gives the same results bit for bit.
 */
#ifndef LRCD_H
#define LRCD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LRCD_VERSION_MAJOR 0
#define LRCD_VERSION_MINOR 2
#define LRCD_VERSION_PATCH 0
#define LRCD_VERSION "0.2.0"

#define LRCD_MAX_CHANNELS 64
#define LRCD_MAX_WINDOWS 4
#define LRCD_MAX_LENGTH 4096
#define LRCD_MAX_ORDER 32
#define LRCD_MAX_REGIMES 8
#define LRCD_EVENT_CHANNELS 4

#define LRCD_REGIME_FOLLOW (-1) /* let the detector find the regime */
#define LRCD_REGIME_UNKNOWN 255 /* a regime that was never recorded */

/* An integer sample or a count that the sensor failed to deliver. For floats, use NaN. */
#define LRCD_MISSING INT32_MIN

enum lrcd_error {
    LRCD_OK = 0,
    LRCD_ERROR_PROFILE = -1,  /* a field is out of range */
    LRCD_ERROR_CORRUPT = -2,  /* the image is cut short, or its checksum is wrong */
    LRCD_ERROR_VERSION = -3,  /* the image is of a later format */
    LRCD_ERROR_MEMORY = -4,   /* the buffer is too small */
    LRCD_ERROR_BUILD = -5,    /* lrcd_config.h or the byte order rules this profile out */
    LRCD_ERROR_ARGUMENT = -6, /* no such window or side, or a value out of range */
    LRCD_ERROR_FILLING = -7   /* the window is not full yet */
};

enum lrcd_side { LRCD_SIDE_MAX = 0, LRCD_SIDE_MIN = 1, LRCD_SIDE_INVALID = 2 };

enum lrcd_kind {
    LRCD_KIND_NOISE = 0,    /* more variation than when healthy */
    LRCD_KIND_LEVEL = 1,    /* a level moved, or a relation between levels broke */
    LRCD_KIND_TONE = 2,     /* a new tone */
    LRCD_KIND_COLLAPSE = 3, /* less variation, or channels that move as one */
    LRCD_KIND_STUCK = 4,    /* a channel repeats one value */
    LRCD_KIND_INVALID = 5,  /* a channel gives no numbers */
    LRCD_KIND_RANGE = 6     /* a value past what the profile can hold, or a regime never recorded */
};

/* What an update returns, or-ed together. */
enum lrcd_flag {
    LRCD_ALARM = 1,    /* this sample is inside an event */
    LRCD_OVER = 2,     /* some statistic is at or past its threshold */
    LRCD_STARTED = 4,  /* an event starts here */
    LRCD_ENDED = 8,    /* the event ended: this is the first sample after it */
    LRCD_INVALID = 16, /* skipped: a channel was NaN, infinite or missing */
    LRCD_GLITCH = 32   /* skipped: a lone wild sample */
};

/* `edge-lrcd calibrate` chooses all the settings below, and `edge-lrcd export` writes them out. The
 * thresholds hold only for the settings that they were fitted with, so calibrate again rather than edit them.
 */

/* The noise view sums the products of the last `length` whitened samples, and watches two sides of that
 * matrix: its largest eigenvalue, which a new source of noise raises, and its smallest, which a dead or
 * shorted channel lowers. Both are near 1 when healthy. A level here is an eigenvalue times length * 2^24. */
typedef struct {
    /* The level that starts an event, for each lrcd_side; below 2^55, and 0 turns the side off. The further
     * it is from the healthy level, the rarer are false alarms, and the larger a fault must be. */
    uint64_t threshold[2];
    /* The level at which a side lets go again. The nearer it is to the threshold, the sooner an event ends,
     * and the likelier one weak fault breaks into several events. */
    uint64_t release[2];
    /* 1 to LRCD_MAX_LENGTH. A longer window sees a weaker change, and a shorter one sees a strong change
     * sooner. The longest takes 2 bytes of RAM for each of its samples and channels. */
    uint16_t length;
    uint16_t reserved[3];
} lrcd_window;

/* How one value of a sample becomes the integer that the detector works on:
 * count = round(sample[source] * 2^scale) - offset. A count past +-2^23 is taken as that limit. */
typedef struct {
    int64_t offset; /* the healthy mean in counts, within +-2^52 */
    /* This many repeats of one count are a `stuck` event; 0: never. A lower number finds a stuck sensor
     * sooner, but a coarse or quiet one repeats itself when healthy. */
    uint32_t frozen_after;
    /* Within +-100. One more resolves half the step, and halves the range. */
    int8_t scale;
    uint8_t source; /* below input_count */
    /* 1 to 24 takes away the mean of the last 2^drift samples or so; 0 does not. The noise view then ignores
     * whatever moves more slowly than that, be it warming or wear. */
    uint8_t drift;
    uint8_t reserved;
} lrcd_channel;

typedef struct lrcd_views lrcd_views;

/* A triangle is the lower half of a square table with a row for each kept channel, stored row by row. No row
 * of taps or whitening may have magnitudes that add up to more than 2^18. docs/formats.md has the arithmetic.
 */
typedef struct {
    const lrcd_window *windows; /* [window_count], each longer than the last */
    /* [channel_count]. NULL, like the five tables below, if the samples are white noise of variance 1
     * already. */
    const lrcd_channel *channels;
    /* [channel_count][order], in 1/4096. They predict a count from the ones before it, newest first. Only
     * what they fail to predict goes on, so that a slow swing or a hum is not taken for a change. */
    const int16_t *taps;
    /* A triangle that makes those errors uncorrelated and of variance 1, once shifted by `gain`. */
    const int16_t *whitening;
    /* These three only name an event's channels, and decide nothing. */
    const int16_t *pattern;   /* a triangle: how far each channel moves with a whitened direction */
    const int16_t *signature; /* a triangle: the whitened direction in which each channel would fail alone */
    const int16_t *leverage;  /* [channel_count]: each channel's weight in a combination that goes flat */
    /* The calm samples that an event outlasts. More join a fault that comes and goes into one event, and
     * report its end later. */
    uint32_t hold;
    /* A whitened sample longer than this, in 1/256, is shortened to it; 0: never. A lower limit keeps a few
     * spikes from raising an alarm, but also caps how high a real fault can lift an eigenvalue. */
    uint16_t clip;
    /* A lone whitened sample longer than this, in 1/256, is skipped as a glitch; 0: never. A lower limit
     * forgives more bad readings, and more real knocks with them. */
    uint16_t glitch;
    /* A sample counts as lone if this many before it were within that limit. At least 1 where `glitch` is
     * set. */
    uint16_t glitch_gap;
    /* This many invalid samples, with none used between, are an `invalid` event. At least 1. More ride out a
     * longer dropout, and report a dead sensor later. */
    uint16_t invalid_after;
    uint8_t input_count;   /* values in a sample, 1 to LRCD_MAX_CHANNELS */
    uint8_t channel_count; /* of those, the ones kept. Time and RAM grow as the square of this */
    uint8_t window_count;  /* 1 to LRCD_MAX_WINDOWS. Each takes about the same time */
    /* Taps for each channel, up to LRCD_MAX_ORDER. More remove a richer spectrum. Each costs a multiplication
     * and 4 bytes for each channel, and one more sample is skipped after a gap. */
    uint8_t order;
    uint8_t gain; /* a left shift after whitening, up to 15, which lets the triangle use all its 16 bits */
    /* 1: the min side looks at the spread about the window's own mean, so a channel that is stuck away from
     * its healthy mean still looks flat. */
    uint8_t centred;
    /* The other views and the regimes, as the block of a version 2 image, aligned to 8. NULL for the noise
     * view alone. */
    const lrcd_views *views;
} lrcd_profile;

/* All but start and end describe the strongest moment so far. */
typedef struct {
    uint64_t start;
    uint64_t end;    /* the first sample after the event; 0 while it lasts */
    float value;     /* with a window: the largest eigenvalue, or 1 / the smallest. Otherwise a number of
                      * invalid samples, or how many times its threshold a view reached */
    uint16_t window; /* its length; 0 unless the noise view's windows saw it */
    uint8_t side;
    uint8_t channel_count;
    uint8_t channels[LRCD_EVENT_CHANNELS]; /* positions in the sample, most involved first */
    uint8_t kind;
    uint8_t regime;
    uint16_t pitch; /* of a tone, in 1/65536 of the sample rate; otherwise 0 */
} lrcd_event;

#include "lrcd_state.h"
#include "lrcd_views.h"

/* Read the first four members at will; the rest is private. */
typedef struct {
    uint64_t samples;            /* seen since the last reset */
    uint64_t invalid_samples;    /* of those, skipped as invalid */
    lrcd_event event;            /* the current event, or the last one */
    const lrcd_profile *profile; /* with several regimes, the noise view of the one in force */
    lrcd_state state;
    lrcd_layer *layer;
} lrcd_detector;

/* Bytes of working memory, as a constant. `sides` counts the thresholds that are on;
 * `calibrated` is 1 if the profile has channels or is centred. */
#define LRCD_MEMORY_BYTES(channels, longest, windows, sides, order, calibrated)                              \
    LRCD_LAYOUT_BYTES((uint32_t)(channels), (uint32_t)(longest), (windows), (sides), (order), (calibrated))

/* What a profile with views adds to that, taken for the regime with most sides. `tones` is 1 or 0. */
#define LRCD_VIEWS_BYTES(channels, gauges, tones) LRCD_LAYER_BYTES((uint32_t)(channels), (gauges), (tones))

uint32_t lrcd_memory_bytes(const lrcd_profile *profile);

/* Check a profile image and point `profile` into it. The image must be aligned to 8 bytes
 * and outlive the profile. On an error, `profile` is untouched. */
int lrcd_profile_decode(lrcd_profile *profile, const void *image, size_t size);

/* The profile and the memory must outlive the detector. On an error, nothing is touched. */
int lrcd_init(lrcd_detector *detector, const lrcd_profile *profile, uint64_t *memory, size_t bytes);

/* Forget all samples. Thresholds stay as last set. */
void lrcd_reset(lrcd_detector *detector);

/* Take one sample of input_count values, in the units of the recording. Returns lrcd_flag bits. */
unsigned lrcd_update(lrcd_detector *detector, const float *sample);
unsigned lrcd_update_int(lrcd_detector *detector, const int32_t *sample);

/* The same for channel_count counts, as lrcd_channel defines them. */
unsigned lrcd_update_counts(lrcd_detector *detector, const int32_t *counts);

/* The same as lrcd_update on `count` samples in a row, but faster in an export. Writes each sample's flags,
 * unless `flags` is NULL, and returns them all or-ed. Of several events in one block, `event` keeps the last.
 */
unsigned lrcd_update_block(lrcd_detector *detector, const float *samples, size_t count, uint8_t *flags);

/* Time has passed unseen before the next sample. The filter refills, and the windows carry on. */
void lrcd_gap(lrcd_detector *detector);

/* How near the alarm is: 1 or more while a view is past its threshold, and less otherwise. Costs a few
 * factorisations for each window, and changes no decision. */
float lrcd_score(lrcd_detector *detector);

/* The regime in force, counted from 0, or LRCD_REGIME_UNKNOWN. */
int lrcd_regime(const lrcd_detector *detector);

/* Say which regime runs, until told otherwise or given LRCD_REGIME_FOLLOW. A number that the profile does
 * not have is an event. */
int lrcd_set_regime(lrcd_detector *detector, int regime);

/* The largest or smallest eigenvalue of a window, to 0.1%. Costs a few factorisations, and changes
 * no decision. The side must be on. */
int lrcd_eigenvalue(lrcd_detector *detector, unsigned window, unsigned side, float *eigenvalue);

/* Replace the threshold of a side that is on. A min threshold bounds 1 / smallest eigenvalue.
 * It lasts until the regime changes. */
int lrcd_set_threshold(lrcd_detector *detector, unsigned window, unsigned side, float threshold);

/* CRC-32 as in zlib. Start from 0, or from the result for the bytes before. */
uint32_t lrcd_crc32(uint32_t crc, const void *bytes, size_t size);

/* Hands `read` the pieces of the profile's image in order, all but its checksum. */
typedef void lrcd_image_reader(void *context, const void *bytes, size_t size);
void lrcd_walk_image(const lrcd_profile *profile, lrcd_image_reader *read, void *context);

/* The checksum that the profile's image ends in, worked out from the tables themselves. */
uint32_t lrcd_profile_crc(const lrcd_profile *profile);

#ifdef __cplusplus
}
#endif
#endif
