/* Runs the host's samples, and records what each one gave and cost. */
#include <string.h>

#include "lrcd_node_internal.h"

#define REQUEST_HEAD_BYTES(version) ((version) < 2u ? 5u : 7u)
#define NOT_TOLD 255u
#define QUIET_NAN UINT32_C(0x7fc00000)

static bool is_on(const lrcd_profile *profile, unsigned k)
{
    return profile->windows[k / 2u].threshold[k % 2u] != 0;
}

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

/* Version 1 leaves out the sides that are off. Version 2 cannot, since regimes differ in those. */
static uint8_t *put_statistics(lrcd_node *node, unsigned version, uint8_t *out)
{
    const unsigned sides = 2u * node->profile.window_count;
    const bool watches = !lrcd_node_is_learning(node);
    if (version >= 2u) {
        out = lrcd_put_float(out, watches ? lrcd_score(&node->detector) : 0.0f);
        *out++ = (uint8_t)sides;
    }
    for (unsigned k = 0; k < sides; k++) {
        uint32_t bits = QUIET_NAN;
        float eigenvalue;
        if (watches && lrcd_eigenvalue(&node->detector, k / 2u, k % 2u, &eigenvalue) == LRCD_OK)
            memcpy(&bits, &eigenvalue, sizeof bits);
        if (version >= 2u || is_on(&node->profile, k)) out = lrcd_put(out, bits, 4);
    }
    return out;
}

static unsigned largest_record(const lrcd_profile *profile, unsigned version)
{
    return EVENT_BYTES(version) +
           (version < 2u ? 5u + 4u * lrcd_side_count(profile) : 11u + 8u * profile->window_count);
}

static uint8_t *take(lrcd_node *node, unsigned version, unsigned format, const any_sample *sample,
                     uint8_t *out)
{
    const bool learns = lrcd_node_is_learning(node);
    const uint32_t started = start_cost(node->board);
    const unsigned updated = format == FORMAT_FLOAT32 ? lrcd_update(&node->detector, sample->real)
                             : format == FORMAT_INT32 ? lrcd_update_int(&node->detector, sample->whole)
                                                      : lrcd_update_counts(&node->detector, sample->whole);
    const unsigned flags = learns ? node->learning->step(node, updated) : updated;
    const uint32_t cost = stop_cost(node->board, started);

    if (learns) node->learning->finish(node);
    node->alarm = (flags & LRCD_ALARM) != 0;
    *out++ = (uint8_t)flags;
    out = lrcd_put(out, cost, 4);
    if (version >= 2u) *out++ = (uint8_t)(lrcd_node_is_learning(node) ? 0 : lrcd_regime(&node->detector));
    if (flags & (LRCD_STARTED | LRCD_ENDED)) out = lrcd_put_event(out, &node->detector.event, version);
    if (node->stride && !--node->until_eigenvalues) {
        node->until_eigenvalues = node->stride;
        out = put_statistics(node, version, out);
    }
    return out;
}

enum status lrcd_node_replay(lrcd_node *node, const lrcd_frame *request, uint8_t **out)
{
    const unsigned version = request->kind == KIND_REPLAY ? 1u : 2u, head = REQUEST_HEAD_BYTES(version);
    const uint8_t *last_room = node->reply + sizeof node->reply - largest_record(&node->profile, version);
    const uint8_t *fields = request->payload;
    unsigned format, sample_bytes;

    if (request->size <= head || (format = fields[4]) > FORMAT_COUNTS) return STATUS_MALFORMED;
    if (node->mode != MODE_REPLAY || lrcd_get(fields, 4) != (uint32_t)node->detector.samples)
        return STATUS_STATE;
    sample_bytes = 4u * (format == FORMAT_COUNTS ? node->profile.channel_count : node->profile.input_count);
    if ((request->size - head) % sample_bytes) return STATUS_MALFORMED;
    if (version >= 2u && fields[5]) lrcd_gap(&node->detector);
    if (version >= 2u && fields[6] != NOT_TOLD && !lrcd_node_is_learning(node))
        lrcd_set_regime(&node->detector, fields[6]);
    for (unsigned at = head; at < request->size && *out <= last_room; at += sample_bytes) {
        any_sample sample;
        memcpy(&sample, fields + at, sample_bytes);
        *out = take(node, version, format, &sample, *out);
    }
    return STATUS_OK;
}
