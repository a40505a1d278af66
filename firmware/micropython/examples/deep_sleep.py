# A main.py for a board on a battery: it watches for a moment, saves the detector, and sleeps.
# Edit the settings, then: mpremote fs cp deep_sleep.py :main.py + reset
import machine

try:  # noqa: SIM105
    import lrcd_boot  # noqa: F401
except ImportError:  # installed with mip, not with flash
    pass

from time import sleep_ms

from lrcd.node import Node

SAMPLES_A_WAKE = 400  # the filter skips up to 32 of them after each sleep
SLEEP_MS = 60000
SAVED = "detector.saved"  # a file outlasts a change of battery, and an ESP32's RTC memory holds only 2 kB

node = Node(watchdog=False)
if not node.detector:  # stay awake, within reach of edge-lrcd flash
    node.run()
detector = node.detector
assert detector

try:
    with open(SAVED, "rb") as file:
        detector.restore(file.read())
    detector.gap()
except (OSError, ValueError) as error:
    print("The detector starts afresh:", error)
last = detector.samples + SAMPLES_A_WAKE


def watch() -> None:
    while detector and detector.samples < last:
        sleep_ms(node.poll())


node.run(watch)
with open(SAVED, "wb") as file:
    file.write(detector.save())
machine.deepsleep(SLEEP_MS)
