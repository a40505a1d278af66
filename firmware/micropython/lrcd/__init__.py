"""edge-lrcd for MicroPython: alarms on the extreme eigenvalues of a sliding covariance.

Each module mirrors the C file of the same name, and gives its results bit for bit.
"""

from ._emitter import import_kernels

import_kernels(__name__)

from ._condition import GLITCH, INVALID  # noqa: E402
from ._detector import Detector  # noqa: E402
from ._event import ALARM, ENDED, OVER, STARTED, Event  # noqa: E402
from ._math import VIPER  # noqa: E402

__all__ = ["ALARM", "ENDED", "GLITCH", "INVALID", "OVER", "STARTED", "VIPER", "Detector", "Event"]
