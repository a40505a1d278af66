"""Judges a profile on labelled recordings. docs/evaluation.md gives the rules."""

from .api import evaluate
from .evaluation import Evaluation

__all__ = ["Evaluation", "evaluate"]
