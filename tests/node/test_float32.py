"""Readings with more digits than float32 holds."""

import ctypes
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from node.rigs import STRICT, eventful, need_emulator, run, save_csv

import host_tools
from edge_lrcd import Detector
from host_tools._float32 import too_fine_for_float32

NAMES = ["lat", "lon", "alt"]


def positions(noise, degrees):
    return [48.137, -11.575, 520] + noise * [degrees, degrees, 0.05]


def healthy(degrees, seed=0):
    return positions(np.random.default_rng(seed).standard_normal((2000, 3)), degrees)


@cache
def gps(degrees=3e-7):
    return replace(host_tools.calibrate(healthy(degrees), arl=1e5, windows=[100]), channels=NAMES)


@pytest.mark.parametrize(("degrees", "named"), [(3e-7, ["lat", "lon"]), (5e-6, ["lat"]), (1e-4, [])])
def test_channels_are_named_well_before_their_floats_raise_false_alarms(degrees, named):
    profile, later = gps(degrees), healthy(degrees, seed=1)
    assert too_fine_for_float32(profile) == too_fine_for_float32(profile, later) == named
    assert not Detector(profile).run(later).events
    assert bool(Detector(profile).run(later.astype(np.float32)).events) == (len(named) == 2)


def test_readings_that_are_floats_already_are_not_named():
    samples = healthy(5e-6).astype(np.float32).astype(float)
    assert too_fine_for_float32(gps(5e-6), samples) == []


def test_export_names_the_way_in_that_gives_the_hosts_results(cli, tmp_path):
    gps().save(tmp_path / "p.json")
    warned = cli("export", tmp_path / "p.json", "--target", "c", "-o", tmp_path).err
    assert "'lat', 'lon'" in warned and "edge_lrcd_update_double" in warned
    run("gcc", "-std=c99", *STRICT, "-shared", "-fPIC", *tmp_path.glob("*lrcd*.c"), "-o", tmp_path / "gps.so")
    library = ctypes.CDLL(str(tmp_path / "gps.so"))
    samples = positions(eventful(800), 3e-7)
    samples[500:900:50, 0] = [np.nan, -np.inf, 1e300, -1e300, 0, 5e-324]
    assert library.edge_lrcd_begin() == 0
    flags = [library.edge_lrcd_update_double(ctypes.c_void_p(row.ctypes.data)) for row in samples]
    result = Detector(gps()).run(samples)
    assert flags == result._flags.tolist() and result.events


def test_replay_says_that_it_did_not_send_floats(cli, tmp_path):
    gps().save(tmp_path / "p.json")
    recording = save_csv(tmp_path / "r.csv", healthy(3e-7)[:150], NAMES)
    command = ["replay", tmp_path / "p.json", recording, "--emulate", need_emulator("cortex-m0")]
    outcome = cli(*command)
    assert outcome.status == 0 and "went in as counts" in outcome.out and "'lat', 'lon'" in outcome.err
    assert json.loads(cli(*command, "--json").out)["sample_format"] == "counts"
