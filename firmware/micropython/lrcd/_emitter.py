"""Lets one source run as viper, as bytecode and on CPython.

A kernel, which is a function marked as viper, keeps to these rules:
- Every value fits 32 bits, and every constant 31.
- A 64-bit port loads 32-bit words without their sign. Sums and products are still right in their low
  32 bits, so `value << pad >> pad` restores the sign before anything that depends on it.
- It has at most four arguments, and no unary minus, which older versions lack.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING or sys.implementation.name == "micropython":
    import micropython
else:

    class micropython:
        const = viper = staticmethod(lambda value: value)


if TYPE_CHECKING:
    from typing import Any as ptr16
    from typing import Any as ptr32
else:
    ptr16 = ptr32 = None  # only annotations name them, and only viper reads those

const = micropython.const

_KERNELS = ("_math", "_input", "_condition", "_window", "_screen", "_iterate")


def import_kernels(package: str) -> None:
    """Where there is no viper its decorator is a syntax error, so compile those modules without it."""
    for module in _KERNELS:
        name = package + "." + module
        try:
            __import__(name)
        except SyntaxError:
            import_as_bytecode(name)


def import_as_bytecode(name: str) -> None:
    with open(__file__.rsplit("_emitter", 1)[0] + name.rsplit(".", 1)[1] + ".py") as file:
        source = "".join("\n" if line.startswith("@micropython.viper") else line for line in file)
    members = {"__name__": name}
    exec(source, members)
    sys.modules[name] = type("module", (), members)  # type: ignore[assignment]
