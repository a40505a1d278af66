"""Fits the sizes of code that export states, for host_tools/_sizes.py: python -m benchmarks.code_size"""

from __future__ import annotations

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from host_tools._paths import firmware_dir
from host_tools._sizes import code_terms

#: The compiler's prefix and options, and the functions that edge_lrcd_begin calls there.
TARGETS = {
    "cortex-m4": (
        "arm-none-eabi",
        "-O2 -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard --specs=nano.specs",
        ("lrcd_init_unchecked", "lrcd_noise_view_check", "lrcd_memory_bytes"),
    ),
    # An Uno's CPU with twice the flash, so that every build links.
    "uno": ("avr", "-Os -flto -mmcu=atmega644p", ("lrcd_init_unchecked",)),
}
_NOT_IN_AN_UPDATE = ("lrcd_learn", "lrcd_sleep", "lrcd_block", "lrcd_leap")
_FEATURES = ("ROLES", "STEPS", "CYCLES", "TONES", "REGIMES", "IGNORING")


def flash_bytes(cpu: str, sources: list[Path], flags: list[str], entries: list[str]) -> int:
    """Of all that the entries need, linked alone."""
    prefix, options, _ = TARGETS[cpu]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program.elf")
        command = [f"{prefix}-gcc", "-std=c99", *options.split(), "-ffunction-sections", "-fdata-sections"]
        command += ["-nostartfiles", f"-Wl,--gc-sections,-e,{entries[0]}", *(f"-u{name}" for name in entries)]
        subprocess.run([*command, *flags, *sources, "-o", program], check=True)
        sizes = subprocess.run([f"{prefix}-size", program], check=True, capture_output=True, text=True).stdout
    return sum(map(int, sizes.splitlines()[1].split()[:2]))


def _options(channels: int, order: int | None, features: tuple[str, ...] | None = None) -> dict[str, int]:
    options = {"FIXED_CHANNELS": channels, "FIXED_ORDER": order or 0, "WHITE_ONLY": order is None}
    options["WITH_VIEWS"] = features is not None
    return options | {f"WITH_{name}": name in (features or ()) for name in _FEATURES}


def _builds() -> list[dict[str, int]]:
    builds = [_options(channels, None) for channels in (2, 6, 10, 20)]
    builds += [_options(3, 4), _options(8, 16), _options(16, 1)]
    builds += [_options(*shape, ()) for shape in ((1, 8), (2, 32), (3, 2), (5, 8), (12, 2), (30, 16))]
    builds += [_options(3, 4, (name,)) for name in _FEATURES]
    builds += [_options(3, 4, ()), _options(4, 2, _FEATURES[:-1])]
    return [
        *builds,
        _options(4, 2, _FEATURES),
        _options(6, 8, _FEATURES),
        _options(10, 1, ("TONES", "REGIMES")),
    ]


def main() -> None:
    core, builds = (firmware_dir() / "core").glob("*.c"), _builds()
    sources = sorted(path for path in core if not path.name.startswith(_NOT_IN_AN_UPDATE))
    names = list(code_terms(builds[0]))
    terms = np.array([[code_terms(options)[name] for name in names] for options in builds], float)
    for cpu, (*_, begin) in TARGETS.items():
        flags = [[f"-DLRCD_{name}={value:d}" for name, value in options.items()] for options in builds]
        with ThreadPoolExecutor(4) as pool:
            build = partial(flash_bytes, cpu, sources, entries=[*begin, "lrcd_update"])
            sizes = np.array(list(pool.map(build, flags)))
        fitted = np.rint(np.linalg.lstsq(terms / sizes[:, None], np.ones(len(sizes)), rcond=None)[0])
        print(f'"{cpu}": {dict(zip(names, fitted.astype(int).tolist(), strict=True))},')
        print(f"# at worst {np.abs(terms @ fitted / sizes - 1).max():.1%} off")


if __name__ == "__main__":
    main()
