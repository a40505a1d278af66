"""Reads the block that a version 2 image adds. lrcd_views.h names the fields of each record."""

from ._math import triangle
from ._profile import records

if False:
    from ._profile import Profile


class Views:
    """A role is (period, differenced, ignore_level), and a code is (bits, whole). A gauge is (tables_at,
    threshold, release, block, mode, follow, shift). A regime is (image_at, sizes, tones_at, bits,
    whole, volume, grace, narrow_grace), where sizes is image_size + (tightness << 16)."""

    def __init__(self, root: "Profile") -> None:
        self.root = root
        self.at = root.end + 7 & -8
        self.header = header = self.part("<7I2H6B", 0, 40, 1)[0]
        self.patience, self.told_input = header[5], header[12]
        self.roles = self.part("<IBB", header[1], 8, root.channel_count)
        self.codes = self.part("<4si", header[2], 8, header[11])
        self.gauges = self.part("<3IH3B", header[3], 20, header[9])
        self.regimes = self.part("<3I4sii2H", header[4], 28, header[10])

    def part(self, layout: str, at: int, size: int, count: int) -> "list[tuple]":
        return records(self.root.image, layout, self.at + at, size, count)

    def gauge_tables(self, gauge: tuple) -> tuple:
        """The centre, then the triangle of weights."""
        p = self.root.channel_count
        return self.part(f"<{p}i{triangle(p)}h", gauge[0], 4 * p + 2 * triangle(p), 1)[0]

    def tones(self, regime: tuple) -> "list[tuple]":
        """For each channel: 17 means, 17 weights, threshold, shift and limit."""
        return self.part("<34hHBB", regime[2], 72, self.root.channel_count if regime[2] else 0)
