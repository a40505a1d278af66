/* When a byte comes, answers with the board's measure of 1000 instructions. */
#include "board.h"

__attribute__((noinline)) static void nops(void) { __asm__ volatile(".rept 998\n nop\n .endr"); }

int main(void)
{
    uint32_t cost;
    board_start();
    while (board.read_byte() < 0) board_idle();
    board.start_cost();
    nops();
    cost = board.stop_cost();
    board.write_byte((uint8_t)cost);
    board.write_byte((uint8_t)(cost >> 8));
    for (;;) board_idle();
}
