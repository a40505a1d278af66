"""An sdist builds a wheel that does the main job away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT, blocks

LEFT_OUT = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
# An ignore that is not needed is an error too, so each of these lines must be refused.
MISTAKES = """
host_tools.calibrat(healthy)  # type: ignore[attr-defined]
host_tools.calibrate(healthy, arl="often")  # type: ignore[arg-type]
profile.node_ram_bytes.upper()  # type: ignore[attr-defined]
result.events[0].start.upper()  # type: ignore[attr-defined]
evaluation.caught.upper()  # type: ignore[attr-defined]
figure.safefig  # type: ignore[attr-defined]
"""


def check_the_tutorial(folder, site, python):
    tutorial = "".join(blocks(ROOT / "docs/python.md", "python"))
    assert "2026-03-09 08:04:0" in python("-c", tutorial)
    assert all(
        (folder / name).stat().st_size for name in ("fit.png", "today.png", "pump.html", "firmware/lrcd.h")
    )
    (folder / "tutorial.py").write_text(tutorial + MISTAKES)
    (folder / "mypy.ini").write_text(
        "[mypy]\nstrict = true\n[mypy-pandas.*]\nignore_missing_imports = true\n"
    )
    assert all((site / package / "py.typed").exists() for package in ("edge_lrcd", "host_tools"))
    python("-m", "mypy", "tutorial.py")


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
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, text=True, capture_output=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert python("-c", "import edge_lrcd._core as core; print(core.__file__)").startswith(str(site))
    healthy, weighted = data_dir / "fan/healthy.csv", data_dir / "fan/weighted.csv"
    python("-m", "host_tools", "calibrate", healthy, "--rows", "0:58800", "--rate", "200", "-o", "fan.json")
    found = json.loads(python("-m", "host_tools", "detect", "fan.json", weighted, "--json"))
    assert found["alarm_samples"] >= 0.95 * found["samples"]
    python("-m", "host_tools", "export", "fan.json", "--target", "c", "-o", "fan")
    assert (tmp_path / "fan/lrcd.h").exists()
    check_the_tutorial(tmp_path, site, python)
