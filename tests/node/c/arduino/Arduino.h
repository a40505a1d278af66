/* As much of an Arduino core as the examples use, on the host. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>

#define F(text) text

static const uint8_t A0 = 4, A1 = 5, A2 = 30;

struct SerialPort {
    void begin(long) {}
    int read() { return -1; }
    void write(uint8_t) {}
    void print(const char *text) { fputs(text, stdout); }
    void println(const char *text) { puts(text); }
};

#ifndef USE_TINYUSB
static SerialPort Serial;
#endif

static uint32_t model_microseconds;

inline uint32_t micros() { return model_microseconds; }
inline uint32_t millis() { return model_microseconds / 1000; }
inline uint16_t analogRead(int pin) { return (uint16_t)pin; }
