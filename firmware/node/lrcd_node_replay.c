/* Runs the host's samples, and records what each one gave and cost. */
#include <string.h>

#include "lrcd_node_internal.h"

#define REQUEST_HEAD_BYTES 5u
#define RECORD_HEAD_BYTES 5u
#define QUIET_NAN UINT32_C(0x7fc00000)

static bool is_on(const lrcd_profile *profile, unsigned k) { return profile->windows[k / 2u].threshold[k % 2u] != 0; }

unsigned lrcd_side_count(const lrcd_profile *profile)
{
    unsigned count = 0;
    for (unsigned k = 0; k < 2u * profile->window_count; k++) count += is_on(profile, k);
    return count;
}

static uint32_t start_cost(const lrcd_board *board)
{
    if (!board->stop_cost) return board->microseconds();
    board->start_cost();
    return 0;
}

static uint32_t stop_cost(const lrcd_board *board, uint32_t started)
{
    return board->stop_cost ? board->stop_cost() : board->microseconds() - started;
}

static uint8_t *put_eigenvalues(lrcd_node *node, uint8_t *out)
{
    for (unsigned k = 0; k < 2u * node->profile.window_count; k++) {
        uint32_t bits = QUIET_NAN;
        float eigenvalue;
        if (!is_on(&node->profile, k)) continue;
        if (lrcd_eigenvalue(&node->detector, k / 2u, k % 2u, &eigenvalue) == LRCD_OK) memcpy(&bits, &eigenvalue, 4);
        out = lrcd_put(out, bits, 4);
    }
    return out;
}

static uint8_t *take(lrcd_node *node, unsigned format, const any_sample *sample, uint8_t *out)
{
    const uint32_t started = start_cost(node->board);
    const unsigned flags = format == FORMAT_FLOAT32 ? lrcd_update(&node->detector, sample->real)
                           : format == FORMAT_INT32 ? lrcd_update_int(&node->detector, sample->whole)
                                                    : lrcd_update_counts(&node->detector, sample->whole);
    const uint32_t cost = stop_cost(node->board, started);

    node->alarm = (flags & LRCD_ALARM) != 0;
    *out++ = (uint8_t)flags;
    out = lrcd_put(out, cost, 4);
    if (flags & (LRCD_STARTED | LRCD_ENDED)) out = lrcd_put_event(out, &node->detector.event);
    if (node->stride && !--node->until_eigenvalues) {
        node->until_eigenvalues = node->stride;
        out = put_eigenvalues(node, out);
    }
    return out;
}

enum status lrcd_node_replay(lrcd_node *node, const lrcd_frame *request, uint8_t **out)
{
    const unsigned largest_record = RECORD_HEAD_BYTES + EVENT_BYTES + 4u * lrcd_side_count(&node->profile);
    const uint8_t *last_room = node->reply + sizeof node->reply - largest_record;
    unsigned format, sample_bytes;

    if (request->size <= REQUEST_HEAD_BYTES || (format = request->payload[4]) > FORMAT_COUNTS) return STATUS_MALFORMED;
    if (node->mode != MODE_REPLAY || lrcd_get(request->payload, 4) != (uint32_t)node->detector.samples)
        return STATUS_STATE;
    sample_bytes = 4u * (format == FORMAT_COUNTS ? node->profile.channel_count : node->profile.input_count);
    if ((request->size - REQUEST_HEAD_BYTES) % sample_bytes) return STATUS_MALFORMED;
    for (unsigned at = REQUEST_HEAD_BYTES; at < request->size && *out <= last_room; at += sample_bytes) {
        any_sample sample;
        memcpy(&sample, request->payload + at, sample_bytes);
        *out = take(node, format, &sample, *out);
    }
    return STATUS_OK;
}
