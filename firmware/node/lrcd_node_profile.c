/* Receives, stores and switches profiles. A new one goes into a slot that is neither running nor stored,
 * and its header is written last, so losing power at any moment leaves the old one. */
#include <string.h>

#include "lrcd_node_internal.h"

#define WORD_BYTES 8u
#define HEADER_WORDS (LRCD_SLOT_HEADER_BYTES / WORD_BYTES)
#define FLASH_SLOTS 3u

static uint64_t *slot_at(const lrcd_board *board, unsigned index)
{
    return board->slots + index * (board->slot_bytes / WORD_BYTES);
}

static bool fits_slot(uint32_t slot_bytes, uint32_t image_size, uint32_t label_size)
{
    const uint32_t room = slot_bytes - LRCD_SLOT_HEADER_BYTES;
    return slot_bytes > LRCD_SLOT_HEADER_BYTES && image_size <= room && label_size <= room - image_size;
}

/* What a profile takes from the detector's memory. */
static uint32_t shared_bytes(const lrcd_board *board, uint32_t image_size, uint32_t label_size)
{
    if (!board->shares_memory) return 0;
    return (LRCD_SLOT_HEADER_BYTES + image_size + label_size + WORD_BYTES - 1u) / WORD_BYTES * WORD_BYTES;
}

/* The image is left out: its own checksum ends it, which would make every image's CRC the same. */
static uint32_t seal_of(const lrcd_node *node, const uint64_t *slot, const slot_header *header)
{
    const uint32_t crc = lrcd_crc32(node->built_in_crc, header, offsetof(slot_header, seal));
    return lrcd_crc32(crc, (const uint8_t *)(slot + HEADER_WORDS) + header->image_size,
                      (size_t)header->label_size);
}

static enum status check_image(const lrcd_node *node, const uint64_t *slot, const slot_header *header)
{
    const lrcd_board *board = node->board;
    const uint32_t room = board->memory_bytes - shared_bytes(board, header->image_size, header->label_size);
    lrcd_profile profile;
    const int error = lrcd_profile_decode(&profile, slot + HEADER_WORDS, (size_t)header->image_size);
    if (error == LRCD_ERROR_VERSION || error == LRCD_ERROR_BUILD) return STATUS_UNSUPPORTED;
    if (error) return STATUS_CORRUPT;
    return lrcd_memory_bytes(&profile) > room ? STATUS_TOO_LARGE : STATUS_OK;
}

static int start_detector(lrcd_node *node)
{
    const lrcd_board *board = node->board;
    return lrcd_init(&node->detector, &node->profile, board->memory + node->held_bytes / WORD_BYTES,
                     (size_t)(board->memory_bytes - node->held_bytes));
}

/* Start on node->profile. */
static int run(lrcd_node *node, const void *label, uint32_t label_size)
{
    const int error = start_detector(node);
    if (error) {
        memset(&node->profile, 0, sizeof node->profile);
    } else {
        node->label = (const uint8_t *)label;
        node->label_size = label_size;
        node->silence.patience = lrcd_label_seconds(node->label, label_size, node->profile.invalid_after);
    }
    return error;
}

/* The slot has passed check_image. */
static void run_slot(lrcd_node *node, uint64_t *slot, const slot_header *header)
{
    memset(&node->load, 0, sizeof node->load);
    node->held_bytes = shared_bytes(node->board, header->image_size, header->label_size);
    if (node->held_bytes) slot = memmove(node->board->memory, slot, (size_t)node->held_bytes);
    lrcd_profile_decode(&node->profile, slot + HEADER_WORDS, (size_t)header->image_size);
    run(node, (const uint8_t *)(slot + HEADER_WORDS) + header->image_size, header->label_size);
    node->running_slot = slot;
}

static bool is_stored(const lrcd_node *node, const uint64_t *slot, slot_header *header)
{
    memcpy(header, slot, sizeof *header);
    return header->generation > node->generation &&
           fits_slot(node->board->slot_bytes, header->image_size, header->label_size) &&
           header->seal == seal_of(node, slot, header);
}

static void boot_from_flash(lrcd_node *node)
{
    for (unsigned index = 0; index < FLASH_SLOTS; index++) {
        uint64_t *slot = slot_at(node->board, index);
        slot_header header;
        if (!is_stored(node, slot, &header)) continue;
        /* Counted even if it is of no use, so that the next one stored outranks it. */
        node->generation = header.generation;
        if (check_image(node, slot, &header) != STATUS_OK) continue;
        run_slot(node, slot, &header);
        node->stored_slot = slot;
    }
}

