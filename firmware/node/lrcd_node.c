/* The node's main loop: bytes from the host, samples from the sensor. */
#include <string.h>

#include "lrcd_node_internal.h"

/* How long a load that has stopped the detector may wait for the host. */
#define LOAD_LEASE_US UINT32_C(10000000)

typedef char event_has_no_padding[sizeof(lrcd_event) == EVENT_BYTES(PROTOCOL_VERSION) ? 1 : -1];

void lrcd_node_send(const lrcd_node *node, unsigned kind, uint16_t sequence, const void *payload,
                    unsigned size)
{
    lrcd_frame_writer writer = lrcd_frame_begin(node->board->write_byte, (uint8_t)kind, sequence);
    lrcd_frame_write(&writer, payload, size);
    lrcd_frame_end(&writer);
}

uint8_t *lrcd_put_event(uint8_t *bytes, const lrcd_event *event, unsigned version)
{
    memcpy(bytes, event, EVENT_BYTES(version));
    return bytes + EVENT_BYTES(version);
}

uint8_t *lrcd_put_float(uint8_t *bytes, float value)
{
    memcpy(bytes, &value, sizeof value);
    return bytes + sizeof value;
}

static void serve(lrcd_node *node, const lrcd_frame *request)
{
    if (request->kind < KIND_IDENTIFY || request->kind >= KIND_REPLY) return;
    if (!node->reply_size || request->sequence != node->request_sequence ||
        request->crc != node->request_crc) {
        lrcd_node_answer(node, request);
        node->request_sequence = request->sequence;
        node->request_crc = request->crc;
    }
    lrcd_node_send(node, request->kind + (unsigned)KIND_REPLY, request->sequence, node->reply,
                   node->reply_size);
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
    const bool sensor_fits =
        !sensor || !sensor->count || (sensor->count <= LRCD_MAX_CHANNELS && sensor->read);
    memset(node, 0, sizeof *node);
    node->board = board;
    node->sensor = sensor && sensor_fits ? sensor : &no_sensor;
    lrcd_node_send(node, KIND_BOOT, 0, &version, 1);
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
    if (node->load.displaces && node->board->microseconds() - node->answered_at >= LOAD_LEASE_US)
        lrcd_load_abandon(node);
    return (node->mode != MODE_REPLAY && lrcd_node_watch(node)) || heard;
}
