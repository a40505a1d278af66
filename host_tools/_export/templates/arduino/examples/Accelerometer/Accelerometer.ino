// Watches an MPU-6050 accelerometer on the I2C pins. A chip that stops answering is an event too.
#include <edge_lrcd.h>
#include <lrcd_mpu6050.h>

// First set this to true, and save what the board prints as your healthy recording.
const bool RECORDING = false;

LrcdMpu6050 chip(@EXAMPLE_PERIOD_US@UL);  // microseconds between samples

void setup() {
  Serial.begin(115200);
  while (!RECORDING && (EDGE_LRCD_INPUTS != 3 || edge_lrcd_begin() != LRCD_OK)) {
    Serial.println(F("export a profile of x, y and z"));
    delay(1000);
  }
  Serial.println(RECORDING ? F("x,y,z") : F("watching"));
  chip.begin();
}

void loop() {
  int32_t sample[3] = {LRCD_MISSING, LRCD_MISSING, LRCD_MISSING};
  const LrcdMpu6050::Outcome outcome = chip.read(sample);
  if (outcome == LrcdMpu6050::Nothing) return;

  if (RECORDING) {
    for (int i = 0; i < 3; i++) {
      if (outcome == LrcdMpu6050::Sample) Serial.print(sample[i]);
      else Serial.print(F("nan"));
      Serial.print(i < 2 ? ',' : '\n');
    }
  } else if (outcome == LrcdMpu6050::Gap) {
    edge_lrcd_gap();
  } else if (EDGE_LRCD_INPUTS == 3) {
    lrcd_show_event(edge_lrcd_update_int(sample));
  }
}
