import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import SHARED

# No test may reach the real Hub. Those with a stand-in on the loopback turn this off for it.
os.environ["HF_HUB_OFFLINE"] = "1"
os.environ["HF_UPDATE_DOWNLOAD_COUNTS"] = "0"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
# Tests run side by side, and their threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def _built(recipe, tmp_path_factory) -> Path:
    from maritad_bench.release.building.build import build
    from maritad_bench.release.recipe import load_recipe

    out = tmp_path_factory.mktemp("release") / f"maritad-{recipe}"
    build(load_recipe(recipe), out)
    return out


@pytest.fixture(scope="session")
def demo_release(tmp_path_factory) -> Path:
    """The `demo` recipe, built once. Copy it before changing it."""
    return _built("demo", tmp_path_factory)


@pytest.fixture(scope="session")
def stress_release(tmp_path_factory) -> Path:
    """The `demo-stress` recipe, built once. Copy it before changing it."""
    return _built("demo-stress", tmp_path_factory)


@pytest.fixture(scope="session")
def shared() -> Path:
    if not SHARED.is_dir():
        pytest.skip("needs real data in ../shared, which is not ours to commit")
    return SHARED
