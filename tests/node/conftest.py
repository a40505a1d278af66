import os

import pytest
from node.rigs import need_emulator

from host_tools._node.emulator import EMULATORS, emulated


@pytest.fixture(scope="session", autouse=True)
def build_cache(tmp_path_factory):
    """Out of the user's home, and shared by the workers of one run."""
    folder = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder))
        yield


@pytest.fixture(params=EMULATORS)
def emulator(request):
    return need_emulator(request.param)


@pytest.fixture(params=["cortex-m0", "micropython"])
def board(request):
    """One node for each node program."""
    with emulated(need_emulator(request.param)) as running:
        yield running


@pytest.fixture
def mega():
    with emulated(need_emulator("arduino-mega")) as running:
        yield running


@pytest.fixture
def microbit():
    with emulated(need_emulator("cortex-m0")) as running:
        yield running
