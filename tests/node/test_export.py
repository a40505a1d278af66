import ctypes
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from core.machines import machine_profile, machine_profiles, troubled_machine
from node.rigs import STRICT, WHITE, calibrated, eventful, need_emulator, run, save_csv, with_threshold
from support import AWKWARD_NAMES, ROOT

import host_tools
from benchmarks.cortex import Program
from edge_lrcd import Detector, InputError, Window
from edge_lrcd._event import KINDS
from host_tools._export.folder import MANIFEST
from host_tools._node.client import connect
from host_tools._node.emulator import qemu_board
from host_tools._sizes import saved_bytes

CORRUPT = -2
SIZES = """
#include "edge_lrcd.h"
int saved_bytes(void) { return EDGE_LRCD_SAVED_BYTES; }
int memory_is_exact(void) { return EDGE_LRCD_MEMORY_BYTES == lrcd_memory_bytes(&edge_lrcd_profile); }
"""
CALLER = r"""
#include <cstdio>
#include "edge_lrcd.h"
int main(int, char **argv) {
    float sample[EDGE_LRCD_INPUTS] = {0};
    if (edge_lrcd_update(sample) != LRCD_INVALID || edge_lrcd_begin() != LRCD_OK) return 1;
    if (EDGE_LRCD_MEMORY_BYTES != lrcd_memory_bytes(&edge_lrcd_profile)) return 2;
    std::FILE *file = std::fopen(argv[1], "rb");
    while (std::fread(sample, sizeof sample, 1, file)) std::printf("%u ", edge_lrcd_update(sample));
    std::printf("\n%a\n%s\n", edge_lrcd_detector.event.value, edge_lrcd_label);
    for (const char *name : edge_lrcd_channel_names) std::printf("%s|", name);
}
"""


