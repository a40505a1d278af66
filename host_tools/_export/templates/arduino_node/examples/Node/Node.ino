// The node program: watches analog pins on its own, and answers edge-lrcd flash, record, monitor, replay
// and learn.
// A profile from flash outlasts a reset if the board has EEPROM. It is too large for an Uno; a Mega will do.
#include <edge_lrcd.h>
#include <lrcd_arduino_node.h>

const unsigned long PERIOD_US = @EXAMPLE_PERIOD_US@UL;
lrcd_node node;
lrcd_learner learner;

// Give the channels of edge_lrcd_channel_names, in that order and in the units of your recording.
bool read_sample(float *sample) {
  static unsigned long last;
  const unsigned long waited = micros() - last;
  if (waited < PERIOD_US) return false;
  last += waited - waited % PERIOD_US;
  if (waited / 2 >= PERIOD_US) lrcd_node_gap(&node);  // a reading was missed
  for (int i = 0; i < EDGE_LRCD_INPUTS; i++) sample[i] = lrcd_read_analog(i);
  return true;
}

void on_alarm(const lrcd_event *event) { lrcd_set_led(event->end == 0); }

const lrcd_sensor sensor = {EDGE_LRCD_INPUTS, read_sample, on_alarm};
// For the detector, and for a profile that a host sends. Make it smaller if your sketch needs the RAM.
uint64_t memory[LRCD_ARDUINO_NODE_BYTES / 8];
lrcd_board board;

void setup() {
  lrcd_arduino_begin(&board, memory, sizeof memory);
  lrcd_node_start(&node, &board, &sensor, &edge_lrcd_profile, edge_lrcd_label);
  lrcd_node_allow_learning(&node, &learner);  // without this line, none of the learner is linked
}

void loop() { lrcd_node_poll(&node); }
