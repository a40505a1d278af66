"""emlearn beside ours, on the emulated M4F and on real machines: python -m benchmarks.peers"""

from __future__ import annotations

import os
import warnings
from importlib.metadata import files as package_files
from pathlib import Path

import numpy as np

from host_tools import calibrate, read_recording

from . import cases, node
from .cortex import Program
from .quality import field

_HEALTHY, _FAULTY = 1600, 320  # samples


def _model_header(mixture: field.Mixture) -> bytes:
    model = mixture.model
    macros = {
        "CHANNELS": len(mixture.centre) // 2,
        "ROWS": field.FEATURE_ROWS,
        "COMPONENTS": model.n_components,
        "THRESHOLD": f"{mixture.threshold:.9e}f",
    }
    tables = {
        "centre": mixture.centre,
        "gain": 1 / mixture.scale,
        "means": model.means_,
        "precisions": model.precisions_,
    }
    lines = [f"#define {name} {value}" for name, value in macros.items()]
    for name, table in tables.items():
        lines.append(f"static const float {name}[] = {{{', '.join(f'{each:.9e}f' for each in table.flat)}}};")
    return "\n".join(lines).encode()


def peer_cost(mixture: field.Mixture, healthy: np.ndarray, faulty: np.ndarray) -> tuple[float, int, int]:
    """Mean instructions, code and RAM. The node must alarm where the model that is scored does."""
    # Importing emlearn would make NumPy raise on every underflow, so only its headers are read.
    files = {
        file.name: file.read_binary() for file in package_files("emlearn") or () if file.match("emlearn/*.h")
    }
    files["peer.c"] = Path(__file__).with_name("emlearn_peer.c").read_bytes()
    files["peer_model.h"] = _model_header(mixture)
    program = Program("M4F", files, ["peer_update"])
    samples = np.vstack([healthy, faulty]).astype("<f4")
    over, counts = np.transpose([program.call("peer_update", sample.tobytes()) for sample in samples])
    held = np.convolve(over, np.ones(field.HOLD))[: len(over)] > 0
    if not held.any() or not np.array_equal(held, mixture.alarms(samples)):
        raise SystemExit("emlearn on the node does not alarm where the model on the host does")
    return counts[: len(healthy)].mean(), program.flash_bytes, program.ram_bytes + program.stack_bytes


def main() -> None:
    if not (folder := os.environ.get("LRCD_DATA")):
        raise SystemExit("Set LRCD_DATA to the folder of the public recordings.")
    warnings.simplefilter("ignore")  # advice that is meant for a user
    fan = read_recording(Path(folder, "fan/healthy.csv")).samples
    learnt, unseen = fan[: len(fan) // 2], fan[len(fan) // 2 :][:_HEALTHY]
    faulty = read_recording(Path(folder, "fan/weighted.csv")).samples[:_FAULTY]
    print("Cost on the fan's 3 channels (emulated M4F), and scores over the field recordings.")
    heads = ("instructions", "code", "RAM", "caught", "false events", "in alarm", "worst loud", "steps")
    print(f"{'':<22}" + "".join(f"{head:>13}" for head in heads))
    for name, fit in field.WATCHERS.items():
        if fit is field.Ours:
            ours = node.measure("M4F", cases.Case("fan", calibrate(learnt), unseen))
            cost: tuple[float, int, int] = (ours.mean, ours.code, ours.ram)
        else:
            mixture = fit(learnt)
            assert isinstance(mixture, field.Mixture)
            cost = peer_cost(mixture, unseen, faulty)
        found = field.Summary.of(field.scores(Path(folder), fit))
        line = (
            "".join(f"{figure:>13,.0f}" for figure in cost) + f"{found.caught:>13.0%}{found.false_events:>13}"
        )
        print(
            f"{name:<22}{line}{found.in_alarm:>13.1%}{found.worst_loud:>13.0%}{found.step:>13.0%}", flush=True
        )


if __name__ == "__main__":
    main()
