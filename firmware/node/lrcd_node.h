/* The node program: watches a sensor on its own, and serves a host's requests when there is one.
 * It needs a little-endian CPU. */
#ifndef LRCD_NODE_H
#define LRCD_NODE_H

#include "lrcd_learn.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "lrcd_frame.h"

enum lrcd_cost_unit { LRCD_COST_MICROSECONDS = 1, LRCD_COST_CYCLES = 2, LRCD_COST_INSTRUCTIONS = 3 };

/* A slot holds one profile from a host: a header of this size, the image and the label. */
#define LRCD_SLOT_HEADER_BYTES 16u

typedef struct {
    const char *name;
    int (*read_byte)(void); /* -1 if none is waiting. Bytes must be buffered while the detector works */
    void (*write_byte)(uint8_t byte);
    uint32_t (*microseconds)(void); /* wraps at 2^32 */

    uint64_t *memory; /* for the detector */
    uint32_t memory_bytes;
    uint64_t *slots;     /* two in RAM; or, with `erase` and `program`, three in memory-mapped flash */
    uint32_t slot_bytes; /* a multiple of 8; 0 if the board takes no profiles from a host */

    /* Optional: with these, a profile outlasts a reset. */
    void (*erase)(uint64_t *slot);
    void (*program)(uint64_t *erased_word, uint64_t value);

    /* Optional: a finer measure of cost than microseconds. */
    void (*start_cost)(void);
    uint32_t (*stop_cost)(void);
    uint8_t cost_unit;

    /* Optional, for a board with little RAM. In place of `slots`, a profile from a host takes the start of
     * `memory` and leaves the rest to its detector. */
    bool shares_memory;

    /* Optional, in place of `erase` and `program`: storage that the CPU cannot address, such as EEPROM. */
    uint32_t eeprom_bytes;
    uint8_t (*read_eeprom)(uint32_t address);
    void (*write_eeprom)(uint32_t address, uint8_t byte);
    bool (*commit_eeprom)(void); /* NULL if each write takes effect at once */
} lrcd_board;

typedef struct {
    uint8_t count; /* values in a sample, up to LRCD_MAX_CHANNELS; 0 without a sensor */
    /* Fill in the next sample and return true, or return false at once if none is due. Give NaN for a
     * reading that failed. A sensor that gives nothing for too long is an event, like one that gives NaN. */
    bool (*read)(float *sample);
    /* Optional. Called when an event starts (its `end` is 0), and when it ends. */
    void (*on_alarm)(const lrcd_event *event);
} lrcd_sensor;

/* A profile on its way in. */
typedef struct {
    uint64_t *slot; /* NULL unless a load is under way */
    uint64_t word;  /* bytes not yet written */
    uint32_t image_size;
    uint32_t label_size;
    uint32_t received;
    bool displaces; /* it lies in the detector's memory, so the detector has stopped */
} lrcd_load_state;

/* How long the sensor has given nothing. */
typedef struct {
    uint32_t counted_at; /* microseconds */
    uint32_t seconds;
    uint32_t patience; /* seconds that are no fault, by the profile's rate */
    uint32_t allowed;  /* the same, from lrcd_node_allow_silence; 0 if not given */
    uint16_t missed;   /* failed readings that the detector was given in its place */
    bool wasted;       /* the last sample only refilled the filter */
} lrcd_silence;

/* Read `detector` at will once `detector.profile` is set; the rest is private. */
typedef struct {
    lrcd_detector detector;
    lrcd_profile profile;
    const lrcd_board *board;
    const lrcd_sensor *sensor;
    const uint8_t *label;
    uint32_t label_size;

    lrcd_load_state load;
    uint64_t *running_slot;
    uint64_t *stored_slot;
    uint32_t generation;   /* of the stored profile */
    uint32_t built_in_crc; /* a stored profile gives way when the board is programmed with a new one */
    uint32_t held_bytes;   /* of a shared memory, by the running profile */
    uint8_t eeprom_copy;   /* which of the two is to be written next */
    bool stored;           /* the running profile will outlast a reset */

    lrcd_silence silence;

    lrcd_learner *learner; /* NULL, like `learning`, unless the node may learn */
    const struct lrcd_node_learning *learning;
    bool stores_learnt;

    uint32_t answered_at;
    uint32_t streamed;
    uint16_t lease_ms;
    uint16_t stride;
    uint16_t until_eigenvalues;
    uint8_t mode;
    bool alarm;

    lrcd_frame_reader reader;
    uint32_t request_crc;
    uint16_t request_sequence;
    uint16_t reply_size; /* 0 before the first request */
    uint8_t reply[LRCD_NODE_PAYLOAD];
} lrcd_node;

/* Start with the stored profile, or else with `built_in` and its label, which may be NULL. All arguments
 * must outlive the node. After an error the node still works, but has no profile until a host sends one. */
int lrcd_node_start(lrcd_node *node, const lrcd_board *board, const lrcd_sensor *sensor,
                    const lrcd_profile *built_in, const char *label);

/* Serve the host, and take at most one sample. Call it all the time; false means that there was nothing to
 * do. */
bool lrcd_node_poll(lrcd_node *node);

/* Say that readings were lost before the next one, as when a FIFO overflows. The sensor's `read` may call it.
 * A burst that is too short to refill the filter counts as one failed reading. */
void lrcd_node_gap(lrcd_node *node);

/* For a sensor that rests on purpose: only a silence longer than this is an event. Call it after
 * lrcd_node_start. The default, or 0, allows `invalid_after` periods of the profile's rate. */
void lrcd_node_allow_silence(lrcd_node *node, uint32_t seconds);

/* Let a host, or lrcd_node_learn, make the node learn. Call it after lrcd_node_start. Firmware that does not
 * call it links none of the learner. Its buffers come from what the detector leaves of the board's memory. */
void lrcd_node_allow_learning(lrcd_node *node, lrcd_learner *learner);

/* Learn from the sensor's next `count` samples, and store the result. Returns the learner's status, which
 * also shows the outcome later. */
int lrcd_node_learn(lrcd_node *node, uint32_t count, bool add);

#ifdef __cplusplus
}
#endif
#endif
