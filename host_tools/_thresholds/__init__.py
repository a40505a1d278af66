"""Thresholds, run lengths and delays for white noise. docs/method.md explains how they are computed."""

from ._plan import plan
from ._simulate import simulate_arl, simulate_delay
from ._single import run_length, threshold
from ._table import table
from ._white import calibrate_white

__all__ = ["calibrate_white", "plan", "run_length", "simulate_arl", "simulate_delay", "table", "threshold"]
