/* What QEMU's Cortex-M machines share, and what each of them supplies. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

typedef struct {
    uint32_t (*ticks)(void); /* counts up at the CPU's clock, and wraps at 2^32 */
    uint32_t megahertz;
    uint32_t uart_interrupt;
} cortex_m_machine;

/* Sets the board's memory, clock and cost functions. */
void cortex_m_start(const cortex_m_machine *machine);

#endif
