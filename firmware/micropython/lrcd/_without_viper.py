"""Where there is no viper, its decorator is a syntax error. This compiles the kernels without it."""

import sys

VIPER = False

for _module in ("_math", "_input", "_condition", "_window", "_screen", "_iterate"):
    with open(__file__.rpartition("_without_viper")[0] + _module + ".py") as _file:
        _members = {"__name__": "lrcd." + _module}
        exec("".join("\n" if line.startswith("@micropython.viper") else line for line in _file), _members)
    sys.modules["lrcd." + _module] = type("module", (), _members)  # type: ignore[assignment]
