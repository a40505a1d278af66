"""Results go to standard output, everything else to standard error."""

from __future__ import annotations

import json
import sys
from typing import Any


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
