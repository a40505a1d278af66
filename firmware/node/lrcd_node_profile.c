/* Receives, stores and switches profiles. A new one goes into a slot that is neither running nor stored,
 * and its header is written last, so losing power at any moment leaves the old one. */
#include <string.h>

#include "lrcd_node_internal.h"

#define WORD_BYTES 8u
#define HEADER_WORDS (LRCD_SLOT_HEADER_BYTES / WORD_BYTES)
#define FLASH_SLOTS 3u

typedef struct {
    uint32_t generation; /* the highest is the newest */
    uint32_t image_size;
    uint32_t label_size;
    uint32_t seal;
} slot_header;

/* From the tables in use, not from a number that came with them: an edited threshold must show. */
uint32_t lrcd_image_crc(const lrcd_profile *profile)
{
    const size_t p = profile->channels ? profile->channel_count : 0u, triangle = 2u * LRCD_TRIANGLE(p);
    uint8_t header[32] = {'L', 'R', 'C', 'P', 1, 0}, *out = header + 6;
    uint32_t crc;

    *out++ = p > 0;
    *out++ = profile->centred;
    *out++ = profile->input_count;
    *out++ = profile->channel_count;
    *out++ = profile->window_count;
    *out++ = profile->order;
    out = lrcd_put(out, profile->hold, 4);
    out = lrcd_put(out, profile->clip, 2);
    out = lrcd_put(out, profile->glitch, 2);
    out = lrcd_put(out, profile->glitch_gap, 2);
    out = lrcd_put(out, profile->invalid_after, 2);
    *out = profile->gain;
    crc = lrcd_crc32(0, header, sizeof header);
    crc = lrcd_crc32(crc, profile->windows, profile->window_count * sizeof(lrcd_window));
    crc = lrcd_crc32(crc, profile->channels, p * sizeof(lrcd_channel));
    crc = lrcd_crc32(crc, profile->taps, 2u * p * profile->order);
    crc = lrcd_crc32(crc, profile->whitening, triangle);
    crc = lrcd_crc32(crc, profile->pattern, triangle);
    crc = lrcd_crc32(crc, profile->signature, triangle);
    return lrcd_crc32(crc, profile->leverage, 2u * p);
}

static uint64_t *slot_at(const lrcd_board *board, unsigned index)
{
    return board->slots + index * (board->slot_bytes / WORD_BYTES);
}

static bool fits_slot(const lrcd_board *board, uint32_t image_size, uint32_t label_size)
{
    const uint32_t room = board->slot_bytes - LRCD_SLOT_HEADER_BYTES;
    return board->slot_bytes > LRCD_SLOT_HEADER_BYTES && image_size <= room && label_size <= room - image_size;
}

/* The image is left out: its own checksum ends it, which would make every image's CRC the same. */
static uint32_t seal_of(const lrcd_node *node, const uint64_t *slot, const slot_header *header)
{
    const uint32_t crc = lrcd_crc32(node->built_in_crc, header, offsetof(slot_header, seal));
    return lrcd_crc32(crc, (const uint8_t *)(slot + HEADER_WORDS) + header->image_size, (size_t)header->label_size);
}

static enum status decode(const lrcd_node *node, const uint64_t *slot, uint32_t image_size, lrcd_profile *profile)
{
    const int error = lrcd_profile_decode(profile, slot + HEADER_WORDS, (size_t)image_size);
    if (error == LRCD_ERROR_VERSION || error == LRCD_ERROR_BUILD) return STATUS_UNSUPPORTED;
    if (error) return STATUS_CORRUPT;
    return lrcd_memory_bytes(profile) > node->board->memory_bytes ? STATUS_TOO_LARGE : STATUS_OK;
}

static int run(lrcd_node *node, const lrcd_profile *profile, const void *label, uint32_t label_size)
{
    int error;
    node->profile = *profile;
    error = lrcd_init(&node->detector, &node->profile, node->board->memory, (size_t)node->board->memory_bytes);
    if (error) {
        memset(&node->profile, 0, sizeof node->profile);
    } else {
        node->label = (const uint8_t *)label;
        node->label_size = label_size;
    }
    return error;
}

