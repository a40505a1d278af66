/* An Arduino Mega for main.c, on Arduino's own core and by the same code as the example Node. */
#include "lrcd_arduino_node.h"

extern "C" {
#include "board.h"

/* From the linker: the first byte of RAM that no variable has. */
extern uint64_t __heap_start[];

lrcd_board board;
}

#define STACK_BYTES 1152u

void board_start(void)
{
    init();
    lrcd_arduino_begin(&board, __heap_start, RAMEND - STACK_BYTES - (uintptr_t)__heap_start);
    board.name = "Arduino Mega (ATmega2560, emulated)";
}

void board_idle(void) {}

void board_set_led(bool on) { lrcd_set_led(on); }
