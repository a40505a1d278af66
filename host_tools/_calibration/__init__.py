"""From healthy recordings to a profile. docs/calibration.md explains the method."""

from .api import calibrate

__all__ = ["calibrate"]
