"""The detector: a profile goes in, then samples; events come out. Needs only NumPy."""

from ._conditioning import Conditioning
from ._detector import Detector, Event, Result
from ._errors import InputError
from ._profile import Profile
from ._window import Window

__all__ = ["Conditioning", "Detector", "Event", "InputError", "Profile", "Result", "Window"]
