import pytest

from host_tools import read_recording


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "recording"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_recording(saved(content), **options)
