"""The steps of `edge-lrcd flash` that run on the node. They are sent after the text of lrcd_boot.py."""

import gc
import os
import sys

if sys.implementation.name != "micropython":  # never so on a node, where these names are already there
    from lrcd_boot import SLOTS, generation, live_slot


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
    size, low, high = 0, 1, 0
    with open(path, "rb") as file:
        while chunk := file.read(128):
            size += len(chunk)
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


def survey() -> dict:
    gc.collect()
    volume = os.statvfs(os.getcwd())
    return {
        "mpy": getattr(sys.implementation, "_mpy", 0),
        "memory": gc.mem_free(),
        "block": volume[0],
        "free_blocks": volume[4] + blocks(spare_slot(), volume[0]),
        "slot": spare_slot(),
        "main": checksum("main.py"),
        "boot": checksum("lrcd_boot.py"),
    }


def clear(slot: str) -> None:
    """Empty the spare slot, after finishing what a flash that was cut off left undone in the other."""
    if generation(live_slot):
        settle(live_slot)
    remove(slot + "/ready")
    remove(slot)
    os.mkdir(slot)


def verify(slot: str, names: "list[str]") -> list:
    return [checksum(slot + "/" + name) for name in names]


def rehearse(slot: str, spare_bytes: int) -> bool:
    """Start the new detector as a boot would, and say whether it leaves memory to spare."""
    sys.path.insert(0, slot)
    for name in [name for name in sys.modules if name.startswith("lrcd")]:  # boot.py may have imported them
        del sys.modules[name]
    try:
        __import__("lrcd.node")
        if exists(slot + "/lrcd_profile.mpy") or exists(slot + "/lrcd_profile.py"):
            profile = __import__("lrcd_profile")
            detector = __import__("lrcd").Detector(profile.IMAGE, profile.CHANNELS)
            detector.update([0] * len(profile.CHANNELS))
    except MemoryError:
        return False
    gc.collect()
    return gc.mem_free() > spare_bytes


def switch(slot: str) -> None:
    replace(slot + "/lrcd_boot.new", "lrcd_boot.py", False)
    number = generation(live_slot) + 1
    with open(slot + "/ready", "w") as file:
        file.write(f"{number} {number} ready")
    settle(slot)
    if hasattr(os, "sync"):
        os.sync()


def settle(slot: str) -> None:
    """Move the user's files out of the live slot. Until then its sensor.py hides the old one."""
    replace(slot + "/sensor.py", "sensor.py", True)
    replace(slot + "/main.new", "main.py", True)
