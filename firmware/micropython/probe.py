"""The first step of `edge-lrcd flash` on a node, in words that any build can compile."""

import gc
import sys


def feed() -> None:
    """The node's watchdog runs on while flash has the node stopped."""
    try:
        with open("lrcd_watchdog") as file:
            timeout = int(file.read())
        __import__("machine").WDT(timeout=timeout).feed()
    except (OSError, ValueError, AttributeError):
        pass


def lacks(test: str) -> bool:
    try:
        exec(test, {"sys": sys})
        return False
    except Exception:
        return True


def probe(tests: "list[str]") -> dict:
    missing = [lacks(test) for test in tests]
    gc.collect()
    name = sys.implementation.name
    return {"name": name, "platform": sys.platform, "lacks": missing, "memory": gc.mem_free()}


feed()
