// Watches analog pins, lights the LED during an event, and prints which channel is most involved.
#include <edge_lrcd.h>
#include <lrcd_arduino.h>

const unsigned long PERIOD_US = @EXAMPLE_PERIOD_US@UL;

// Give the channels of edge_lrcd_channel_names, in that order and in the units of your recording.
void read_sample(float *sample) {
  for (int i = 0; i < EDGE_LRCD_INPUTS; i++) sample[i] = lrcd_read_analog(i);
}

void setup() {
  Serial.begin(115200);
  Serial.println(edge_lrcd_begin() == LRCD_OK ? F("watching") : F("the profile is damaged: export it again"));
}

void loop() {
  static unsigned long last = micros();
  if (micros() - last < PERIOD_US) return;
  last += PERIOD_US;
  if ((micros() - last) / 64 > PERIOD_US) {
    Serial.println(F("too slow for this rate"));
    last = micros();
    edge_lrcd_gap();
  }

  float sample[EDGE_LRCD_INPUTS];
  read_sample(sample);
  const unsigned flags = edge_lrcd_update(sample);
  // flags & LRCD_ALARM is set throughout an event. edge_lrcd_detector.event describes it.
  lrcd_show_event(flags);
}
