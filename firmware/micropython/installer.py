"""The steps of `edge-lrcd flash` that run on the node. They are sent after probe.py and lrcd_boot.py."""

import gc
import os
import sys

if sys.implementation.name != "micropython":  # never so on a node, where these names are already there
    from lrcd_boot import SLOTS, generation, live_slot
    from probe import feed, lacks


def exists(path: str) -> bool:
    try:
        os.stat(path)
        return True
    except OSError:
        return False


def checksum(path: str) -> "list[int] | None":
    """Size and Adler-32. Not every build has a hash module."""
    if not exists(path):
        return None
    feed()
    size, low, high = 0, 1, 0
    with open(path, "rb") as file:
        while chunk := file.read(128):
            size += len(chunk)
            if not size % 16384:
                feed()
            for byte in chunk:
                low += byte
                high += low
            low, high = low % 65521, high % 65521
    return [size, high << 16 | low]


def remove(path: str) -> None:
    if not exists(path):
        return
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        feed()
        os.remove(path)


def blocks(path: str, block: int) -> int:
    if not exists(path):
        return 0
    if os.stat(path)[0] & 0x4000:
        return sum(blocks(path + "/" + name, block) for name in os.listdir(path))
    return (os.stat(path)[6] + block - 1) // block


def replace(source: str, target: str, backup: bool) -> None:
    if not exists(source):
        return
    if backup and exists(target) and checksum(target) != checksum(source):
        with open(target, "rb") as old, open(target + ".bak", "wb") as copy:
            while chunk := old.read(128):
                copy.write(chunk)
    os.rename(source, target)


def spare_slot() -> str:
    return SLOTS[live_slot == SLOTS[0] and generation(live_slot) > 0]


def has_code(path: str) -> bool:
    """A new pyboard's main.py holds only a comment."""
    if not exists(path):
        return False
    with open(path, "rb") as file:
        return any(line.strip()[:1] not in (b"", b"#") for line in file)


def survey() -> dict:
    volume = os.statvfs(os.getcwd())
    return {
        "mpy": getattr(sys.implementation, "_mpy", 0),
        "block": volume[0],
        "free_blocks": volume[4] + blocks(spare_slot(), volume[0]),
        "slot": spare_slot(),
        "live_slot": live_slot,
        "live_blocks": blocks(live_slot, volume[0]) if generation(live_slot) else 0,
        "main": checksum("main.py"),
        "main_has_code": has_code("main.py"),
        "has_watchdog": not lacks("from machine import WDT"),
        "watchdog_on": exists("lrcd_watchdog"),
        "boot": checksum("lrcd_boot.py"),
    }


def clear(slot: str) -> None:
    """Empty the spare slot, after finishing what a flash that was cut off left undone in the other."""
    if generation(live_slot):
        settle(live_slot)
    remove(slot + "/ready")
    remove(slot)
    os.mkdir(slot)
    os.mkdir(slot + "/lrcd")


def verify(slot: str, names: "list[str]") -> list:
    return [checksum(slot + "/" + name) for name in names]


def try_sensor() -> "tuple[str, float | None]":
    """The traceback of a fault in its code, and its rate. Hardware that is not there yet is no such fault."""
    failure = __import__("io").StringIO()
    for last in (False, True):
        feed()
        try:
            return "", float(getattr(__import__("sensor"), "RATE_HZ", 0) or 0) or None
        except MemoryError:
            raise
        except Exception as error:
            sys.modules.pop("sensor", None)
            if last and not isinstance(error, OSError):
                sys.print_exception(error, failure)
    return failure.getvalue(), None


def rehearse(slot: str, spare_bytes: int) -> dict:
    """Start the new files as a boot would. `short_of` names the part for which memory did not suffice."""
    sys.path.insert(0, slot)
    for name in [name for name in sys.modules if name.startswith("lrcd")]:  # boot.py may have imported them
        del sys.modules[name]
    outcome: dict = {"short_of": "program"}
    try:
        for name in ("node", "_requests", "_stream"):
            __import__("lrcd." + name)
            feed()
        outcome["sensor_error"], outcome["rate_hz"] = try_sensor()
        if exists(slot + "/lrcd_profile.mpy") or exists(slot + "/lrcd_profile.py"):
            outcome["short_of"] = "profile"
            profile = __import__("lrcd_profile")
            detector = __import__("lrcd").Detector(profile.IMAGE, profile.CHANNELS)
            detector.update([0] * len(profile.CHANNELS))
        gc.collect()
        if gc.mem_free() > spare_bytes:
            outcome["short_of"] = None
    except MemoryError:
        pass
    return outcome


def switch(slot: str, watchdog_ms: "int | None") -> None:
    replace(slot + "/lrcd_boot.new", "lrcd_boot.py", False)
    number = generation(live_slot) + 1
    with open(slot + "/ready", "w") as file:
        file.write(f"{number} {number} ready")
    settle(slot)
    feed()
    if watchdog_ms:
        with open("lrcd_watchdog", "w") as file:
            file.write(str(watchdog_ms))
    elif watchdog_ms is not None:
        remove("lrcd_watchdog")
    if hasattr(os, "sync"):
        os.sync()


def settle(slot: str) -> None:
    """Move the user's files out of the live slot. Until then they hide the old ones."""
    for name in os.listdir(slot):
        if name != "ready" and not name.startswith("lrcd"):
            replace(slot + "/" + name, "main.py" if name == "main.new" else name, True)
