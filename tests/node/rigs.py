"""Profiles, samples and builds that the node tests share."""

import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
from support import missing, need_tool

import host_tools
from edge_lrcd import Profile, Window
from host_tools._node.building import missing_packages

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]

WHITE = Profile(["a", "b", "c"], [Window(16, max_threshold=4.0, min_threshold=12.0)], hold=4)


def with_threshold(profile, factor):
    """The same profile, but for the max threshold of its first window."""
    first, *others = profile.windows
    return replace(profile, windows=[replace(first, max_threshold=first.max_threshold * factor), *others])


def eventful(count=240, channels=3, seed=1):
    """White noise with a burst in its second quarter, and a channel that dies in its last."""
    samples = np.random.default_rng(seed).standard_normal((count, channels))
    samples[count // 4 : count // 3] *= np.linspace(1.5, 4, channels)
    samples[3 * count // 4 :, -1] *= 0.05
    return samples


@cache
def calibrated(channels=3):
    """A profile with a filter, whitening and two windows, for samples of 100 + 5 * eventful()."""
    noise = np.random.default_rng(2).standard_normal((3001, channels))
    profile = host_tools.calibrate(100 + 5 * (noise[1:] + 0.4 * noise[:-1]), arl=1e4, windows=[8, 24])
    return replace(profile, rate_hz=200.0)


def save_csv(path, samples, names=WHITE.channels):
    np.savetxt(path, samples, delimiter=",", header=",".join(names), comments="")
    return path


@cache
def need_emulator(name):
    if name == "micropython":
        from host_tools._micropython.emulator import emulated_board

        try:
            with emulated_board():
                return name
        except host_tools.NodeError as error:
            missing(str(error))
    if packages := missing_packages(name):
        missing(" ".join(packages))
    return name


def run(tool, *arguments, fails=False, **options):
    """What a tool printed. It must succeed, or with `fails` must not."""
    command = [need_tool(str(tool)), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, timeout=600, **options)
    printed = (done.stdout + done.stderr).decode(errors="replace")
    assert bool(done.returncode) == fails, printed[-4000:]
    return printed
