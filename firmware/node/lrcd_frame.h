/* Frames of the node protocol: 7E kind sequence payload crc 7E, with awkward bytes escaped. */
#ifndef LRCD_FRAME_H
#define LRCD_FRAME_H

#include <stdbool.h>
#include <stdint.h>

/* The longest payload. Replay needs 7 + 4 * inputs; the node holds two such buffers. */
#ifndef LRCD_NODE_PAYLOAD
#ifdef __AVR__
#define LRCD_NODE_PAYLOAD 96u
#else
#define LRCD_NODE_PAYLOAD 512u
#endif
#endif

#define LRCD_FRAME_OVERHEAD 7u

typedef struct {
    uint8_t bytes[LRCD_NODE_PAYLOAD + LRCD_FRAME_OVERHEAD];
    uint16_t size; /* one more than fits, once the frame is too long */
    bool escaped;
} lrcd_frame_reader;

typedef struct {
    const uint8_t *payload;
    uint32_t crc;
    uint16_t size;
    uint16_t sequence;
    uint8_t kind;
} lrcd_frame;

typedef struct {
    void (*write_byte)(uint8_t byte);
    uint32_t crc;
} lrcd_frame_writer;

/* True if this byte ends a sound frame. Its payload is valid until the next call. Start from zeros. */
bool lrcd_frame_read(lrcd_frame_reader *reader, uint8_t byte, lrcd_frame *frame);

lrcd_frame_writer lrcd_frame_begin(void (*write_byte)(uint8_t byte), uint8_t kind, uint16_t sequence);
void lrcd_frame_write(lrcd_frame_writer *writer, const void *bytes, unsigned size);
void lrcd_frame_end(lrcd_frame_writer *writer);

/* Little-endian numbers of up to 4 bytes. lrcd_put returns the place after the number. */
uint32_t lrcd_get(const uint8_t *bytes, unsigned size);
uint8_t *lrcd_put(uint8_t *bytes, uint32_t value, unsigned size);

#endif
