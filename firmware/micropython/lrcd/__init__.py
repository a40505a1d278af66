"""edge-lrcd for MicroPython: alarms on the extreme eigenvalues of a sliding covariance.

The modules mirror the C core's files of the same names, and give its results bit for bit.
"""

import gc

try:
    from ._math import VIPER
except SyntaxError:  # there is no native emitter
    from ._without_viper import VIPER  # noqa: F401

# Collecting between imports keeps a small heap's free memory in one piece.
for name in ("_profile", "_input", "_condition", "_screen", "_window", "_iterate", "_watch", "_noise"):
    __import__(__name__ + "." + name)
    gc.collect()

from ._condition import GLITCH, INVALID  # noqa: E402, F401
from ._detector import Detector  # noqa: E402, F401
from ._event import ALARM, ENDED, OVER, STARTED, Event  # noqa: E402, F401

gc.collect()