def test_the_c_export_builds_with_cmake_and_its_example_detects(cli, tmp_path):
    WHITE.save(tmp_path / "p.json")
    folder = tmp_path / "new folder/c"
    assert cli("export", tmp_path / "p.json", "--target", "c", "-o", folder).status == 0
    run("cmake", "-B", "build", f"-DCMAKE_C_FLAGS={' '.join(STRICT)}", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    assert "ready" in run(folder / "build/example")
    starts = [event.start for event in Detector(WHITE).run(eventful()).events]
    logged = np.c_[np.arange(len(eventful())), eventful()[:, ::-1]]
    for samples, names in ((eventful(), []), (logged, ["time", *WHITE.channels[::-1]])):
        printed = run(folder / "build/example", save_csv(tmp_path / "r.csv", samples, names))
        assert list(map(int, re.findall(r"alarm from sample (\d+)", printed))) == starts != []


def test_with_clang_and_from_cpp_a_calibrated_export_with_awkward_names_gives_the_hosts_results(tmp_path):
    names = [*AWKWARD_NAMES, "é1 @INPUTS@ %s\r\\u0041"]
    samples = (100 + 5 * eventful(channels=len(names))).astype(np.float32)
    profile = replace(calibrated(len(names)), channels=names)
    host_tools.export(profile, tmp_path)
    (tmp_path / "caller.cpp").write_text(CALLER)
    samples.tofile(tmp_path / "samples")
    assert all(path.read_bytes().isascii() for path in tmp_path.glob("edge_lrcd*"))
    run("clang", "-std=c99", *STRICT, "-c", *tmp_path.glob("*lrcd*.c"), cwd=tmp_path)
    run("clang++", "-std=c++11", *STRICT, "caller.cpp", *tmp_path.glob("*.o"), "-o", "caller", cwd=tmp_path)

    flags, value, label, printed_names = run(tmp_path / "caller", tmp_path / "samples").split("\n", 3)
    result = Detector(profile).run(samples)
    assert list(map(int, flags.split())) == result._flags.tolist()
    assert float.fromhex(value) == result.events[-1].value
    assert json.loads(label)["channels"] == printed_names.split("|")[:-1] == names


def exported_library(profile, folder):
    host_tools.export(profile, folder)
    (folder / "sizes.c").write_text(SIZES)
    sources = [*folder.glob("*lrcd*.c"), folder / "sizes.c"]
    run("gcc", "-std=c99", *STRICT, "-shared", "-fPIC", *sources, "-o", folder / "pump.so")
    return ctypes.CDLL(str(folder / "pump.so"))


def test_a_version_1_copy_that_was_saved_mid_event_carries_on(tmp_path):
    library, samples = exported_library(WHITE, tmp_path), eventful()
    saved, result = (ROOT / "tests/node/stored/sleep-v1.bin").read_bytes(), Detector(WHITE).run(samples)
    assert library.edge_lrcd_restore(saved, ctypes.c_size_t(len(saved))) == 0 and result.alarm[75]
    flags = [library.edge_lrcd_update_double(ctypes.c_void_p(row.ctypes.data)) for row in samples[75:]]
    assert flags == result._flags[75:].tolist()


@pytest.mark.parametrize("profile", list(machine_profiles()))
def test_an_export_cut_to_its_views_follows_doubles_through_gaps_and_sleep(tmp_path, profile):
    names = ['"*/ ??/', "é\\"][: len(profile.regimes)]
    regimes = [replace(regime, name=name) for regime, name in zip(profile.views.regimes, names, strict=True)]
    profile = replace(profile, views=replace(profile.views, regimes=regimes))
    samples, gaps = troubled_machine(np.random.default_rng(1))
    samples = samples + np.array([1e-9, 0, 0, 0, 0])
    library, host = exported_library(profile, tmp_path), Detector(profile)
    library.edge_lrcd_score.restype = ctypes.c_float
    library.edge_lrcd_regime_name.restype = library.edge_lrcd_kind_name.restype = ctypes.c_char_p
    saved = ctypes.create_string_buffer(library.saved_bytes())
    size = ctypes.c_size_t(len(saved))
    assert library.edge_lrcd_restore(saved, size) == CORRUPT and library.memory_is_exact()
    for at, row in enumerate(samples):
        if at in gaps:
            assert library.edge_lrcd_save(saved, size) > 0 and library.edge_lrcd_restore(saved, size) == 0
            library.edge_lrcd_gap(), host.gap()
        if at == 8200:
            library.edge_lrcd_set_regime(len(names) - 1), host.set_regime(names[-1])
        assert library.edge_lrcd_update_double(ctypes.c_void_p(row.ctypes.data)) == host.run([row])._flags[0]
        if at % 50 == 0:
            assert library.edge_lrcd_score() == host.score
            assert library.edge_lrcd_regime_name(library.edge_lrcd_regime()).decode() == host.regime
    assert 0.9 * len(saved) < library.edge_lrcd_save(saved, size) <= len(saved)
    assert 0 <= saved_bytes(profile) - len(saved) < 200
    assert tuple(library.edge_lrcd_kind_name(kind).decode() for kind in range(len(KINDS))) == KINDS


@pytest.mark.parametrize("profile", [WHITE, machine_profile(), machine_profile(1, roles=False, cycles=False)])
def test_the_stated_code_and_ram_are_the_compilers(cli, tmp_path, profile):
    need_emulator("cortex-m4")
    profile.save(tmp_path / "p.json")
    stated = json.loads(cli("export", tmp_path / "p.json", "--target", "c", "-o", tmp_path, "--json").out)
    files = {path.name: path.read_bytes() for path in tmp_path.glob("*lrcd*.[ch]")}
    program = Program("M4F", files, ["edge_lrcd_begin", "edge_lrcd_update"])
    program.call("edge_lrcd_begin")
    for sample in troubled_machine(np.random.default_rng(1))[0][1200:1500, : len(profile.channels)]:
        program.call("edge_lrcd_update", sample.tobytes())
    assert stated["code_bytes"] == pytest.approx(program.flash_bytes, rel=0.1), "run benchmarks.code_size"
    assert 0 <= stated["ram_bytes"] - program.ram_bytes - program.stack_bytes < 400


def test_the_exported_node_runs_its_profile_and_an_edited_threshold_fails_replay(tmp_path):
    profile, samples, emulator = calibrated(), 100 + 5 * eventful(), need_emulator("cortex-m0")
    host_tools.export(profile, tmp_path, node=True)
    run("cmake", "-S", "node", "-B", "build", f"-DCMAKE_C_FLAGS={' '.join(STRICT)}", cwd=tmp_path)

    def built():
        run("cmake", "--build", "build", cwd=tmp_path)
        return qemu_board(emulator, (tmp_path / "build/node.elf").read_bytes())

    with built() as board:
        assert host_tools.replay(profile, samples, port=board.port)
        with connect(board.port) as node:
            assert node.label() == (list(profile.channels), 200.0, ("1",))
        other = replace(WHITE, channels=["a", "b"])
        assert host_tools.replay(other, eventful(channels=2), port=board.port, load=True)

    source = tmp_path / "edge_lrcd_profile.c"
    source.write_text(source.read_text().replace(".threshold = {UINT64_C(", ".threshold = {UINT64_C(1"))
    with built() as board:
        report = host_tools.replay(profile, samples, port=board.port)
    assert not report and not report.same_profile and report.first_mismatch is not None


def test_the_micropython_target_writes_the_ports_package(cli, tmp_path):
    WHITE.save(tmp_path / "p.json")
    outcome = cli("export", tmp_path / "p.json", "--target", "micropython", "-o", tmp_path / "out", "--json")
    listed = [name for _, name in json.loads((tmp_path / "out/package.json").read_text())["urls"]]
    assert "lrcd_profile.py" in listed and set(listed) < set(json.loads(outcome.out)["files"])
    assert all((tmp_path / "out" / name).is_file() for name in listed)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_files_in_the_way_stop_the_export_before_anything_is_written(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine too")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"CMakeLists\.txt.*force=True"):
        host_tools.export(WHITE, tmp_path)
    assert contents(tmp_path) == before
    host_tools.export(WHITE, tmp_path, force=True)
    assert (tmp_path / "CMakeLists.txt").read_text() != "mine" and (
        tmp_path / "notes.txt"
    ).read_text() == "mine too"
    with pytest.raises(InputError, match="cannot make the folder"):
        host_tools.export(WHITE, tmp_path / "notes.txt")


def test_exporting_again_brings_the_profile_up_to_date_and_keeps_edits(tmp_path):
    folder, fresh, newer = tmp_path / "old", tmp_path / "fresh", with_threshold(WHITE, 2)
    host_tools.export(WHITE, folder, node=True)
    (folder / "example.c").write_text("mine")
    (folder / "node/sensor.c").write_text("mine")
    for _ in range(2):
        assert host_tools.export(newer, folder).kept == ["example.c"]
    host_tools.export(newer, fresh)
    assert (folder / "edge_lrcd_profile.c").read_text() == (fresh / "edge_lrcd_profile.c").read_text()
    assert contents(folder / "node") == {folder / "node/sensor.c": b"mine"}
    (folder / "lrcd.c").write_text("patched")
    with pytest.raises(InputError, match=r"lrcd\.c"):
        host_tools.export(newer, folder)


def test_a_version_1_manifest_is_read_and_reaches_nothing_outside_its_folder(tmp_path):
    folder, digest = tmp_path / "export", "2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881"
    folder.mkdir()
    for path in (folder / "stale.c", tmp_path / "outside.c"):
        path.write_text("x")
    (folder / MANIFEST).write_text(
        json.dumps({"version": 1, "files": {"stale.c": [digest], "../outside.c": [digest]}})
    )
    host_tools.export(WHITE, folder)
    assert not (folder / "stale.c").exists() and (tmp_path / "outside.c").exists()


def test_the_sensor_example_gets_the_profiles_channels_and_rate(tmp_path):
    profile = replace(WHITE, channels=list("abcde"), windows=[Window(9, max_threshold=9.0)], rate_hz=0.5)
    host_tools.export(profile, tmp_path, node=True)
    assert "CHANNELS 5\n#define PERIOD_US UINT32_C(2000000)" in (tmp_path / "node/sensor.c").read_text()
