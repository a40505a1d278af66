"""Importing this puts the detector that `edge-lrcd flash` installed last on the import path.

Flash fills the slot that is not in use, and writes its `ready` file last. That file holds the slot's
generation twice, so one that was cut short counts for nothing. No step relies on an atomic rename.
"""

import os
import sys

SLOTS = ("lrcd_a", "lrcd_b")


def generation(slot: str) -> int:
    try:
        with open(slot + "/ready") as file:
            first, second, end = file.read().split()
        return int(first) if first == second and end == "ready" else 0
    except (OSError, ValueError):
        return 0


live_slot = max(SLOTS, key=generation)
if generation(live_slot):
    sys.path.insert(0, os.getcwd().rstrip("/") + "/" + live_slot)
