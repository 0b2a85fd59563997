import pytest

from tests.harness.warm_start import use_warm_start


@pytest.fixture(autouse=True)
def _warm_start(request, monkeypatch):
    # These test how a process starts, forks and ends, and so get new interpreters.
    if request.path.stem not in ("test_failures", "test_forking"):
        use_warm_start(monkeypatch)
