"""Where the firmware sources are."""

from pathlib import Path

import edge_lrcd


def firmware_dir() -> Path:
    """The package data of an installed wheel, or `firmware/` in a checkout."""
    package = Path(edge_lrcd.__file__).parent
    packaged = package / "_firmware"
    return packaged if packaged.is_dir() else package.parent / "firmware"
