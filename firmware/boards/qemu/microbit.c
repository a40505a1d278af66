/* The first micro:bit's nRF51822, a Cortex-M0, as QEMU models it. Profiles are kept in its flash. */
#include "cortex_m.h"

#define MEGAHERTZ 16u
#define PAGE_BYTES 1024u
#define SLOT_BYTES (16u * PAGE_BYTES)
#define SLOTS_ADDRESS (256u * PAGE_BYTES - 3u * SLOT_BYTES) /* microbit.ld stops short of it */

#define UART_START_RX REGISTER(0x40002000u)
#define UART_START_TX REGISTER(0x40002008u)
#define UART_RX_READY REGISTER(0x40002108u)
#define UART_TX_READY REGISTER(0x4000211cu)
#define UART_INTERRUPT_SET REGISTER(0x40002304u)
#define UART_ENABLE REGISTER(0x40002500u)
#define UART_RX_DATA REGISTER(0x40002518u)
#define UART_TX_DATA REGISTER(0x4000251cu)
#define TIMER_START REGISTER(0x40008000u)
#define TIMER_CAPTURE REGISTER(0x40008040u)
#define TIMER_WIDTH REGISTER(0x40008508u)
#define TIMER_PRESCALER REGISTER(0x40008510u)
#define TIMER_CAPTURED REGISTER(0x40008540u)
#define FLASH_READY REGISTER(0x4001e400u)
#define FLASH_MODE REGISTER(0x4001e504u)
#define FLASH_ERASE_PAGE REGISTER(0x4001e508u)
#define GPIO_OUT REGISTER(0x50000504u)
#define GPIO_DIRECTION_SET REGISTER(0x50000518u)

#define UART_ON 4u
#define UART_RX_INTERRUPT 4u
#define TIMER_32_BITS 3u
#define LED_ROW (UINT32_C(1) << 13)
#define LED_COLUMN (UINT32_C(1) << 4)

enum { FLASH_READ, FLASH_WRITE, FLASH_ERASE };

static uint32_t ticks(void)
{
    TIMER_CAPTURE = 1;
    return TIMER_CAPTURED;
}

static int read_byte(void)
{
    if (!UART_RX_READY) return -1;
    UART_RX_READY = 0;
    return (uint8_t)UART_RX_DATA;
}

static void write_byte(uint8_t byte)
{
    UART_TX_READY = 0;
    UART_TX_DATA = byte;
    while (!UART_TX_READY) continue;
}

static void change_flash(uint32_t mode, volatile uint32_t *place, uint32_t value)
{
    FLASH_MODE = mode;
    *place = value;
    while (!FLASH_READY) continue;
    FLASH_MODE = FLASH_READ;
}

static void erase(uint64_t *slot)
{
    for (uint32_t at = 0; at < SLOT_BYTES; at += PAGE_BYTES)
        change_flash(FLASH_ERASE, &FLASH_ERASE_PAGE, (uintptr_t)slot + at);
}

static void program(uint64_t *word, uint64_t value)
{
    change_flash(FLASH_WRITE, &REGISTER((uintptr_t)word), (uint32_t)value);
    change_flash(FLASH_WRITE, &REGISTER((uintptr_t)word + 4u), (uint32_t)(value >> 32));
}

void board_set_led(bool on) { GPIO_OUT = on ? LED_ROW : 0u; }

void board_start(void)
{
    static const cortex_m_machine machine = {ticks, MEGAHERTZ, 2};
    TIMER_WIDTH = TIMER_32_BITS;
    TIMER_PRESCALER = 0;
    TIMER_START = 1;
    UART_ENABLE = UART_ON;
    UART_INTERRUPT_SET = UART_RX_INTERRUPT;
    UART_START_RX = 1;
    UART_START_TX = 1;
    GPIO_DIRECTION_SET = LED_ROW | LED_COLUMN;
    board.name = "microbit (Cortex-M0, emulated)";
    board.read_byte = read_byte;
    board.write_byte = write_byte;
    board.slots = (uint64_t *)SLOTS_ADDRESS;
    board.slot_bytes = SLOT_BYTES;
    board.erase = erase;
    board.program = program;
    cortex_m_start(&machine);
}
