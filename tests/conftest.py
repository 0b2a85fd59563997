import gc
import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from tests.support import TEST_DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Collecting imported every library. Without this, each full collection of garbage walks them.
    gc.freeze()


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """A function from a built-in recipe to its release, made once for all the workers of a run.
    Copy it before changing it."""
    from maritad_bench.release.building.build import build
    from maritad_bench.release.recipe import load_recipe

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "releases"

    def release(recipe: str) -> Path:
        out = folder / recipe / f"maritad-{recipe}"
        out.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f"{recipe}.lock"):
            if not out.exists():
                build(load_recipe(recipe), out)
        return out

    return release


@pytest.fixture(scope="session")
def demo_release(built_once) -> Path:
    return built_once("demo")


@pytest.fixture(scope="session")
def stress_release(built_once) -> Path:
    return built_once("demo-stress")


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of real data, which is not ours to commit."""
    if TEST_DATA is None:
        pytest.skip("needs real data: set MARITAD_TEST_DATA, as docs/contributing.md says")
    if not TEST_DATA.is_dir():
        pytest.fail(f"MARITAD_TEST_DATA names {TEST_DATA}, which is not a folder.")
    return TEST_DATA


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright runs one to a thread, so it ends with the module."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        names = "chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            reason = "needs Chromium: put it on PATH, or run `playwright install chromium`"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()
