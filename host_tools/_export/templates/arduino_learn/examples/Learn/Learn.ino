// Watches analog pins, and learns the machine when a button is pressed. The LED blinks while it learns.
// A short press learns afresh. A press of two seconds says "this is healthy too", and adds a regime.
#include <edge_lrcd.h>
#include <lrcd_arduino.h>
#include <lrcd_arduino_storage.h>

const int BUTTON = 2;  // between this pin and ground
const uint32_t SAMPLES = @LEARN_SAMPLES@UL;
const unsigned long PERIOD_US = @EXAMPLE_PERIOD_US@UL, BOUNCE_MS = 50, LONG_PRESS_MS = 2000;

// Give the channels of edge_lrcd_channel_names, in that order.
void read_sample(float *sample) {
  for (int i = 0; i < EDGE_LRCD_INPUTS; i++) sample[i] = lrcd_read_analog(i);
}

// For how long the button was held, at the moment when it is let go; otherwise 0.
unsigned long press_ms() {
  static unsigned long pressed_at;
  static bool was_down;
  const bool down = digitalRead(BUTTON) == LOW, let_go = was_down && !down;
  if (down && !was_down) pressed_at = millis();
  was_down = down;
  return let_go ? millis() - pressed_at : 0;
}

void setup() {
  Serial.begin(115200);
  pinMode(BUTTON, INPUT_PULLUP);
  edge_lrcd_storage = lrcd_arduino_storage();
  if (!edge_lrcd_storage) Serial.println(F("no room in EEPROM: a reset will forget what is learnt"));
  edge_lrcd_begin();
}

void loop() {
  const unsigned long held = press_ms();
  if (held > BOUNCE_MS) Serial.println(edge_lrcd_status_text(edge_lrcd_learn(SAMPLES, held > LONG_PRESS_MS)));

  static unsigned long last = micros();
  if (micros() - last < PERIOD_US) return;
  last += PERIOD_US;
  if ((micros() - last) / 64 > PERIOD_US) {  // as after writing to EEPROM
    last = micros();
    edge_lrcd_gap();
  }

  float sample[EDGE_LRCD_INPUTS];
  read_sample(sample);
  const bool was_learning = edge_lrcd_learner.status == LRCD_LEARNING;
  lrcd_show_event(edge_lrcd_update(sample));
  if (!was_learning) return;
  const bool done = edge_lrcd_learner.status != LRCD_LEARNING;
  lrcd_set_led(!done && millis() / 250 % 2);
  if (done) Serial.println(edge_lrcd_status_text(edge_lrcd_learner.status));
}
