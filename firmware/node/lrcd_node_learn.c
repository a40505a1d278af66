/* Learns in the memory that the detector leaves free. The result then comes in as a profile from a host
 * would, so it is checked, stored and switched to in the same safe way. */
#include <string.h>

#include "lrcd_node_internal.h"

#define CHECKSUM_BYTES 4u
#define WORDS(bytes) (((bytes) + 7u) / 8u)

/* Copies a part of an image, and measures the whole. */
typedef struct {
    uint8_t *out;
    uint32_t from, to, at;
} excerpt;

static void copy_piece(void *context, const void *bytes, size_t size)
{
    excerpt *part = context;
    for (size_t i = 0; i < size; i++, part->at++) {
        if (part->at >= part->from && part->at < part->to) *part->out++ = ((const uint8_t *)bytes)[i];
    }
}

static excerpt copy_image(const lrcd_node *node, uint8_t *out, uint32_t from, uint32_t room)
{
    excerpt part = {out, from, from + room, 0};
    const uint32_t crc = lrcd_profile_crc(&node->profile);
    lrcd_walk_image(&node->profile, copy_piece, &part);
    copy_piece(&part, &crc, CHECKSUM_BYTES);
    return part;
}

/* Points the learner at its buffers. False if the running image does not fit them. */
static bool lay_out(const lrcd_node *node, lrcd_learner *learner)
{
    const lrcd_board *board = node->board;
    const uint32_t memory_at = node->held_bytes / 8u,
                   work_at = memory_at + WORDS(lrcd_memory_bytes(&node->profile));
    const uint32_t image_at = work_at + WORDS(LRCD_LEARN_WORK_BYTES((uint32_t)node->profile.channel_count,
                                                                    (uint32_t)node->profile.order));
    const uint32_t beside = 8u * WORDS(LRCD_SLOT_HEADER_BYTES + node->label_size),
                   words = board->memory_bytes / 8u;
    uint32_t room = words > image_at ? 8u * (words - image_at) : 0u;
    /* In a shared memory, the result's slot takes its room from the same space. */
    const uint32_t slot = board->shares_memory ? 8u * (room / 16u) : board->slot_bytes;

    if (slot <= beside) return false;
    if (room > slot - beside) room = slot - beside;
    learner->memory = board->memory + memory_at;
    learner->work = board->memory + work_at;
    learner->image = board->memory + image_at;
    learner->image_bytes = (size_t)room;
    learner->size = copy_image(node, (uint8_t *)learner->image, 0, room).at;
    return learner->size <= room &&
           lrcd_profile_decode(&learner->profile, learner->image, (size_t)learner->size) == LRCD_OK;
}

static int start(lrcd_node *node, uint32_t count, bool add, bool store)
{
    lrcd_learner *learner = node->learner;
    if (lrcd_node_is_learning(node)) return LRCD_LEARNING;
    lrcd_load_abandon(node);
    learner->channel = LRCD_NO_CHANNEL;
    if (!node->detector.profile) return learner->status = LRCD_LEARN_UNSUITED;
    if (!lay_out(node, learner)) return learner->status = LRCD_LEARN_NO_ROOM;
    node->stores_learnt = store;
    return lrcd_learn(learner, count, add);
}

int lrcd_node_learn(lrcd_node *node, uint32_t count, bool add)
{
    if (!node->learner) return LRCD_LEARN_UNSUITED;
    return start(node, count, add, node->mode != MODE_REPLAY);
}

static unsigned step(lrcd_node *node, unsigned flags) { return lrcd_learn_step(node->learner, flags); }

static bool load(lrcd_node *node, const uint8_t *image, uint32_t size)
{
    const uint32_t crc =
        lrcd_crc32(lrcd_crc32(0, image, (size_t)size), node->label, (size_t)node->label_size);
    return lrcd_load_begin(node, size, node->label_size) == STATUS_OK &&
           lrcd_load_data(node, 0, image, (unsigned)size) == STATUS_OK &&
           lrcd_load_data(node, size, node->label, (unsigned)node->label_size) == STATUS_OK &&
           lrcd_load_commit(node, crc, node->stores_learnt) == STATUS_OK;
}

static void finish(lrcd_node *node)
{
    lrcd_learner *learner = node->learner;
    const uint64_t samples = node->detector.samples, invalid_samples = node->detector.invalid_samples;
    const uint8_t mode = node->mode;

    if (learner->status == LRCD_LEARNING) return;
    if (learner->status == LRCD_LEARNT && !load(node, (const uint8_t *)learner->image, learner->size))
        learner->status = LRCD_LEARN_NO_ROOM;
    node->mode = mode;
    node->silence.missed = 0; /* a sensor that has fallen silent is still to be reported */
    node->detector.samples = samples;
    node->detector.invalid_samples = invalid_samples;
    learner->memory = node->board->memory + node->held_bytes / 8u;
    lrcd_learn_resume(learner, &node->profile);
}

static void stop(lrcd_node *node)
{
    if (!lrcd_node_is_learning(node)) return;
    node->learner->status = LRCD_LEARN_STOPPED;
    finish(node);
}

static enum status answer(lrcd_node *node, const lrcd_frame *request, uint8_t **out)
{
    const lrcd_learner *learner = node->learner;
    const uint8_t *fields = request->payload;

    if (request->kind < KIND_LEARN || request->kind > KIND_READ_IMAGE) return STATUS_UNKNOWN;
    if (request->size != (request->kind == KIND_LEARN ? 6u : request->kind == KIND_LEARNING ? 0u : 4u))
        return STATUS_MALFORMED;
    if (!node->detector.profile) return STATUS_NO_PROFILE;
    if (request->kind == KIND_READ_IMAGE) {
        *out = copy_image(node, *out, lrcd_get(fields, 4), LRCD_NODE_PAYLOAD - 1u).out;
        return STATUS_OK;
    }
    if (request->kind == KIND_LEARN) {
        const uint32_t count = lrcd_get(fields, 4);
        if (fields[4] > 1u || fields[5] > 1u) return STATUS_MALFORMED;
        if (count && lrcd_node_is_learning(node)) return STATUS_STATE;
        if (count && node->mode != MODE_REPLAY && !node->sensor->count) return STATUS_NO_SENSOR;
        if (count) start(node, count, fields[4], fields[5]);
        else stop(node);
    }
    *(*out)++ = (uint8_t)learner->status;
    *(*out)++ = learner->channel;
    *out = lrcd_put(lrcd_put(lrcd_put(*out, learner->count, 4), learner->taken, 4), learner->fewest, 4);
    *(*out)++ = learner->status == LRCD_LEARNT && node->stored;
    return STATUS_OK;
}

void lrcd_node_allow_learning(lrcd_node *node, lrcd_learner *learner)
{
    static const struct lrcd_node_learning learning = {answer, step, finish, stop};
    memset(learner, 0, sizeof *learner);
    learner->detector = &node->detector;
    learner->channel = LRCD_NO_CHANNEL;
    node->learner = learner;
    node->learning = &learning;
}
