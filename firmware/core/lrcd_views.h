/* The views that stand beside the noise view: their tables in a version 2 image, and their private
 * state. It is visible only so that callers can allocate it: include lrcd.h. docs/formats.md has the
 * meaning of each table. */
#ifndef LRCD_VIEWS_H
#define LRCD_VIEWS_H

#define LRCD_MAX_GAUGES 6
#define LRCD_MAX_CODES 8
#define LRCD_GAUGE_MEDIAN 5
#define LRCD_TONE_BLOCK 64
#define LRCD_TONE_BANDS 17
#define LRCD_NO_INPUT 255

/* Each `_at` counts bytes from the start of this header, so the block works wherever it lies. */
struct lrcd_views {
    uint32_t size;
    uint32_t roles_at; /* lrcd_role[channel_count] */
    uint32_t codes_at; /* lrcd_code[code_count]: readings that mean "failed" */
    uint32_t gauges_at;
    uint32_t regimes_at;
    uint32_t patience; /* samples that a side may hold an event without being over; 0: for ever */
    uint32_t restless; /* samples of switching, with no rest between, that are an event */
    uint16_t recovery; /* samples that the windows sit out after a switch */
    uint16_t settle;   /* quiet samples after those, which end the switch */
    uint8_t gauge_count;
    uint8_t regime_count;
    uint8_t code_count;
    uint8_t told_input; /* the position in a sample that names the regime, or LRCD_NO_INPUT */
    uint8_t origin;     /* enum lrcd_origin */
    uint8_t white_tone; /* the tone threshold that white noise needs */
    uint8_t rarity;     /* log2 of the samples between false alarms */
    uint8_t reserved;
};

/* With any but the first, a table follows the header: for each window, the four levels of lrcd_window that
 * white noise needs. Each is an eigenvalue in 16 bits: in 1/1024 on the max side, and 1/65536 on the min. */
enum lrcd_origin { LRCD_WITHOUT_TABLE, LRCD_CALIBRATED, LRCD_LEARNT_FROM_NOTHING, LRCD_BLANK };

typedef struct {
    uint32_t period;     /* in counts, for a channel that wraps; otherwise 0 */
    uint8_t differenced; /* 1: watch the step from the last reading */
    uint8_t ignore_level;
    uint8_t reserved[2];
} lrcd_role;

/* One value, as each way in sees it. */
typedef struct {
    uint32_t bits; /* of the float */
    int32_t whole; /* LRCD_MISSING if it is no integer */
} lrcd_code;

/* What a gauge measures. */
enum lrcd_gauge_mode {
    LRCD_GAUGE_LEVEL,      /* the sample, about a fixed centre */
    LRCD_GAUGE_STEP,       /* the sample, about its running mean */
    LRCD_GAUGE_DIFFERENCE, /* the sample, about the one before */
    LRCD_GAUGE_CYCLE,      /* the mean of a work cycle, about a fixed centre */
    LRCD_GAUGE_SWING       /* a cycle's mean distance from the mean of the last, about a fixed centre */
};

typedef struct {
    uint32_t tables_at; /* int32_t centre[channel_count], then an int16_t triangle of weights */
    uint32_t threshold; /* on the median of the last few energies */
    uint32_t release;
    uint16_t block; /* samples in a work cycle */
    uint8_t mode;
    uint8_t follow; /* the running mean is over 2^follow samples */
    uint8_t shift;  /* right shift after weighting */
    uint8_t reserved[3];
} lrcd_gauge;

/* One channel's healthy spectrum, in 1/256 of a flat one. */
typedef struct {
    int16_t mean[LRCD_TONE_BANDS];
    int16_t weight[LRCD_TONE_BANDS];
    uint16_t threshold; /* 0 turns the channel off */
    uint8_t shift;      /* right shift of the innovations */
    uint8_t limit;      /* and their clipping */
} lrcd_tone;

