"""A board's own compiler has 32 bits, and folds constants otherwise than the host's does."""

import shutil
import subprocess

import pytest
from support import missing

from benchmarks.thirty_two_bits import COMPILER
from host_tools._micropython import tools
from host_tools._micropython.compact import compacted
from host_tools._micropython.export import library_files
from host_tools._paths import firmware_dir

from .streams import WHITE

BOARDS = [name for name in tools.ARCHITECTURES if name not in (None, "x86", "x64", "armv6", "rv64imc")]


def complaints(folder, architecture, compiler=COMPILER):
    if not compiler.exists():
        missing("the 32-bit mpy-cross (run make tools)")
    options = [f"-march={architecture}"] if architecture else []
    commands = ([compiler, *options, "-o", folder / "out.mpy", path] for path in folder.rglob("*.py"))
    runs = [subprocess.run(command, capture_output=True, text=True) for command in commands]
    assert runs
    return [run.stderr for run in runs if run.returncode]


@pytest.mark.parametrize("architecture", [*BOARDS, None])
def test_every_source_compiles_as_on_a_board(architecture, tmp_path):
    root = firmware_dir()
    files = {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*.py")}
    files["lrcd_profile.py"] = library_files(WHITE)["lrcd_profile.py"]
    tools.write_files(tmp_path, files if architecture else tools.without_viper(files))
    assert complaints(tmp_path, architecture) == []


@pytest.mark.parametrize("compact", [False, True])
def test_the_port_compiles_on_the_oldest_firmware_that_it_claims(compact, tmp_path):
    files = library_files(WHITE)
    tools.write_files(tmp_path, compacted(files, padded=False, lean=False) if compact else files)
    oldest = tmp_path / "mpy-cross"
    if COMPILER.exists():
        shutil.copyfile(COMPILER.parent / "archive/v1.20.0/mpy-cross", oldest)
        oldest.chmod(0o755)  # the wheel ships it without that right
    assert complaints(tmp_path, "armv6m", oldest) == []


def test_this_compiler_refuses_a_constant_that_only_64_bits_can_fold(tmp_path):
    source = b"LOW = const(-0x40000000)\n@micropython.viper\ndef f(x: int):\n    x = LOW\n"
    assert tools.compiled({"low.py": source}, 0x306 | tools.ARCHITECTURES.index("armv6m") << 10)
    tools.write_files(tmp_path, {"low.py": source})
    assert "ViperTypeError" in complaints(tmp_path, "armv6m")[0]
