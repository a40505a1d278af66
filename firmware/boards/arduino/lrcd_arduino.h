/* What differs between Arduino cores, for the examples: the serial port, the analogue pins and the LED. */
#ifndef LRCD_ARDUINO_H
#define LRCD_ARDUINO_H

#include <Arduino.h>

/* On Adafruit's and Seeed's nRF52840 boards, Serial lives in this library. */
#ifdef USE_TINYUSB
#include <Adafruit_TinyUSB.h>
#endif

/* An AVR keeps constants in RAM too. Say so here, rather than let the linker fail or the stack overflow. */
#if defined(__AVR__) && defined(EDGE_LRCD_H)
#define LRCD_AVR_RESERVE_BYTES 512 /* Serial's buffers, the clock, and the stack */
#define LRCD_AVR_FREE_BYTES (RAMEND + 1L - RAMSTART - LRCD_AVR_RESERVE_BYTES - EDGE_LRCD_CONSTANT_BYTES)
static_assert((long)(EDGE_LRCD_MEMORY_BYTES + sizeof(lrcd_detector)) <= LRCD_AVR_FREE_BYTES,
              "This board has too little RAM for the profile. For an Uno, make a smaller one with "
              "edge-lrcd calibrate --ram 2048.");
#endif

/* A reading of the board's analogue input 0, 1, 2 and so on; NaN, a failed reading, past the last one. */
inline float lrcd_read_analog(unsigned input)
{
#if defined(__AVR__)
    return input < NUM_ANALOG_INPUTS ? analogRead((uint8_t)(A0 + input)) : NAN;
#else
#if defined(CONFIG_IDF_TARGET_ESP32)
    static const uint8_t pins[] = {36, 39, 32, 33, 34, 35}; /* those of ADC1, which works beside Wi-Fi */
#elif defined(CONFIG_IDF_TARGET_ESP32C3) || defined(CONFIG_IDF_TARGET_ESP32C6)
    static const uint8_t pins[] = {0, 1, 2, 3, 4};
#elif defined(ESP32)
    static const uint8_t pins[] = {1, 2, 3, 4, 5};
#elif defined(ESP8266)
    static const uint8_t pins[] = {A0};
#else
    static const int pins[] = {A0, A1, A2}; /* a Pico has no more */
#endif
    return input < sizeof pins / sizeof *pins ? analogRead(pins[input]) : NAN;
#endif
}

/* Does nothing on a board without one. */
inline void lrcd_set_led(bool on)
{
#ifdef LED_BUILTIN
    pinMode(LED_BUILTIN, OUTPUT);
    digitalWrite(LED_BUILTIN, on ? HIGH : LOW);
#else
    (void)on;
#endif
}

#ifdef EDGE_LRCD_H
/* Takes an update's flags. Lights the LED during an event, and prints the channel that is most involved. */
inline void lrcd_show_event(unsigned flags)
{
    const lrcd_event *event = &edge_lrcd_detector.event;
    if (flags & (LRCD_STARTED | LRCD_ENDED)) lrcd_set_led(flags & LRCD_ALARM);
    if (flags & LRCD_ENDED) Serial.println(F("calm"));
    if (!(flags & LRCD_STARTED)) return;
    Serial.print(F("alarm on "));
    if (event->channel_count) Serial.println(edge_lrcd_channel_names[event->channels[0]]);
    else Serial.println(F("the regime"));
}
#endif

#endif