typedef struct {
    uint32_t image_at; /* a version 1 image of its noise view; 0 for the first, which is the profile's */
    uint16_t image_size;
    uint16_t tightness;    /* in 1/512: how much less than its variance a typical sample spreads */
    uint32_t tones_at;     /* lrcd_tone[channel_count], or 0 */
    lrcd_code value;       /* of the told input */
    int32_t volume;        /* log2 of the volume of its noise, in 1/256 */
    uint16_t grace;        /* samples that a trip waits for a switch to explain it */
    uint16_t narrow_grace; /* the same for the tally of a narrow trip, which few switches raise far */
} lrcd_regime_table;

typedef struct {
    uint32_t recent[LRCD_GAUGE_MEDIAN]; /* energies, newest first */
    uint32_t age;    /* samples in the running mean or the cycle; while latched, since then */
    int16_t tally;   /* rises while the deviation holds still, and falls when it jumps about */
    uint8_t alert;   /* energies to come before none of the recent ones is past the release */
    uint8_t trial;   /* samples for which the reference is not trusted yet */
    uint8_t latched; /* 1 past the release, 2 over the threshold */
    uint8_t has_home;
} lrcd_gauge_state;

/* One channel of a gauge. A cycle keeps its sum in `home`, and the sum of its swing in `rest`. */
typedef struct {
    int32_t mean;
    int32_t rest; /* what the running mean has not taken up yet */
    int32_t home; /* the mean before a step that became the new normal */
    int32_t last; /* weighted deviation */
} lrcd_gauge_cell;

typedef struct {
    int16_t block[LRCD_TONE_BLOCK];
    int16_t excess[LRCD_TONE_BANDS]; /* running mean of each band over its healthy height, in 1/2048 */
    uint8_t latched;                 /* 1 past the release, 2 over the threshold */
    uint8_t primed;                  /* the block holds no sample from before a restart */
} lrcd_tone_state;

/* All that the layer remembers, besides its arrays. */
typedef struct {
    lrcd_event pending; /* what the views saw, while it is held back */
    uint32_t pending_strength;
    uint32_t unsettled;                /* samples of doubt and recovery since the machine last settled */
    uint32_t unconfirmed;              /* samples for which the noise view is latched but not over */
    uint16_t behind[LRCD_MAX_REGIMES]; /* the likeliest regime, in 1/256 bit */
    uint16_t doubt;                    /* samples since a view tripped; 0 when none has */
    uint16_t recovery;
    uint16_t quiet;
    uint8_t regime;
    uint8_t origin; /* where the machine last settled, or LRCD_REGIME_UNKNOWN */
    uint8_t told;   /* 1: `regime` is given; 2: one that was never recorded is */
    uint8_t narrow; /* rises while the trip is noise in one direction, and falls while it is not */
    uint8_t contested;
    uint8_t tone_place;
    uint8_t tones_latched; /* the `latched` of the channels, or-ed */
    uint8_t held;          /* the same for all views but the noise view */
} lrcd_course;

/* From `course` to `memory` there is no pointer. */
typedef struct {
    const lrcd_profile *root;
    lrcd_profile in_force; /* for any regime but the first */
    int32_t *counts;       /* scratch */
    int32_t *readings;     /* the last ones, of differenced channels */
    lrcd_gauge_state *gauges;
    lrcd_gauge_cell *cells; /* [gauge][channel] */
    lrcd_tone_state *tones; /* NULL if no regime has any */
    uint8_t *memory;        /* the noise view's */
    uint8_t features;
    lrcd_course course;
} lrcd_layer;

#define LRCD_LAYER_BYTES(p, gauges, tones)                                                                   \
    (((uint32_t)sizeof(lrcd_layer) + 8u * (p) +                                                              \
      (gauges) * ((uint32_t)sizeof(lrcd_gauge_state) + (p) * (uint32_t)sizeof(lrcd_gauge_cell)) +            \
      (tones) * (p) * (uint32_t)sizeof(lrcd_tone_state) + 7u) /                                              \
     8u * 8u)

#endif
