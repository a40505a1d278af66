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

/* Levels are eigenvalues times length * 2^24, indexed by side. */
typedef struct {
    uint64_t threshold[2]; /* 0 turns the side off */
    uint64_t release[2];   /* where a side that has passed its threshold lets go */
    uint16_t length;       /* 1 to LRCD_MAX_LENGTH samples */
    uint16_t reserved[3];
} lrcd_window;

/* count = round(input[source] * 2^scale) - offset */
typedef struct {
    int64_t offset;        /* within +-2^52 */
    uint32_t frozen_after; /* this many repeats of a count are an event; 0: never */
    int8_t scale;          /* within +-100 */
    uint8_t source;
    uint8_t drift; /* follow the mean over 2^drift samples, up to 2^24; 0: do not */
    uint8_t reserved;
} lrcd_channel;

typedef struct lrcd_views lrcd_views;

/* The host makes profiles; docs/formats.md describes the tables. Triangles are stored row by row. */
typedef struct {
    const lrcd_window *windows;   /* [window_count], shortest first */
    const lrcd_channel *channels; /* [channel_count]; NULL, like the tables, for white noise */
    const int16_t *taps;          /* [channel_count][order] */
    const int16_t *whitening;     /* triangle */
    const int16_t *pattern;       /* triangle */
    const int16_t *signature;     /* triangle */
    const int16_t *leverage;      /* [channel_count] */
    uint32_t hold;                /* calm samples that an event outlasts */
    uint16_t clip;                /* limit on the whitened norm, in 1/256; 0: none */
    uint16_t glitch;              /* norm past which a lone sample is skipped, in 1/256; 0: none */
    uint16_t glitch_gap;          /* calm samples before a wild one counts as lone */
    uint16_t invalid_after;       /* this many invalid samples, with none used between, are an event */
    uint8_t input_count;          /* values in a sample */
    uint8_t channel_count;        /* of those, the ones kept */
    uint8_t window_count;
    uint8_t order;
    uint8_t gain;    /* left shift after whitening, up to 15 */
    uint8_t centred; /* 1: the min side removes the window's mean */
    const lrcd_views *views; /* the block of a version 2 image, aligned to 8; NULL for the noise view alone */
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
    uint64_t samples;         /* seen since the last reset */
    uint64_t invalid_samples; /* of those, skipped as invalid */
    lrcd_event event;         /* the current event, or the last one */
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
 * unless `flags` is NULL, and returns them all or-ed. Of several events in one block, `event` keeps the last. */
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

/* The checksum that the profile's image ends in, worked out from the tables themselves. */
uint32_t lrcd_profile_crc(const lrcd_profile *profile);

#ifdef __cplusplus
}
#endif
#endif
