"""Where there is no viper, its decorator is a syntax error. This compiles the kernels without it."""

import sys

VIPER = False


def load(module: str) -> None:
    name = "lrcd." + module
    if name not in sys.modules:
        with open(__file__.rpartition("_without_viper")[0] + module + ".py") as file:
            members = {"__name__": name}
            exec(
                "".join("\n" if line.strip().startswith("@micropython.viper") else line for line in file),
                members,
            )
        sys.modules[name] = type("module", (), members)  # type: ignore[assignment]


for _module in ("_math", "_input", "_condition", "_screen", "_window", "_iterate"):
    load(_module)
