/* Keeps what a node has learnt at the start of the EEPROM. Where a core keeps its EEPROM in one page of
 * flash, as on an ESP8266 or a Pico, both copies are rewritten together, and a power cut then can lose both.
 */
#ifndef LRCD_ARDUINO_STORAGE_H
#define LRCD_ARDUINO_STORAGE_H

#include "edge_lrcd.h"
#include "lrcd_arduino_eeprom.h"

/* For edge_lrcd_storage; NULL if two copies do not fit. */
inline const edge_lrcd_copies *lrcd_arduino_storage()
{
#ifdef LRCD_EEPROM
    static const edge_lrcd_copies copies = {[](unsigned copy, void *bytes, size_t size) -> bool {
                                                for (size_t i = 0; i < size; i++)
                                                    ((uint8_t *)bytes)[i] =
                                                        EEPROM.read((int)(copy * size + i));
                                                return true;
                                            },
                                            [](unsigned copy, const void *bytes, size_t size) -> bool {
                                                for (size_t i = 0; i < size; i++) {
                                                    const int address = (int)(copy * size + i);
                                                    const uint8_t byte = ((const uint8_t *)bytes)[i];
                                                    if (EEPROM.read(address) != byte)
                                                        EEPROM.write(address, byte);
                                                    if (EEPROM.read(address) != byte) return false;
                                                }
#ifdef LRCD_EEPROM_IN_FLASH
                                                return EEPROM.commit();
#else
                                                return true;
#endif
                                            }};
#ifdef LRCD_EEPROM_IN_FLASH
    EEPROM.begin(LRCD_EEPROM_IN_FLASH);
#endif
    if (EEPROM.length() >= 2u * EDGE_LRCD_COPY_BYTES) return &copies;
#endif
    return NULL;
}

#endif
