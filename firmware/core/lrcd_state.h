/* The detector's private state. It is visible only so that callers can allocate it: include lrcd.h. */
#ifndef LRCD_STATE_H
#define LRCD_STATE_H

typedef union {
    int32_t fixed;
    float real;
} lrcd_cell;

/* One side of one window. Its budget is what is left of the last proof of silence, and 0 drops that proof.
 * On the min side it counts samples. On the max side a positive one is spent by each sample's squared length
 * (lrcd_bound.c), and a negative one by the screen. */
typedef struct {
    uint64_t threshold;
    int64_t lead;       /* how far the direction is past the threshold, at least; 0 when not known */
    lrcd_cell *matrix;  /* triangle: the screen's factor, or scratch once the budget is gone */
    int16_t *direction; /* warm start for the iterations */
    lrcd_cell budget;
    uint8_t shift; /* matrix = sums >> shift */
    uint8_t ahead; /* rows that the min side tries to leave out */
    uint8_t side;
    uint8_t latched; /* 0, or where in its cycle of iterations a side past its release is */
} lrcd_watch;

typedef struct {
    lrcd_watch watches[2];
    const lrcd_window *window;
    int64_t *sums;    /* triangle of summed products */
    int32_t *totals;  /* summed samples, when centred */
    uint8_t is_ahead; /* a block update has moved the sums over the rows to come, and proved them silent */
} lrcd_track;

#define LRCD_AHEAD 12u /* rows that the screen of the min side may leave out */

/* One channel of those rows, and the total and the mean of the rows that stay. */
typedef struct {
    union {
        int16_t values[LRCD_AHEAD];
        int64_t quads[LRCD_AHEAD / 4u];
    } leaving;
    int32_t total, mean;
} lrcd_column;

typedef struct {
    int32_t previous; /* count */
    uint32_t repeats;
    int32_t level; /* the followed mean */
    int32_t remainder;
} lrcd_follower;

/* What conditioning remembers, besides followers and history. */
typedef struct {
    uint32_t age;      /* samples that the followers have seen */
    uint32_t starved;  /* invalid samples since one was used */
    uint16_t wary;     /* samples until a wild one counts as lone again */
    uint16_t knocks;   /* rises with each lone wild sample, and falls with time */
    uint8_t clipped;   /* samples in a row */
    uint16_t squeezed; /* samples until heavy clipping has left the windows */
    uint8_t settling;  /* samples to skip while the filter refills */
    uint8_t frozen;    /* channels that are */
} lrcd_guard;

typedef struct lrcd_stand_in lrcd_stand_in;

typedef struct {
    lrcd_stand_in *stand_in; /* NULL, except within a block update */
    lrcd_track *tracks;
    lrcd_follower *followers;
    int32_t *history;     /* [channel][order], newest first */
    int32_t *innovations; /* scratch */
    int32_t *vector;      /* scratch */
    lrcd_column *columns; /* scratch of a load, in the same place as the vector */
    int16_t *ring;        /* [slots][channel] */
    uint8_t *exponents;   /* 2 bits a slot: sample = ring << exponent, in 1/4096 */
    lrcd_guard guard;
    uint32_t strength; /* of the event's strongest moment; 0 outside an event */
    uint32_t calm;     /* samples since anything held the event */
    uint16_t slots;    /* the longest window, and the sample coming in */
    uint16_t head;
    uint16_t filled;
    uint16_t wide; /* samples until every exponent is 0 again */
    uint8_t over;
    uint8_t latched;
    uint8_t drifts; /* some channel follows its mean */
} lrcd_state;

#define LRCD_TRIANGLE(n) ((n) * ((n) + 1u) / 2u)

#define LRCD_LAYOUT_BYTES(p, longest, windows, sides, order, calibrated)                                     \
    (((windows) * ((uint32_t)sizeof(lrcd_track) + 8u * LRCD_TRIANGLE(p)) +                                   \
      (sides) * (4u * LRCD_TRIANGLE(p) + 2u * (p)) +                                                         \
      (calibrated) * (p) * (4u * (windows) + 4u * (order) + 4u + (uint32_t)sizeof(lrcd_follower)) +          \
      (uint32_t)sizeof(lrcd_column) * (p) + 2u * (p) * ((longest) + 1u) + ((longest) + 4u) / 4u + 7u) /      \
     8u * 8u)

#endif
