/* The node's main loop: bytes from the host, samples from the sensor. */
#include <string.h>

#include "lrcd_node_internal.h"

#define CLOCK_MASK UINT32_C(0x3fffffff)

typedef char event_has_no_padding[offsetof(lrcd_event, channels) + LRCD_EVENT_CHANNELS == EVENT_BYTES ? 1 : -1];

static void send(const lrcd_node *node, unsigned kind, uint16_t sequence, const void *payload, unsigned size)
{
    lrcd_frame_writer writer = lrcd_frame_begin(node->board->write_byte, (uint8_t)kind, sequence);
    lrcd_frame_write(&writer, payload, size);
    lrcd_frame_end(&writer);
}

uint8_t *lrcd_put_event(uint8_t *bytes, const lrcd_event *event)
{
    memcpy(bytes, event, EVENT_BYTES);
    return bytes + EVENT_BYTES;
}

static void report(const lrcd_node *node, const lrcd_event *event)
{
    uint8_t payload[EVENT_BYTES];
    if (node->sensor->on_alarm) node->sensor->on_alarm(event);
    lrcd_put_event(payload, event);
    send(node, KIND_EVENT, 0, payload, sizeof payload);
}

/* The detector is about to start afresh. An alarm output must not stay on for an event that it forgets. */
void lrcd_node_interrupt(lrcd_node *node)
{
    if (node->alarm && node->mode != MODE_REPLAY) {
        lrcd_event event = node->detector.event;
        event.end = node->detector.samples;
        report(node, &event);
    }
    node->alarm = false;
    if (node->detector.profile) lrcd_reset(&node->detector);
}

static void stream(lrcd_node *node, const float *sample)
{
    uint8_t head[9];
    lrcd_frame_writer writer;
    lrcd_put(head, node->streamed++, 4);
    lrcd_put(head + 4, node->board->microseconds() & CLOCK_MASK, 4);
    head[8] = FORMAT_FLOAT32;
    writer = lrcd_frame_begin(node->board->write_byte, KIND_SAMPLE, 0);
    lrcd_frame_write(&writer, head, sizeof head);
    lrcd_frame_write(&writer, sample, node->sensor->count * (unsigned)sizeof *sample);
    lrcd_frame_end(&writer);
}

static bool watch(lrcd_node *node)
{
    float sample[LRCD_MAX_CHANNELS];
    if (!node->sensor->count || !node->sensor->read(sample)) return false;
    if (node->mode == MODE_STREAM) stream(node, sample);
    if (node->sensor->count == node->profile.input_count) {
        const unsigned flags = lrcd_update(&node->detector, sample);
        node->alarm = (flags & LRCD_ALARM) != 0;
        if (flags & (LRCD_STARTED | LRCD_ENDED)) report(node, &node->detector.event);
    }
    return true;
}

static void serve(lrcd_node *node, const lrcd_frame *request)
{
    if (request->kind < KIND_IDENTIFY || request->kind >= KIND_REPLY) return;
    if (!node->reply_size || request->sequence != node->request_sequence || request->crc != node->request_crc) {
        lrcd_node_answer(node, request);
        node->request_sequence = request->sequence;
        node->request_crc = request->crc;
    }
    send(node, request->kind + (unsigned)KIND_REPLY, request->sequence, node->reply, node->reply_size);
    node->answered_at = node->board->microseconds();
}

/* Stops after one request, or a frame's worth of noise, so that the sensor gets its turn. */
static bool listen(lrcd_node *node)
{
    for (unsigned taken = 0; taken < sizeof node->reader.bytes; taken++) {
        const int byte = node->board->read_byte();
        lrcd_frame request;
        if (byte < 0) return taken > 0;
        if (lrcd_frame_read(&node->reader, (uint8_t)byte, &request)) {
            serve(node, &request);
            break;
        }
    }
    return true;
}

int lrcd_node_start(lrcd_node *node, const lrcd_board *board, const lrcd_sensor *sensor,
                    const lrcd_profile *built_in, const char *label)
{
    static const lrcd_sensor no_sensor = {0, NULL, NULL};
    const uint8_t version = PROTOCOL_VERSION;
    const bool sensor_fits = !sensor || !sensor->count || (sensor->count <= LRCD_MAX_CHANNELS && sensor->read);
    memset(node, 0, sizeof *node);
    node->board = board;
    node->sensor = sensor && sensor_fits ? sensor : &no_sensor;
    send(node, KIND_BOOT, 0, &version, 1);
    return sensor_fits ? lrcd_node_boot(node, built_in, label) : LRCD_ERROR_ARGUMENT;
}

bool lrcd_node_poll(lrcd_node *node)
{
    const bool heard = listen(node);
    if (node->mode != MODE_WATCH &&
        node->board->microseconds() - node->answered_at >= node->lease_ms * UINT32_C(1000)) {
        if (node->mode == MODE_REPLAY) lrcd_node_interrupt(node);
        node->mode = MODE_WATCH;
    }
    return (node->mode != MODE_REPLAY && watch(node)) || heard;
}
