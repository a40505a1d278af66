"""An sdist builds a wheel that does the main job away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

LEFT_OUT = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")


def test_wheel_from_sdist(tmp_path, data_dir):
    shutil.copytree(ROOT, tmp_path / "source", ignore=LEFT_OUT)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, tmp_path / "source"]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    site = tmp_path / "site"
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "edge_lrcd",
        "host_tools",
    }
    for source, shipped in [("firmware", "edge_lrcd/_firmware"), ("host_tools", "host_tools")]:
        files = [path for path in (tmp_path / "source" / source).rglob("*") if path.is_file()]
        wanted = {path.relative_to(tmp_path / "source" / source) for path in files if path.suffix != ".pyx"}
        assert not [path for path in wanted if not (site / shipped / path).exists()]

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert python("-c", "import edge_lrcd._core as core; print(core.__file__)").startswith(str(site))
    healthy, weighted = data_dir / "fan/healthy.csv", data_dir / "fan/weighted.csv"
    python("-m", "host_tools", "calibrate", healthy, "--rows", "0:58800", "--rate", "200", "-o", "fan.json")
    found = json.loads(python("-m", "host_tools", "detect", "fan.json", weighted, "--json"))
    assert found["alarm_samples"] >= 0.95 * found["samples"]
    python("-m", "host_tools", "export", "fan.json", "--target", "c", "-o", "fan")
    assert (tmp_path / "fan/lrcd.h").exists()
