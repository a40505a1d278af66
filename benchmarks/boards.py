"""What the C node program costs on each emulated board, for docs/boards.md: python -m benchmarks.boards"""

from __future__ import annotations

import numpy as np

from host_tools import replay
from host_tools._node.building import MACHINES

from . import cases

_SAMPLES = 1000


def main() -> None:
    _, profile, samples = cases.reference(_SAMPLES, 3)
    print(f"A default profile of 3 channels, which needs {profile.node_ram_bytes:,} bytes of RAM.")
    for emulator in MACHINES:
        report = replay(profile, samples, emulate=emulator, stride=0, timeout=30)
        if not report:
            raise SystemExit(str(report))
        cost = report.cost[profile.windows[-1].length :]
        print(f"{emulator:<14} mean {cost.mean():>8,.0f}, worst {np.max(cost):>8,} {report.cost_unit}")


if __name__ == "__main__":
    main()
