/* The protocol's numbers, and what the node's parts share. */
#ifndef LRCD_NODE_INTERNAL_H
#define LRCD_NODE_INTERNAL_H

#include "lrcd_node.h"

#if LRCD_NODE_PAYLOAD < 96 || LRCD_NODE_PAYLOAD > 16384
#error "LRCD_NODE_PAYLOAD must be from 96 to 16384"
#endif

/* Version 2 only adds to version 1, and a host that does not ask for it never sees it. */
#define PROTOCOL_VERSION 2u
#define EVENT_BYTES(version) ((version) < 2u ? 28u : 32u)

enum kind {
    KIND_IDENTIFY = 0x20,
    KIND_STATUS,
    KIND_READ_LABEL,
    KIND_LOAD_BEGIN,
    KIND_LOAD_DATA,
    KIND_LOAD_COMMIT,
    KIND_SET_MODE,
    KIND_REPLAY,
    KIND_REPLAY_2,
    KIND_SCORE,
    KIND_LEARN = 0x30,
    KIND_LEARNING,
    KIND_READ_IMAGE,
    KIND_REPLY = 0x40,
    KIND_BOOT = 0x50,
    KIND_EVENT,
    KIND_SAMPLE,
    KIND_EVENT_2,
    KIND_GAP = 0x5e
};

enum status {
    STATUS_OK,
    STATUS_UNKNOWN,
    STATUS_MALFORMED,
    STATUS_STATE,
    STATUS_TOO_LARGE,
    STATUS_CORRUPT,
    STATUS_UNSUPPORTED,
    STATUS_NO_PROFILE,
    STATUS_NO_SENSOR
};

enum mode { MODE_WATCH, MODE_STREAM, MODE_REPLAY };

enum format { FORMAT_FLOAT32, FORMAT_INT32, FORMAT_COUNTS };

typedef union {
    float real[LRCD_MAX_CHANNELS];
    int32_t whole[LRCD_MAX_CHANNELS];
} any_sample;

typedef struct {
    uint32_t generation; /* the highest is the newest */
    uint32_t image_size;
    uint32_t label_size;
    uint32_t seal;
} slot_header;

/* lrcd_node_learn.c, which is reached only through these pointers. */
struct lrcd_node_learning {
    enum status (*answer)(lrcd_node *node, const lrcd_frame *request, uint8_t **out);
    unsigned (*step)(lrcd_node *node, unsigned flags);
    void (*finish)(lrcd_node *node); /* after a step, once the cost of the sample has been taken */
    void (*stop)(lrcd_node *node);
};

static inline bool lrcd_node_is_learning(const lrcd_node *node)
{
    return node->learner && node->learner->status == LRCD_LEARNING;
}

/* lrcd_node.c */
void lrcd_node_send(const lrcd_node *node, unsigned kind, uint16_t sequence, const void *payload,
                    unsigned size);
uint8_t *lrcd_put_event(uint8_t *bytes, const lrcd_event *event, unsigned version);
uint8_t *lrcd_put_float(uint8_t *bytes, float value);

/* lrcd_node_sensor.c */
bool lrcd_node_watch(lrcd_node *node);
void lrcd_node_interrupt(lrcd_node *node);

/* lrcd_node_label.c: the whole seconds that `samples` take at the label's rate, rounded up. */
uint32_t lrcd_label_seconds(const uint8_t *label, uint32_t size, uint16_t samples);

/* lrcd_node_eeprom.c: it holds two copies, 0 and 1. Reading a header gives false if the sizes are absurd. */
bool lrcd_eeprom_read_header(const lrcd_board *board, unsigned copy, slot_header *header);
void lrcd_eeprom_read_body(const lrcd_board *board, unsigned copy, const slot_header *header, void *body);
bool lrcd_eeprom_write(const lrcd_board *board, unsigned copy, const slot_header *header, const void *body);

/* lrcd_node_requests.c: carries the request out, and leaves its answer in node->reply. */
void lrcd_node_answer(lrcd_node *node, const lrcd_frame *request);

/* lrcd_node_replay.c: appends records at *out. */
enum status lrcd_node_replay(lrcd_node *node, const lrcd_frame *request, uint8_t **out);
unsigned lrcd_side_count(const lrcd_profile *profile);

/* lrcd_node_profile.c */
int lrcd_node_boot(lrcd_node *node, const lrcd_profile *built_in, const char *label);
enum status lrcd_load_begin(lrcd_node *node, uint32_t image_size, uint32_t label_size);
enum status lrcd_load_data(lrcd_node *node, uint32_t offset, const uint8_t *bytes, unsigned size);
enum status lrcd_load_commit(lrcd_node *node, uint32_t crc, bool store);
void lrcd_load_abandon(lrcd_node *node);

#endif
