#include "lrcd_frame.h"

#include "lrcd.h"

#define MARK 0x7eu
#define ESCAPE 0x7du
#define FLIP 0x20u
/* A bit for each byte that a REPL or a terminal driver acts on: 01 to 05, LF, CR, XON and XOFF. */
#define CONTROL_BYTES UINT32_C(0x000a243e)

uint32_t lrcd_get(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    while (size--) value = value << 8 | bytes[size];
    return value;
}

uint8_t *lrcd_put(uint8_t *bytes, uint32_t value, unsigned size)
{
    for (; size; size--, value >>= 8) *bytes++ = (uint8_t)value;
    return bytes;
}

static bool finish(lrcd_frame_reader *reader, lrcd_frame *frame)
{
    const unsigned size = reader->size;
    reader->size = 0;
    reader->escaped = false;
    if (size < LRCD_FRAME_OVERHEAD || size > sizeof reader->bytes) return false;
    frame->kind = reader->bytes[0];
    frame->sequence = (uint16_t)lrcd_get(reader->bytes + 1, 2);
    frame->payload = reader->bytes + 3;
    frame->size = (uint16_t)(size - LRCD_FRAME_OVERHEAD);
    frame->crc = lrcd_get(reader->bytes + size - 4u, 4);
    return frame->crc == lrcd_crc32(0, reader->bytes, size - 4u);
}

bool lrcd_frame_read(lrcd_frame_reader *reader, uint8_t byte, lrcd_frame *frame)
{
    if (byte == MARK) return finish(reader, frame);
    if (byte == ESCAPE && !reader->escaped) {
        reader->escaped = true;
        return false;
    }
    if (reader->escaped) byte = (uint8_t)(byte ^ FLIP);
    if (reader->size < sizeof reader->bytes) reader->bytes[reader->size] = byte;
    if (reader->size <= sizeof reader->bytes) reader->size++;
    reader->escaped = false;
    return false;
}

lrcd_frame_writer lrcd_frame_begin(void (*write_byte)(uint8_t byte), uint8_t kind, uint16_t sequence)
{
    lrcd_frame_writer writer = {write_byte, 0};
    uint8_t head[3] = {kind};
    lrcd_put(head + 1, sequence, 2);
    write_byte(MARK);
    lrcd_frame_write(&writer, head, sizeof head);
    return writer;
}

void lrcd_frame_write(lrcd_frame_writer *writer, const void *bytes, unsigned size)
{
    writer->crc = lrcd_crc32(writer->crc, bytes, size);
    for (unsigned i = 0; i < size; i++) {
        uint8_t byte = ((const uint8_t *)bytes)[i];
        if (byte == MARK || byte == ESCAPE || (byte < 32u && CONTROL_BYTES >> byte & 1u)) {
            writer->write_byte(ESCAPE);
            byte = (uint8_t)(byte ^ FLIP);
        }
        writer->write_byte(byte);
    }
}

void lrcd_frame_end(lrcd_frame_writer *writer)
{
    uint8_t crc[4];
    lrcd_put(crc, writer->crc, sizeof crc);
    lrcd_frame_write(writer, crc, sizeof crc);
    writer->write_byte(MARK);
}
