/* The node program on an AVR. Its requests come from flash, and its replies leave the UART as lines of hex. */
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>

#include "lrcd_node.h"

static const uint8_t script[] PROGMEM = {
#include "script.inc"
};

static unsigned taken;
static uint64_t memory[320], slots[2 * 96];
static lrcd_node node;

static int read_byte(void) { return taken < sizeof script ? pgm_read_byte(&script[taken++]) : -1; }

static void put(char letter)
{
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)letter;
}

static void write_byte(uint8_t byte)
{
    put("0123456789abcdef"[byte >> 4]);
    put("0123456789abcdef"[byte & 15]);
    if (byte == 0x7e) put('\n');
}

static uint32_t microseconds(void) { return 0; }

int main(void)
{
    static const lrcd_board board = {.read_byte = read_byte,
                                     .write_byte = write_byte,
                                     .microseconds = microseconds,
                                     .memory = memory,
                                     .memory_bytes = sizeof memory,
                                     .slots = slots,
                                     .slot_bytes = sizeof slots / 2};
    UCSR0B = _BV(TXEN0);
    lrcd_node_start(&node, &board, NULL, NULL, NULL);
    while (lrcd_node_poll(&node)) continue;
    /* Sleeping with interrupts off ends the simulation. */
    sleep_enable();
    sleep_cpu();
    return 0;
}
