"""Says what an event was in the user's own units, and what may have caused a false one."""

from .causes import cause, describe
from .evidence import Evidence, Witness
from .hints import hints

__all__ = ["Evidence", "Witness", "cause", "describe", "hints"]
