"""Says what an event was in the user's own units, and what may have caused a false one."""

from .causes import describe
from .evidence import Evidence, Witness
from .hints import MOST_HINTS, hints
from .watching import Watch, shifted

__all__ = ["MOST_HINTS", "Evidence", "Watch", "Witness", "describe", "hints", "shifted"]