/* Each copy comes in as a profile from a host would. */
static void boot_from_eeprom(lrcd_node *node)
{
    for (unsigned copy = 0; copy < 2u; copy++) {
        slot_header header;
        uint64_t *slot;
        if (!lrcd_eeprom_read_header(node->board, copy, &header) || header.generation <= node->generation ||
            lrcd_load_begin(node, header.image_size, header.label_size) != STATUS_OK)
            continue;
        slot = node->load.slot;
        lrcd_eeprom_read_body(node->board, copy, &header, slot + HEADER_WORDS);
        if (header.seal == seal_of(node, slot, &header) && check_image(node, slot, &header) == STATUS_OK) {
            node->generation = header.generation;
            node->eeprom_copy = !copy;
            run_slot(node, slot, &header);
        }
        lrcd_load_abandon(node);
    }
}

int lrcd_node_boot(lrcd_node *node, const lrcd_profile *built_in, const char *label)
{
    int error = LRCD_OK;
    if (built_in) {
        node->profile = *built_in;
        error = run(node, label, label ? (uint32_t)strlen(label) : 0u);
        if (!error) node->built_in_crc = lrcd_profile_crc(built_in);
    }
    if (node->board->program) boot_from_flash(node);
    else if (node->board->eeprom_bytes) boot_from_eeprom(node);
    lrcd_node_interrupt(node);
    return node->running_slot ? LRCD_OK : error;
}

static void write_word(const lrcd_board *board, uint64_t *word, uint64_t value)
{
    if (board->program) board->program(word, value);
    else *word = value;
}

void lrcd_load_abandon(lrcd_node *node)
{
    if (node->load.displaces) start_detector(node);
    memset(&node->load, 0, sizeof node->load);
}

/* At the end of the memory. Where that is too tight, the detector waits for the load to end. */
static uint64_t *shared_slot(lrcd_node *node, uint32_t bytes)
{
    const uint32_t word = (node->board->memory_bytes - bytes) / WORD_BYTES;
    if (node->detector.profile && node->held_bytes + lrcd_memory_bytes(&node->profile) > word * WORD_BYTES) {
        lrcd_node_interrupt(node);
        node->detector.profile = NULL;
        node->load.displaces = true;
    }
    return node->board->memory + word;
}

static uint64_t *free_slot(const lrcd_node *node)
{
    uint64_t *slot;
    unsigned index = 0;
    do slot = slot_at(node->board, index++);
    while (slot == node->running_slot || slot == node->stored_slot);
    return slot;
}

enum status lrcd_load_begin(lrcd_node *node, uint32_t image_size, uint32_t label_size)
{
    const lrcd_board *board = node->board;
    const uint32_t unheld = (board->memory_bytes - node->held_bytes) / WORD_BYTES * WORD_BYTES;
    lrcd_load_state *load = &node->load;

    lrcd_load_abandon(node);
    if (node->learning) node->learning->stop(node);
    if (!fits_slot(board->shares_memory ? unheld : board->slot_bytes, image_size, label_size))
        return STATUS_TOO_LARGE;
    load->slot = board->shares_memory ? shared_slot(node, shared_bytes(board, image_size, label_size))
                                      : free_slot(node);
    load->image_size = image_size;
    load->label_size = label_size;
    if (board->program) board->erase(load->slot);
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

static bool store_in_flash(lrcd_node *node, uint64_t *slot, const slot_header *header)
{
    uint64_t words[HEADER_WORDS];
    slot_header written;

    memcpy(words, header, sizeof words);
    for (unsigned k = 0; k < HEADER_WORDS; k++) write_word(node->board, slot + k, words[k]);
    if (!is_stored(node, slot, &written)) return false;
    node->stored_slot = slot;
    return true;
}

static bool store_slot(lrcd_node *node, uint64_t *slot, slot_header *header)
{
    header->seal = seal_of(node, slot, header);
    if (node->board->program
            ? !store_in_flash(node, slot, header)
            : !lrcd_eeprom_write(node->board, node->eeprom_copy, header, slot + HEADER_WORDS))
        return false;
    node->eeprom_copy = !node->eeprom_copy;
    node->generation = header->generation;
    return true;
}

enum status lrcd_load_commit(lrcd_node *node, uint32_t crc, bool store)
{
    lrcd_load_state *load = &node->load;
    slot_header header = {node->generation + 1u, load->image_size, load->label_size, 0};
    uint64_t *slot = load->slot;
    enum status status = STATUS_CORRUPT;

    if (!slot || load->received != load->image_size + load->label_size) return STATUS_STATE;
    if (lrcd_crc32(0, slot + HEADER_WORDS, (size_t)load->received) == crc)
        status = check_image(node, slot, &header);
    if (status != STATUS_OK) {
        lrcd_load_abandon(node);
        return status;
    }
    node->stored = store && store_slot(node, slot, &header);
    lrcd_node_interrupt(node);
    node->mode = MODE_WATCH;
    run_slot(node, slot, &header);
    return STATUS_OK;
}
