/* When a byte comes, answers with the board's measure of 1000 instructions. */
#include "board.h"

int main(void)
{
    uint32_t cost;
    board_start();
    while (board.read_byte() < 0) board_idle();
    board.start_cost();
    __asm__ volatile("b 1f\n .ltorg\n 1: .rept 999\n nop\n .endr");
    cost = board.stop_cost();
    board.write_byte((uint8_t)cost);
    board.write_byte((uint8_t)(cost >> 8));
    for (;;) board_idle();
}
