"""Host side of edge-lrcd: calibration, evaluation, thresholds, recordings, plots, export and replay."""

from importlib import import_module
from typing import TYPE_CHECKING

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
    "evaluate": "._evaluation",
    "Evaluation": "._evaluation",
    "export": "._export",
    "replay": "._node",
    "NodeError": "._errors",
    "calibration_report": "._calibration.report",
    "plot_calibration": "._plots.api",
    "plot_detection": "._plots.api",
    "Recording": "._recording",
    "__version__": "edge_lrcd",
}

if TYPE_CHECKING:
    from edge_lrcd import __version__ as __version__

    from . import theory as theory
    from ._calibration import calibrate as calibrate
    from ._calibration.blank import calibrate_blank as calibrate_blank
    from ._calibration.report import calibration_report as calibration_report
    from ._errors import NodeError as NodeError
    from ._evaluation import Evaluation as Evaluation
    from ._evaluation import evaluate as evaluate
    from ._export import export as export
    from ._node import replay as replay
    from ._plots.api import plot_calibration as plot_calibration
    from ._plots.api import plot_detection as plot_detection
    from ._recording import Recording as Recording
    from ._recording import read_recording as read_recording
    from ._thresholds import calibrate_white as calibrate_white
    from ._thresholds import plan as plan
    from ._thresholds import run_length as run_length
    from ._thresholds import simulate_arl as simulate_arl
    from ._thresholds import simulate_delay as simulate_delay
    from ._thresholds import table as table
    from ._thresholds import threshold as threshold
else:
    # Type checkers must not see these: they would take any misspelt name for one that exists.
    __all__ = [*(name for name in _HOMES if name != "__version__"), "theory"]

    def __getattr__(name: str) -> object:
        if name == "theory":
            return import_module(".theory", __name__)
        if name in _HOMES:
            return getattr(import_module(_HOMES[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
