/* Prints the pins that the examples read. */
#include "lrcd_arduino_node.h"

int main()
{
    lrcd_board board = {};
    lrcd_arduino_begin(&board, nullptr, 0);
    for (unsigned input = 0; !isnan(lrcd_read_analog(input)); input++)
        printf("%.0f ", lrcd_read_analog(input));
    return board.commit_eeprom && !board.eeprom_bytes;
}
