# Install this as main.py. The node watches, and learns the machine when a button is pressed.
# A short press learns afresh. A press of two seconds says "this is healthy too", and adds a regime.
import time

from machine import Pin

try:  # noqa: SIM105
    import lrcd_boot  # noqa: F401
except ImportError:  # installed with mip, not with flash
    pass

from lrcd.node import Node

BUTTON = 0  # between this pin and ground
SAMPLES = 12000
BOUNCE_MS, LONG_PRESS_MS = 50, 2000

node = Node()
button = Pin(BUTTON, Pin.IN, Pin.PULL_UP)


def program() -> None:
    pressed_at, was_learning = None, False
    while True:
        time.sleep_ms(min(node.poll(), 10))
        if not button.value():
            pressed_at = time.ticks_ms() if pressed_at is None else pressed_at
        elif pressed_at is not None:
            held, pressed_at = time.ticks_diff(time.ticks_ms(), pressed_at), None
            if held > BOUNCE_MS:
                try:
                    node.learn(SAMPLES, add=held > LONG_PRESS_MS)
                except ValueError as error:
                    print(error)
        if detector := node.detector:
            if detector.learning != was_learning:
                print("learning" if detector.learning else detector.refusal or "learnt")
            was_learning = detector.learning


node.run(program)
