/* Two stored profiles in EEPROM: both headers, then copy 0, and copy 1 against the far end. A new profile
 * replaces the older copy and its header is written last, so losing power leaves the old profile. Only two
 * that are too large to lie side by side overlap, and then the checksums show it. */
#include "lrcd_node_internal.h"

#define HEADERS_BYTES (2u * LRCD_SLOT_HEADER_BYTES)

static uint32_t body_size(const slot_header *header) { return header->image_size + header->label_size; }

static bool fits(const lrcd_board *board, const slot_header *header)
{
    const uint32_t room = board->eeprom_bytes - HEADERS_BYTES;
    return board->eeprom_bytes > HEADERS_BYTES && header->image_size <= room &&
           header->label_size <= room - header->image_size;
}

static uint32_t body_address(const lrcd_board *board, unsigned copy, const slot_header *header)
{
    return copy ? board->eeprom_bytes - body_size(header) : HEADERS_BYTES;
}

static void read_bytes(const lrcd_board *board, uint32_t address, void *bytes, uint32_t size)
{
    for (uint32_t i = 0; i < size; i++) ((uint8_t *)bytes)[i] = board->read_eeprom(address + i);
}

/* A byte that is right already is left alone, to save time and wear. False if one is worn out. */
static bool write_bytes(const lrcd_board *board, uint32_t address, const void *bytes, uint32_t size)
{
    for (const uint8_t *byte = bytes; size--; byte++, address++) {
        if (board->read_eeprom(address) != *byte) board->write_eeprom(address, *byte);
        if (board->read_eeprom(address) != *byte) return false;
    }
    return true;
}

bool lrcd_eeprom_read_header(const lrcd_board *board, unsigned copy, slot_header *header)
{
    if (board->eeprom_bytes <= HEADERS_BYTES) return false;
    read_bytes(board, copy * LRCD_SLOT_HEADER_BYTES, header, sizeof *header);
    return fits(board, header);
}

void lrcd_eeprom_read_body(const lrcd_board *board, unsigned copy, const slot_header *header, void *body)
{
    read_bytes(board, body_address(board, copy, header), body, body_size(header));
}

bool lrcd_eeprom_write(const lrcd_board *board, unsigned copy, const slot_header *header, const void *body)
{
    const uint32_t address = copy * LRCD_SLOT_HEADER_BYTES, no_generation = 0;
    return fits(board, header) && write_bytes(board, address, &no_generation, sizeof no_generation) &&
           write_bytes(board, body_address(board, copy, header), body, body_size(header)) &&
           write_bytes(board, address, header, sizeof *header) &&
           (!board->commit_eeprom || board->commit_eeprom());
}
