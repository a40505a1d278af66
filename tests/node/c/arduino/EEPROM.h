/* The ESP32's, which has no length until it is begun. */
#pragma once

static struct {
    uint16_t size;
    void begin(uint16_t bytes) { size = bytes; }
    uint16_t length() { return size; }
    uint8_t read(int) { return 0; }
    void write(int, uint8_t) {}
    bool commit() { return true; }
} EEPROM;
