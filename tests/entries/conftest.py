import pytest

from maritad_bench.release.building.rebuild import rebuild
from maritad_bench.release.load import open_release
from tests.entries.entries import without_an_index


@pytest.fixture(scope="session")
def data(demo_release, tmp_path_factory):
    """Six configs, for speed. The documented example is graded on all 24."""
    folder = tmp_path_factory.mktemp("small") / "maritad-small"
    rebuild(open_release(demo_release), 1, folder)
    return folder


@pytest.fixture
def offline(tmp_path, monkeypatch):
    monkeypatch.setenv("MARITAD_CACHE", str(tmp_path / "cache"))
    without_an_index(monkeypatch)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results/my-net.json"
