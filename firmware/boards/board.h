/* What a board gives main.c and sensor.c. To add one, write these four functions and `board`. */
#ifndef BOARD_H
#define BOARD_H

#include "lrcd_node.h"

/* Filled in by board_start. */
extern lrcd_board board;

void board_start(void);

/* Sleep until a byte comes, or for a millisecond or two. It may also return at once. */
void board_idle(void);

/* Only the example in sensor.c uses these two. */
uint16_t board_read_adc(unsigned pin);
void board_set_led(bool on);

/* In main.c. */
extern lrcd_node node;

/* In sensor.c. */
extern const lrcd_sensor sensor;

#endif
