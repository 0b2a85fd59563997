import shutil
from types import SimpleNamespace

import pytest
from huggingface_hub import close_session, constants

from maritad_bench.release import hub as hub_module
from maritad_bench.release.building.build import build
from maritad_bench.release.publish import publish
from maritad_bench.release.recipe import load_recipe
from tests.release.hub.stand_in import WRITER, Hub


def _recipe(folder, seed, percents):
    path = folder / "small.toml"
    path.write_text(
        f"seed = {seed}\nsource = {{ kind = 'simulated', vessels = 40 }}\n"
        f"windows.lengths = [12]\nsynthesis.percents = {percents}\n"
    )
    return path


@pytest.fixture(scope="session")
def small_recipe(tmp_path_factory):
    return _recipe(tmp_path_factory.mktemp("small"), seed=1, percents=[5, 10])


@pytest.fixture(scope="session")
def small_release(small_recipe):
    """Few windows and few files, since every publication verifies them all."""
    build(load_recipe(small_recipe), small_recipe.with_name("maritad"))
    return small_recipe.with_name("maritad")


@pytest.fixture(scope="session")
def other_release(tmp_path_factory):
    """Other values than `small_release`, and not all of its files."""
    folder = tmp_path_factory.mktemp("other")
    build(load_recipe(_recipe(folder, seed=2, percents=[10])), folder / "maritad")
    return folder / "maritad"


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """A stand-in Hub that this process and its children use, with a cache and token of their own.

    It is their proxy too, so a request for any other host stays on loopback and fails the test.
    """
    server, home = Hub(), tmp_path / "hf"
    variables = {
        "HF_ENDPOINT": server.url,
        "HF_HOME": home,
        "HF_HUB_CACHE": home / "hub",
        "HF_DATASETS_CACHE": home / "datasets",
        "HF_TOKEN_PATH": home / "token",
        "HF_TOKEN": WRITER,
        "HF_HUB_OFFLINE": 0,
        "HF_DATASETS_OFFLINE": 0,
        "HF_HUB_DISABLE_XET": 1,
    }
    for name in "http_proxy", "https_proxy", "all_proxy":
        variables |= {name: server.url, name.upper(): server.url}
    for name, value in (variables | {"no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("HUGGING_FACE_HUB_TOKEN", raising=False)

    # The client read its environment when it was imported.
    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, server.url)
    for name, value in {
        "ENDPOINT": server.url,
        "HUGGINGFACE_CO_URL_TEMPLATE": template,
        "HF_HUB_CACHE": str(home / "hub"),
        "HF_TOKEN_PATH": str(home / "token"),
        "HF_HUB_OFFLINE": False,
        "HF_HUB_DISABLE_XET": True,
        "HF_HUB_DISABLE_TELEMETRY": True,
    }.items():
        monkeypatch.setattr(constants, name, value)
    close_session()
    yield server
    close_session()
    server.stop()
    assert not server.strays


@pytest.fixture
def waits(monkeypatch):
    """The seconds that we would have slept for a busy Hub."""
    slept = []
    monkeypatch.setattr(hub_module, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def folder(small_release, tmp_path):
    """A release that the test may change."""
    return shutil.copytree(small_release, tmp_path / "maritad")


@pytest.fixture
def published(hub, small_release):
    """The repository `acme/ships`, private, with `small_release` under the tag v1."""
    publish(small_release, "acme/ships", "v1")
    hub.log.clear()
    return hub.repos["acme/ships"]
