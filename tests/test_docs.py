"""The manual's commands and snippets run, and its links lead somewhere."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from support import ROOT, blocks

import edge_lrcd
import host_tools
from host_tools._cli.main import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    ("page", "folder"),
    [
        ("README.md", "pump"),
        ("docs/getting-started.md", "pump"),
        ("docs/evaluation.md", "pump"),
        ("docs/api.md", "."),
    ],
)
def test_snippets_run(tmp_path, page, folder):
    """Blocks that need a board or install something are marked as text; `make` is what runs this test."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    shell = "".join(block for block in blocks(ROOT / page, "sh") if not block.startswith("make "))
    python = "".join(blocks(ROOT / page, "python"))
    assert shell or python
    for command, place in ((["sh", "-ec", shell], "."), ([sys.executable, "-c", python], folder)):
        done = subprocess.run(command, cwd=tmp_path / place, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]


def test_the_reference_names_every_command_and_call():
    assert not [name for name in COMMANDS if f"`{name}`" not in (ROOT / "docs/commands.md").read_text()]
    public = [*edge_lrcd.__all__, *host_tools.__all__, *dir(edge_lrcd.Detector), *dir(edge_lrcd.Result)]
    public += edge_lrcd.Event.__annotations__
    for header in ("firmware/core/lrcd.h", "host_tools/_export/templates/common/edge_lrcd.h"):
        public += re.findall(r"^(?!typedef)\w[\w *]*lrcd_(\w+)\(", (ROOT / header).read_text(), re.MULTILINE)
    page = (ROOT / "docs/api.md").read_text()
    assert not [name for name in public if name[0] != "_" and not re.search(rf"[`._]{name}[`(]", page)]


def test_troubleshooting_quotes_real_messages():
    folders = ("edge_lrcd", "host_tools", "firmware/micropython")
    sources = [ast.parse(path.read_text()) for folder in folders for path in (ROOT / folder).rglob("*.py")]
    texts = [node.value for tree in sources for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    messages = "\n".join(text for text in texts if isinstance(text, str))
    first_cells = re.findall(r"^\| (.*?) \|", (ROOT / "docs/troubleshooting.md").read_text(), re.MULTILINE)
    quotes = re.findall("`(.*?)`", " ".join(first_cells))
    assert quotes
    assert not [quote for quote in quotes if quote not in messages]


@pytest.mark.parametrize("p", [1, 3, 16])
def test_the_readmes_rule_for_ram(p):
    rule = re.search(r"about ([\d,]+) \+ (\d+) p \+ (\d+) p² bytes", PAGES[0].read_text())
    fixed, linear, square = (int(number.replace(",", "")) for number in rule.groups())
    healthy = lfilter([1], [1, -0.9], np.random.default_rng(p).normal(size=(4000, p)), axis=0)
    needed = host_tools.calibrate(healthy).node_ram_bytes
    assert fixed + linear * p + square * p**2 == pytest.approx(needed, rel=0.1)
