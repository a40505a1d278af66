# Starts the edge-lrcd node. Once you edit this file it is yours, and `edge-lrcd flash` leaves it alone.
import sys
import time

try:  # noqa: SIM105
    import lrcd_boot  # noqa: F401
except ImportError:  # installed with mip, not with flash
    pass

while True:
    try:
        try:
            from lrcd.node import Node

            node = Node()
            break
        except Exception as error:  # the host repeats this line to the user
            print("edge-lrcd cannot start:", repr(error))
            time.sleep(1)
    except KeyboardInterrupt:  # noise on the line, unless more follows
        import select

        if select.select([sys.stdin], [], [], 1)[0]:
            raise

node.run()
