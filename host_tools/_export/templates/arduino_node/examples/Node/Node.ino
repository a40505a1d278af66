// The node program: watches analog pins on its own, and answers edge-lrcd flash, record, monitor and replay.
// A profile from flash lasts until a reset. To keep one, export it and upload again.
// It is too large for an Uno; a Mega will do.
#include <edge_lrcd.h>
#include <lrcd_node.h>

const unsigned long PERIOD_US = @EXAMPLE_PERIOD_US@UL;

// Room for the profiles that a host sends. On an AVR there is little to spare.
#ifdef __AVR__
const size_t SPARE_BYTES = 0, SLOT_BYTES = 768;
#else
const size_t SPARE_BYTES = 8192, SLOT_BYTES = 2048;
#endif

// Give the channels of edge_lrcd_channel_names, in that order and in the units of your recording.
bool read_sample(float *sample) {
  static unsigned long last;
  const unsigned long waited = micros() - last;
  if (waited < PERIOD_US) return false;
  last += waited - waited % PERIOD_US;
  for (int i = 0; i < EDGE_LRCD_INPUTS; i++) sample[i] = analogRead(A0 + i % NUM_ANALOG_INPUTS);
  return true;
}

void on_alarm(const lrcd_event *event) {
#ifdef LED_BUILTIN
  pinMode(LED_BUILTIN, OUTPUT);
  digitalWrite(LED_BUILTIN, event->end ? LOW : HIGH);
#endif
}

const lrcd_sensor sensor = {EDGE_LRCD_INPUTS, read_sample, on_alarm};
uint64_t memory[(EDGE_LRCD_MEMORY_BYTES + SPARE_BYTES) / 8];
uint64_t slots[2 * SLOT_BYTES / 8];
lrcd_board board;
lrcd_node node;

void setup() {
  Serial.begin(115200);
  board.name = "Arduino";
  board.read_byte = []() -> int { return Serial.read(); };
  board.write_byte = [](uint8_t value) { Serial.write(value); };
  board.microseconds = []() -> uint32_t { return micros(); };
  board.memory = memory;
  board.memory_bytes = sizeof memory;
  board.slots = slots;
  board.slot_bytes = SLOT_BYTES;
  lrcd_node_start(&node, &board, &sensor, &edge_lrcd_profile, edge_lrcd_label);
}

void loop() { lrcd_node_poll(&node); }
