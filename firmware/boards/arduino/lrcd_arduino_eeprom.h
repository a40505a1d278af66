/* Whether this Arduino core has EEPROM, and of which kind. */
#ifndef LRCD_ARDUINO_EEPROM_H
#define LRCD_ARDUINO_EEPROM_H

#include <Arduino.h>

#if defined(LRCD_NO_EEPROM)
#elif defined(ESP32) || defined(ESP8266) || (defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED))
#define LRCD_EEPROM_IN_FLASH 4096 /* these cores keep a copy in RAM, and write it to flash when told to */
#define LRCD_EEPROM
#elif defined(__AVR__) || defined(TEENSYDUINO) || defined(ARDUINO_ARCH_RENESAS)
#define LRCD_EEPROM
#endif

#ifdef LRCD_EEPROM
#include <EEPROM.h>
#endif

#endif
