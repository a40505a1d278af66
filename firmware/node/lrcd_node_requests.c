/* Checks each request's fields, and words its reply. */
#include "lrcd_node_internal.h"

#define RUNTIME_C 0u
#define LONGEST_NAME 48u

static uint8_t *put64(uint8_t *out, uint64_t value)
{
    return lrcd_put(lrcd_put(out, (uint32_t)value, 4), (uint32_t)(value >> 32), 4);
}

/* The version in which to answer IDENTIFY or STATUS. */
static unsigned version_asked(const lrcd_frame *request)
{
    return request->size && request->payload[0] >= PROTOCOL_VERSION ? PROTOCOL_VERSION : 1u;
}

static uint8_t *identify(const lrcd_node *node, unsigned version, uint8_t *out)
{
    const lrcd_board *board = node->board;
    *out++ = (uint8_t)version;
    *out++ = RUNTIME_C;
    out = lrcd_put(out, LRCD_NODE_PAYLOAD, 2);
    *out++ = node->sensor->count;
    *out++ = node->profile.input_count;
    *out++ = node->profile.channel_count;
    *out++ = (uint8_t)lrcd_side_count(&node->profile);
    out = lrcd_put(out, node->detector.profile ? lrcd_profile_crc(&node->profile) : 0u, 4);
    out = lrcd_put(out, node->label_size, 4);
    out = lrcd_put(out, lrcd_crc32(0, node->label, (size_t)node->label_size), 4);
    out = lrcd_put(out, board->memory_bytes, 4);
    *out++ = board->stop_cost ? board->cost_unit : (uint8_t)LRCD_COST_MICROSECONDS;
    for (unsigned i = 0; board->name && board->name[i] && i < LONGEST_NAME; i++)
        *out++ = (uint8_t)board->name[i];
    return out;
}

static uint8_t *describe_state(const lrcd_node *node, unsigned version, uint8_t *out)
{
    *out++ = node->mode;
    *out++ = node->alarm;
    out = put64(put64(out, node->detector.samples), node->detector.invalid_samples);
    out = lrcd_put_event(out, &node->detector.event, version);
    if (version < 2u) return out;
    *out++ =
        (uint8_t)(node->detector.profile && !lrcd_node_is_learning(node) ? lrcd_regime(&node->detector) : 0);
    return out;
}

static enum status read_label(const lrcd_node *node, uint32_t offset, uint8_t **out)
{
    if (offset > node->label_size) return STATUS_MALFORMED;
    while (offset < node->label_size && *out < node->reply + sizeof node->reply)
        *(*out)++ = node->label[offset++];
    return STATUS_OK;
}

static enum status set_mode(lrcd_node *node, const uint8_t *fields)
{
    const uint8_t mode = fields[0];
    if (mode > MODE_REPLAY) return STATUS_MALFORMED;
    if (mode == MODE_REPLAY && !node->detector.profile) return STATUS_NO_PROFILE;
    if (mode == MODE_STREAM && !node->sensor->count) return STATUS_NO_SENSOR;
    if (mode == MODE_REPLAY || node->mode == MODE_REPLAY) lrcd_node_interrupt(node);
    node->mode = mode;
    node->lease_ms = (uint16_t)lrcd_get(fields + 1, 2);
    node->stride = node->until_eigenvalues = (uint16_t)lrcd_get(fields + 3, 2);
    node->streamed = 0;
    return STATUS_OK;
}

static enum status carry_out(lrcd_node *node, const lrcd_frame *request, uint8_t **out)
{
    const uint8_t *fields = request->payload;
    const unsigned size = request->size;
    enum status status;

    if (node->load.displaces && request->kind != KIND_LOAD_DATA && request->kind != KIND_LOAD_COMMIT)
        lrcd_load_abandon(node);
    switch (request->kind) {
    case KIND_IDENTIFY:
        *out = identify(node, version_asked(request), *out);
        return size > 1u ? STATUS_MALFORMED : STATUS_OK;
    case KIND_STATUS:
        *out = describe_state(node, version_asked(request), *out);
        return size > 1u ? STATUS_MALFORMED : STATUS_OK;
    case KIND_SCORE:
        if (!node->detector.profile) return STATUS_NO_PROFILE;
        *out = lrcd_put_float(*out, lrcd_node_is_learning(node) ? 0.0f : lrcd_score(&node->detector));
        return size ? STATUS_MALFORMED : STATUS_OK;
    case KIND_READ_LABEL: return size == 4 ? read_label(node, lrcd_get(fields, 4), out) : STATUS_MALFORMED;
    case KIND_LOAD_BEGIN:
        return size == 8 ? lrcd_load_begin(node, lrcd_get(fields, 4), lrcd_get(fields + 4, 4))
                         : STATUS_MALFORMED;
    case KIND_LOAD_DATA:
        return size >= 4 ? lrcd_load_data(node, lrcd_get(fields, 4), fields + 4, size - 4u)
                         : STATUS_MALFORMED;
    case KIND_LOAD_COMMIT:
        if (size != 5 || fields[4] > 1) return STATUS_MALFORMED;
        status = lrcd_load_commit(node, lrcd_get(fields, 4), fields[4]);
        *(*out)++ = node->stored;
        return status;
    case KIND_SET_MODE: return size == 5 ? set_mode(node, fields) : STATUS_MALFORMED;
    case KIND_REPLAY:
    case KIND_REPLAY_2: return lrcd_node_replay(node, request, out);
    default: return node->learning ? node->learning->answer(node, request, out) : STATUS_UNKNOWN;
    }
}

void lrcd_node_answer(lrcd_node *node, const lrcd_frame *request)
{
    uint8_t *end = node->reply + 1;
    const enum status status = carry_out(node, request, &end);
    node->reply[0] = (uint8_t)status;
    node->reply_size = (uint16_t)(status == STATUS_OK ? end - node->reply : 1);
}
