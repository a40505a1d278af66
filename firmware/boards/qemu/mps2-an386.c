/* Arm's MPS2 board with a Cortex-M4F, as QEMU models it. It has no flash, so profiles last until a reset. */
#include "cortex_m.h"

#define MEGAHERTZ 25u
#define BAUD 115200u
#define SLOT_BYTES 0x18000u

#define TIMER_CONTROL REGISTER(0x40000000u)
#define TIMER_VALUE REGISTER(0x40000004u)
#define TIMER_RELOAD REGISTER(0x40000008u)
#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CONTROL REGISTER(0x40004008u)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400cu)
#define UART_DIVIDER REGISTER(0x40004010u)
#define LEDS REGISTER(0x40028000u)

#define UART_TX 1u
#define UART_RX 2u
#define UART_RX_INTERRUPT 8u

static uint64_t slots[2u * SLOT_BYTES / sizeof(uint64_t)];

static uint32_t ticks(void) { return ~TIMER_VALUE; }

static int read_byte(void)
{
    if (!(UART_STATE & UART_RX)) return -1;
    UART_INTERRUPT_CLEAR = UART_RX;
    return (uint8_t)UART_DATA;
}

static void write_byte(uint8_t byte)
{
    while (UART_STATE & UART_TX) continue;
    UART_DATA = byte;
}

void board_set_led(bool on) { LEDS = on; }

void board_start(void)
{
    static const cortex_m_machine machine = {ticks, MEGAHERTZ, 0};
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    UART_DIVIDER = MEGAHERTZ * 1000000u / BAUD;
    UART_CONTROL = UART_TX | UART_RX | UART_RX_INTERRUPT;
    board.name = "mps2-an386 (Cortex-M4F, emulated)";
    board.read_byte = read_byte;
    board.write_byte = write_byte;
    board.slots = slots;
    board.slot_bytes = SLOT_BYTES;
    cortex_m_start(&machine);
}
