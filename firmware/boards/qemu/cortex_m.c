/* Start-up, time and sleep. Interrupts stay masked: they only wake the CPU. */
#include "cortex_m.h"

#include <string.h>

/* Under `-icount shift=8`, QEMU's clock moves on by this much for each instruction. */
#define NANOSECONDS_AN_INSTRUCTION 256u
#define NAP_MICROSECONDS 2000u

#define SYSTICK_CONTROL REGISTER(0xe000e010u)
#define SYSTICK_RELOAD REGISTER(0xe000e014u)
#define SYSTICK_CURRENT REGISTER(0xe000e018u)
#define INTERRUPT_ENABLE REGISTER(0xe000e100u)
#define INTERRUPT_CLEAR REGISTER(0xe000e280u)
#define INTERRUPT_STATE REGISTER(0xe000ed04u)
#define RESET_CONTROL REGISTER(0xe000ed0cu)
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88u)

#define SYSTICK_RUN_AND_INTERRUPT 7u
#define SYSTICK_CLEAR_PENDING (UINT32_C(1) << 25)
#define RESET_REQUEST UINT32_C(0x05fa0004)
#define FPU_ACCESS (UINT32_C(15) << 20)

/* From sections.ld. */
extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
extern uint64_t free_start[], free_end[];

int main(void);
void on_reset(void);

lrcd_board board;

static const cortex_m_machine *machine;
static uint32_t cost_started, cost_overhead;

void on_reset(void)
{
    __asm__ volatile("cpsid i");
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= FPU_ACCESS;
    __asm__ volatile("dsb\n isb");
#endif
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

/* A node that hung would watch nothing. */
static void on_fault(void)
{
    for (;;) RESET_CONTROL = RESET_REQUEST;
}

__attribute__((section(".vectors"), used)) static const struct {
    const void *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {on_reset, on_fault, on_fault}};

/* Right as long as it is called once in each turn of the tick counter, which board_idle sees to. */
static uint32_t microseconds(void)
{
    static uint32_t counted_ticks, counted;
    const uint32_t passed = (machine->ticks() - counted_ticks) / machine->megahertz;
    counted_ticks += passed * machine->megahertz;
    return counted += passed;
}

static void start_cost(void) { cost_started = machine->ticks(); }

static uint32_t stop_cost(void)
{
    const uint64_t ticks = machine->ticks() - cost_started;
    const uint32_t divisor = machine->megahertz * NANOSECONDS_AN_INSTRUCTION;
    return (uint32_t)((ticks * 1000u + divisor / 2u) / divisor) - cost_overhead;
}

void cortex_m_start(const cortex_m_machine *this_machine)
{
    machine = this_machine;
    board.microseconds = microseconds;
    board.memory = free_start;
    board.memory_bytes = (uintptr_t)free_end - (uintptr_t)free_start;
    board.start_cost = start_cost;
    board.stop_cost = stop_cost;
    board.cost_unit = LRCD_COST_INSTRUCTIONS;
    start_cost();
    cost_overhead = stop_cost();
    INTERRUPT_ENABLE = UINT32_C(1) << machine->uart_interrupt;
    SYSTICK_RELOAD = NAP_MICROSECONDS * machine->megahertz;
    SYSTICK_CURRENT = 0;
    SYSTICK_CONTROL = SYSTICK_RUN_AND_INTERRUPT;
}

/* A byte that came after the last read has left its interrupt pending, so the wait ends at once. */
void board_idle(void)
{
    __asm__ volatile("wfi");
    INTERRUPT_CLEAR = UINT32_C(1) << machine->uart_interrupt;
    INTERRUPT_STATE = SYSTICK_CLEAR_PENDING;
    microseconds();
}
