"""Helpers that any test may import."""

import os
import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

AWKWARD_NAMES = ['a"b', "*/", "x\\", "=1+1", "température", "two\nlines", "$x_$", "??/"]


def missing(what):
    """Skip on a developer's machine, fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(f"missing: {what}")
    pytest.skip(f"missing: {what}")


def need_tool(name):
    return shutil.which(name) or missing(name)


def blocks(page, language):
    """The code blocks of a Markdown page."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
