import pytest

from tests.harness.warm_start import use_warm_start


@pytest.fixture(autouse=True)
def _warm_start(monkeypatch):
    use_warm_start(monkeypatch, "torch", "sklearn.ensemble", "sklearn.neighbors", "sklearn.svm")
