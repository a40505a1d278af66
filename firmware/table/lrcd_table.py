# Looks up a white-noise threshold in a table written by `edge-lrcd table`. Runs on MicroPython.
from math import log


class Table:
    def __init__(self, arls: tuple, rows: tuple) -> None:
        self.arls = arls  # rising
        self.rows = rows  # (channels, window, side, one threshold for each ARL)

    def lookup(self, channels: int, window: int, side: str, arl: float) -> float:
        """The threshold, interpolated in log ARL. Raises ValueError outside the table."""
        for row in self.rows:
            if row[0] == channels and row[1] == window and row[2] == side:
                values = row[3]
                break
        else:
            raise ValueError("these channels, this window and this side are not in the table")

        # The slack lets in an end of the table that was rounded another way.
        arls = self.arls
        last = len(arls) - 1
        if not arls[0] * 0.999999 <= arl <= arls[last] * 1.000001:
            raise ValueError(f"the ARL is outside the table, which spans {arls[0]:g} to {arls[last]:g}")
        at = 0
        while at < last and arl >= arls[at + 1]:
            at += 1
        if at == last or arl <= arls[at]:
            return values[at]

        # A max threshold grows like log ARL, a min threshold like a power of the ARL.
        share = log(arl / arls[at]) / log(arls[at + 1] / arls[at])
        if side == "max":
            return values[at] + share * (values[at + 1] - values[at])
        return values[at] * (values[at + 1] / values[at]) ** share
