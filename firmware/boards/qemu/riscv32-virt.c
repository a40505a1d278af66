/* QEMU's `virt` machine with an RV32IMAC, the instruction set of an ESP32-C6. It has no LED, and profiles
 * last until a reset. Interrupts stay masked: they only wake the CPU. */
#include <string.h>

#include "board.h"

/* Under `-icount shift=8`, QEMU's clock moves on by this much for each instruction. */
#define NANOSECONDS_AN_INSTRUCTION 256u
#define TICKS_A_MICROSECOND 10u
#define NAP_MICROSECONDS 2000u
#define SLOT_BYTES 0x18000u

#define WORD(address) (*(volatile uint32_t *)(address))
#define BYTE(address) (*(volatile uint8_t *)(address))
#define SYSTEM_CONTROL WORD(0x00100000u)
#define TIMER_COMPARE_LOW WORD(0x02004000u)
#define TIMER_COMPARE_HIGH WORD(0x02004004u)
#define TIMER_LOW WORD(0x0200bff8u)
#define TIMER_HIGH WORD(0x0200bffcu)
#define UART_PRIORITY WORD(0x0c000000u + 4u * UART_INTERRUPT)
#define INTERRUPT_ENABLE WORD(0x0c002000u)
#define INTERRUPT_CLAIM WORD(0x0c200004u)
#define UART_DATA BYTE(0x10000000u)
#define UART_INTERRUPTS BYTE(0x10000001u)
#define UART_STATE BYTE(0x10000005u)

#define SYSTEM_RESET 0x7777u
#define UART_INTERRUPT 10u
#define UART_RX 1u
#define UART_TX_EMPTY 32u
#define TIMER_AND_EXTERNAL_INTERRUPTS 0x880u

/* Newer assemblers count these instructions as an extension of their own. */
#define WRITE_CSR(name, value)                                                                               \
    __asm__ volatile(".option push\n .option arch, +zicsr\n csrw " name ", %0\n .option pop" ::"r"(value))

/* From sections.ld. */
extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint64_t free_start[], free_end[];

int main(void);
void start_program(void);

lrcd_board board;

static uint64_t slots[2u * SLOT_BYTES / sizeof(uint64_t)];
static uint32_t cost_started, cost_overhead;

__asm__(
    ".section .vectors, \"ax\"\n .global on_reset\n on_reset: la sp, stack_top\n j start_program\n .text");

/* A node that hung would watch nothing. */
__attribute__((aligned(4))) static void on_fault(void)
{
    for (;;) SYSTEM_CONTROL = SYSTEM_RESET;
}

void start_program(void)
{
    WRITE_CSR("mtvec", on_fault);
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

static uint64_t ticks(void)
{
    for (;;) {
        const uint32_t high = TIMER_HIGH, low = TIMER_LOW;
        if (high == TIMER_HIGH) return (uint64_t)high << 32 | low;
    }
}

static uint32_t microseconds(void) { return (uint32_t)(ticks() / TICKS_A_MICROSECOND); }

static void start_cost(void) { cost_started = TIMER_LOW; }

static uint32_t stop_cost(void)
{
    const uint64_t nanoseconds = (uint64_t)(TIMER_LOW - cost_started) * (1000u / TICKS_A_MICROSECOND);
    return (uint32_t)((nanoseconds + NANOSECONDS_AN_INSTRUCTION / 2u) / NANOSECONDS_AN_INSTRUCTION) -
           cost_overhead;
}

static int read_byte(void) { return UART_STATE & UART_RX ? UART_DATA : -1; }

static void write_byte(uint8_t byte)
{
    while (!(UART_STATE & UART_TX_EMPTY)) continue;
    UART_DATA = byte;
}

void board_set_led(bool on) { (void)on; }

void board_start(void)
{
    UART_INTERRUPTS = UART_RX;
    UART_PRIORITY = 1;
    INTERRUPT_ENABLE = UINT32_C(1) << UART_INTERRUPT;
    WRITE_CSR("mie", TIMER_AND_EXTERNAL_INTERRUPTS);
    board.name = "virt (RV32IMAC, emulated)";
    board.read_byte = read_byte;
    board.write_byte = write_byte;
    board.microseconds = microseconds;
    board.memory = free_start;
    board.memory_bytes = (uintptr_t)free_end - (uintptr_t)free_start;
    board.slots = slots;
    board.slot_bytes = SLOT_BYTES;
    board.start_cost = start_cost;
    board.stop_cost = stop_cost;
    board.cost_unit = LRCD_COST_INSTRUCTIONS;
    start_cost();
    cost_overhead = stop_cost();
}

void board_idle(void)
{
    const uint64_t waking = ticks() + NAP_MICROSECONDS * TICKS_A_MICROSECOND;
    TIMER_COMPARE_HIGH = (uint32_t)(waking >> 32);
    TIMER_COMPARE_LOW = (uint32_t)waking;
    INTERRUPT_CLAIM = INTERRUPT_CLAIM; /* reading claims the interrupt, and writing it back completes it */
    if (!(UART_STATE & UART_RX)) __asm__ volatile("wfi");
}
