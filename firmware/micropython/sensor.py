# An example sensor: one ADC for each channel. Edit it for your board, and copy it there as sensor.py.
from lrcd import Event
from machine import ADC, Pin

PINS = (26, 27, 28)  # the analogue pins of a Raspberry Pi Pico, in the order of the profile's channels
ALARM_PIN = 15
RATE_HZ = 100  # record and watch at the same rate

_inputs = [ADC(Pin(pin)) for pin in PINS]
_sample = [0] * len(PINS)
_alarm = Pin(ALARM_PIN, Pin.OUT, value=0)


def read() -> "list[int]":
    """One sample, in the units of the recording. Put None where a reading failed."""
    for i in range(len(_inputs)):
        _sample[i] = _inputs[i].read_u16()
    return _sample


def on_alarm(event: Event) -> None:
    """Called when an event starts, and again when it ends."""
    _alarm.value(event.end is None)
