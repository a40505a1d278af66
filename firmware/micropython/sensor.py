# An example sensor: one ADC for each channel. Edit it for your board, and copy it there as sensor.py.
from lrcd import Event
from machine import ADC, Pin

CHANNELS = 3
RATE_HZ = 100  # record and watch at the same rate
PINS = (26, 27, 28)  # the analogue pins of a Raspberry Pi Pico; list one for each channel, in order
ALARM_PIN = 15

_inputs = [ADC(Pin(PINS[i % len(PINS)])) for i in range(CHANNELS)]
_sample = [0] * CHANNELS
_alarm = Pin(ALARM_PIN, Pin.OUT, value=0)


def read() -> "list[int]":
    """One sample, in the units of the recording. Put None where a reading failed."""
    for i in range(CHANNELS):
        _sample[i] = _inputs[i].read_u16()
    return _sample


def on_alarm(event: Event) -> None:
    """Called when an event starts, and again when it ends."""
    _alarm.value(event.end is None)
