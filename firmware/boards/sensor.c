/* Yours to edit: how a sample is read, and what an alarm does. This one reads ADC pins and lights an LED. */
#include "board.h"

#define CHANNELS 3
#define PERIOD_US UINT32_C(5000)

static bool read_sample(float *sample)
{
    static uint32_t last;
    const uint32_t waited = board.microseconds() - last;
    if (waited < PERIOD_US) return false;
    /* After a pause, such as a replay, stay on the beat rather than catch up in a burst. On a real board,
     * also call lrcd_node_gap(&node) if a whole period was missed. */
    last += waited - waited % PERIOD_US;
    for (unsigned pin = 0; pin < CHANNELS; pin++) sample[pin] = board_read_adc(pin);
    return true;
}

static void on_alarm(const lrcd_event *event) { board_set_led(event->end == 0); }

const lrcd_sensor sensor = {CHANNELS, read_sample, on_alarm};
