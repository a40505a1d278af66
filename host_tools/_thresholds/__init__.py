"""Thresholds, run lengths and delays for white noise. docs/method.md explains how they are computed."""

from .planning import plan
from .simulate import simulate_arl, simulate_delay
from .single import run_length, threshold
from .tables import table
from .white import calibrate_white

__all__ = ["calibrate_white", "plan", "run_length", "simulate_arl", "simulate_delay", "table", "threshold"]