static void run_slot(lrcd_node *node, uint64_t *slot, const slot_header *header, const lrcd_profile *profile)
{
    run(node, profile, (const uint8_t *)(slot + HEADER_WORDS) + header->image_size, header->label_size);
    node->running_slot = slot;
}

static bool is_stored(const lrcd_node *node, const uint64_t *slot, slot_header *header)
{
    memcpy(header, slot, sizeof *header);
    return header->generation > node->generation && fits_slot(node->board, header->image_size, header->label_size) &&
           header->seal == seal_of(node, slot, header);
}

int lrcd_node_boot(lrcd_node *node, const lrcd_profile *built_in, const char *label)
{
    const int error = built_in ? run(node, built_in, label, label ? (uint32_t)strlen(label) : 0u) : LRCD_OK;
    if (built_in && !error) node->built_in_crc = lrcd_image_crc(built_in);
    for (unsigned index = 0; node->board->program && index < FLASH_SLOTS; index++) {
        uint64_t *slot = slot_at(node->board, index);
        slot_header header;
        lrcd_profile profile;
        if (!is_stored(node, slot, &header)) continue;
        /* Counted even if it is of no use, so that the next one stored outranks it. */
        node->generation = header.generation;
        if (decode(node, slot, header.image_size, &profile) != STATUS_OK) continue;
        run_slot(node, slot, &header, &profile);
        node->stored_slot = slot;
    }
    return node->stored_slot ? LRCD_OK : error;
}

static void write_word(const lrcd_board *board, uint64_t *word, uint64_t value)
{
    if (board->program) board->program(word, value);
    else *word = value;
}

enum status lrcd_load_begin(lrcd_node *node, uint32_t image_size, uint32_t label_size)
{
    lrcd_load_state *load = &node->load;
    unsigned index = 0;

    memset(load, 0, sizeof *load);
    if (!fits_slot(node->board, image_size, label_size)) return STATUS_TOO_LARGE;
    do load->slot = slot_at(node->board, index++);
    while (load->slot == node->running_slot || load->slot == node->stored_slot);
    load->image_size = image_size;
    load->label_size = label_size;
    if (node->board->program) node->board->erase(load->slot);
    return STATUS_OK;
}

enum status lrcd_load_data(lrcd_node *node, uint32_t offset, const uint8_t *bytes, unsigned size)
{
    lrcd_load_state *load = &node->load;
    const uint32_t total = load->image_size + load->label_size;

    if (!load->slot || offset != load->received) return STATUS_STATE;
    if (size > total - offset) return STATUS_MALFORMED;
    while (size--) {
        const uint32_t at = load->received++;
        ((uint8_t *)&load->word)[at % WORD_BYTES] = *bytes++;
        if (load->received % WORD_BYTES == 0 || load->received == total)
            write_word(node->board, load->slot + HEADER_WORDS + at / WORD_BYTES, load->word);
    }
    return STATUS_OK;
}

static void store_slot(lrcd_node *node, uint64_t *slot, slot_header *header)
{
    uint64_t words[HEADER_WORDS];
    slot_header written;

    header->seal = seal_of(node, slot, header);
    memcpy(words, header, sizeof words);
    for (unsigned k = 0; k < HEADER_WORDS; k++) write_word(node->board, slot + k, words[k]);
    if (!is_stored(node, slot, &written)) return;
    node->stored_slot = slot;
    node->generation = header->generation;
}

enum status lrcd_load_commit(lrcd_node *node, uint32_t crc, bool store)
{
    lrcd_load_state *load = &node->load;
    slot_header header = {node->generation + 1u, load->image_size, load->label_size, 0};
    uint64_t *slot = load->slot;
    lrcd_profile profile;
    enum status status;

    if (!slot || load->received != load->image_size + load->label_size) return STATUS_STATE;
    load->slot = NULL;
    if (lrcd_crc32(0, slot + HEADER_WORDS, (size_t)load->received) != crc) return STATUS_CORRUPT;
    status = decode(node, slot, header.image_size, &profile);
    if (status != STATUS_OK) return status;
    if (store && node->board->program) store_slot(node, slot, &header);
    lrcd_node_interrupt(node);
    node->mode = MODE_WATCH;
    run_slot(node, slot, &header, &profile);
    return STATUS_OK;
}
