/* An Arduino as an lrcd_board: Serial, the clock, and EEPROM where the core has it.
 * Define LRCD_NO_EEPROM before this file if your sketch needs the EEPROM itself. */
#ifndef LRCD_ARDUINO_NODE_H
#define LRCD_ARDUINO_NODE_H

#include "lrcd_arduino.h"
#include "lrcd_arduino_eeprom.h"
#include "lrcd_node.h"

/* A size for `memory`: on an AVR all that can be spared, and elsewhere room for a larger profile. */
#ifdef LRCD_AVR_FREE_BYTES
#define LRCD_AVR_NODE_STACK_BYTES 896 /* a replay with every view takes about that */
#define LRCD_ARDUINO_NODE_BYTES                                                                              \
    (LRCD_AVR_FREE_BYTES - (long)(sizeof(lrcd_node) + sizeof(lrcd_learner)) - LRCD_AVR_NODE_STACK_BYTES)
static_assert(
    (long)EDGE_LRCD_MEMORY_BYTES <= LRCD_ARDUINO_NODE_BYTES,
    "This board has too little RAM for the node program and this profile. Try the example Detect, or make "
    "a smaller profile with edge-lrcd calibrate --ram.");
#else
#define LRCD_ARDUINO_NODE_BYTES (EDGE_LRCD_MEMORY_BYTES + 12288u)
#endif

/* `memory` holds the detector, and the profile too if that came from a host. */
inline void lrcd_arduino_begin(lrcd_board *board, uint64_t *memory, uint32_t memory_bytes)
{
    Serial.begin(115200);
    board->name = "Arduino";
    board->read_byte = []() -> int { return Serial.read(); };
    board->write_byte = [](uint8_t value) { Serial.write(value); };
    board->microseconds = []() -> uint32_t { return micros(); };
    board->memory = memory;
    board->memory_bytes = memory_bytes;
    board->shares_memory = true;
#ifdef LRCD_EEPROM_IN_FLASH
    EEPROM.begin(LRCD_EEPROM_IN_FLASH);
    board->commit_eeprom = []() -> bool { return EEPROM.commit(); };
#endif
#ifdef LRCD_EEPROM
    board->eeprom_bytes = EEPROM.length();
    board->read_eeprom = [](uint32_t address) -> uint8_t { return EEPROM.read((int)address); };
    board->write_eeprom = [](uint32_t address, uint8_t value) { EEPROM.write((int)address, value); };
#endif
}

#endif
