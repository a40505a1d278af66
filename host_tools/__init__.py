"""Host side of edge-lrcd: calibration, thresholds, recordings, export and replay."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line starts without SciPy.
_HOMES = {
    "calibrate": "._calibration",
    "calibrate_blank": "._calibration.blank",
    "calibrate_white": "._thresholds",
    "threshold": "._thresholds",
    "run_length": "._thresholds",
    "simulate_arl": "._thresholds",
    "simulate_delay": "._thresholds",
    "table": "._thresholds",
    "plan": "._thresholds",
    "read_recording": "._recording",
    "export": "._export",
    "replay": "._node",
    "NodeError": "._errors",
}

__all__ = [*_HOMES, "theory"]


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module(".theory", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
