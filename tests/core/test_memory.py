"""The RAM that the host states, against the compilers."""

import subprocess

import pytest
from core.machines import machine_profiles
from core.streams import sensor_profile, white
from support import ROOT, need_tool

from benchmarks.stack import deepest
from edge_lrcd import _limits
from host_tools._export import c_files

PROFILES = [
    white(10, (200, 1.9, 2.3)),
    white(1, (9, 5.0), centred=True),
    sensor_profile(),
    *machine_profiles(),
]


@pytest.mark.parametrize(("compiler", "most_spare"), [("arm-none-eabi-gcc", 0), ("avr-gcc", 140)])
def test_the_stated_buffers_are_the_compilers(tmp_path, compiler, most_spare):
    options = ["-mmcu=atmega2560"] * compiler.startswith("avr")
    for profile in PROFILES:
        (tmp_path / "edge_lrcd.h").write_bytes(c_files(profile)["edge_lrcd.h"])
        stated = profile.node_ram_bytes - _limits.stack_bytes(bool(profile.views))
        spare = f"{stated}L - (long)(EDGE_LRCD_MEMORY_BYTES + sizeof(lrcd_detector))"
        source = f'#include "edge_lrcd.h"\n_Static_assert({spare} >= 0 && {spare} <= {most_spare}, "RAM");\n'
        command = [
            need_tool(compiler),
            *options,
            "-std=c11",
            "-fsyntax-only",
            f"-I{ROOT}/firmware/core",
            "-I.",
        ]
        subprocess.run([*command, "-xc", "-"], input=source, text=True, cwd=tmp_path, check=True)


@pytest.mark.parametrize("views", [False, True])
def test_the_stated_stack_bounds_every_chain_of_calls(views):
    need_tool("arm-none-eabi-gcc")
    found = deepest("M0", {"FIXED_CHANNELS": 3, "FIXED_ORDER": 8, "WITH_VIEWS": views})
    assert 0 <= _limits.stack_bytes(views) - found["update"] < 100
    assert found["update"] < found["block"] < found["update"] + 3 * 300  # as edge_lrcd.h says
