"""The detector: a profile goes in, then samples; events come out. Needs only NumPy."""

from ._conditioning import Conditioning
from ._detector import Detector
from ._errors import InputError
from ._event import Event
from ._profile import Profile
from ._result import Result
from ._window import Window

__version__ = "0.2.0"
__all__ = ["Conditioning", "Detector", "Event", "InputError", "Profile", "Result", "Window"]
