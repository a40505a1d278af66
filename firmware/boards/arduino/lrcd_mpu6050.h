/* The accelerometer of an MPU-6050 on Wire. Samples wait in the chip's FIFO, so its clock sets the rate. */
#ifndef LRCD_MPU6050_H
#define LRCD_MPU6050_H

#include <Wire.h>

#include "lrcd_arduino.h"

#ifdef LRCD_AVR_FREE_BYTES
#define LRCD_WIRE_BYTES 224
static_assert(
    (long)(EDGE_LRCD_MEMORY_BYTES + sizeof(lrcd_detector)) <= LRCD_AVR_FREE_BYTES - LRCD_WIRE_BYTES,
    "This board has too little RAM for the profile beside Wire's buffers. For an Uno, make a smaller one "
    "with edge-lrcd calibrate --ram 1500.");
#endif

class LrcdMpu6050
{
  public:
    enum Outcome {
        Nothing, /* no sample is due */
        Sample,
        Gap,   /* samples were lost, or the chip was started again */
        Failed /* once a period, while the chip does not answer. It is started again when it does */
    };

    /* The period is rounded to whole milliseconds, from 1 to 256. */
    explicit LrcdMpu6050(uint32_t period_us, uint8_t address = 0x68)
        : address_(address), divider_(period_us < 1000u     ? 0u
                                      : period_us > 256000u ? 255u
                                                            : (uint8_t)((period_us - 500u) / 1000u))
    {
    }

    void begin()
    {
        Wire.begin();
        Wire.setClock(400000);
#if defined(WIRE_HAS_TIMEOUT) || defined(ARDUINO_ARCH_AVR)
        Wire.setWireTimeout(25000, true); /* or a loose wire stops the sketch for good */
#endif
    }

    /* x, y and z in the chip's counts, 8192 for each g. */
    Outcome read(int32_t *sample)
    {
        const uint32_t quiet_ms = millis() - heard_ms_;
        uint8_t bytes[SampleBytes];

        if (!running_) {
            if (quiet_ms <= divider_) return Nothing;
            heard_ms_ = millis();
            running_ = start();
            return running_ ? Gap : Failed;
        }
        if (!get(FifoCount, bytes, 2)) return fail();
        const uint16_t waiting = word_at(bytes);
        /* A chip that has lost power comes back asleep, and says nothing. */
        if (waiting < SampleBytes) return quiet_ms > StallMs ? fail() : Nothing;
        heard_ms_ = millis();
        /* A full FIFO drops single bytes, after which no sample is whole. */
        if (waiting > FifoBytes - 4u * SampleBytes) return empty() ? Gap : fail();
        if (!get(FifoData, bytes, SampleBytes)) return fail();
        for (unsigned axis = 0; axis < 3u; axis++) sample[axis] = (int16_t)word_at(bytes + 2u * axis);
        return Sample;
    }

  private:
    /* Not in capitals, which some core may have taken for a macro. */
    enum : uint8_t {
        SmplrtDiv = 0x19,
        Filter = 0x1a,
        AccelConfig = 0x1c,
        FifoEn = 0x23,
        UserCtrl = 0x6a,
        PwrMgmt1 = 0x6b,
        FifoCount = 0x72,
        FifoData = 0x74,
        WhoAmI = 0x75,

        Identity = 0x68,
        AwakeOnGyroClock = 0x01,
        Filter184Hz = 0x01,
        Range4G = 0x08,
        AccelOnly = 0x08,
        FifoReset = 0x04, /* it acts only while the FIFO is off */
        FifoOn = 0x40,
        SampleBytes = 6
    };
    enum : uint16_t { FifoBytes = 1024, StallMs = 1000 };

    static uint16_t word_at(const uint8_t *bytes) { return (uint16_t)((unsigned)bytes[0] << 8 | bytes[1]); }

    bool set(uint8_t where, uint8_t value)
    {
        Wire.beginTransmission(address_);
        Wire.write(where);
        Wire.write(value);
        return Wire.endTransmission() == 0;
    }

    bool get(uint8_t where, uint8_t *bytes, uint8_t count)
    {
        Wire.beginTransmission(address_);
        Wire.write(where);
        if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address_, count) != count) return false;
        while (count--) *bytes++ = (uint8_t)Wire.read();
        return true;
    }

    bool empty() { return set(UserCtrl, 0) && set(UserCtrl, FifoReset) && set(UserCtrl, FifoOn); }

    bool start()
    {
        uint8_t identity;
        if (!get(WhoAmI, &identity, 1) || identity != Identity || !set(PwrMgmt1, AwakeOnGyroClock) ||
            !set(Filter, Filter184Hz) || !set(SmplrtDiv, divider_) || !set(AccelConfig, Range4G) ||
            !set(FifoEn, AccelOnly))
            return false;
        delay(100); /* for its clock and filter to settle */
        return empty();
    }

    Outcome fail()
    {
        running_ = false;
        return Failed;
    }

    uint32_t heard_ms_ = 0;
    const uint8_t address_, divider_;
    bool running_ = false;
};

#endif
