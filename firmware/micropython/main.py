# Starts the edge-lrcd node. Once you edit this file it is yours, and `edge-lrcd flash` leaves it alone.
try:  # noqa: SIM105
    import lrcd_boot  # noqa: F401
except ImportError:  # installed with mip, not with flash
    pass

from lrcd.node import run

run()
