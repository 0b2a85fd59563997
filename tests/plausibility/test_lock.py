"""What a lock says of the scorer."""

import json

import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import read_lock, write_lock

LLM = {"name": "vllm", "model": "acme/big", "revision": "c" * 40, "prompt_sha256": "a" * 64}


@pytest.fixture
def scored_by(demo_release):
    manifest = open_release(demo_release).manifest
    return lambda fingerprint=manifest.fingerprint, **changes: manifest.model_copy(
        update={"scorer": LLM | changes, "fingerprint": fingerprint}
    )


@pytest.fixture
def path(scored_by, tmp_path):
    write_lock(tmp_path / "x.lock.json", scored_by())
    return tmp_path / "x.lock.json"


def test_a_lock_records_the_model_its_revision_and_the_prompt(path):
    written = json.loads(path.read_text())
    assert (written["format_version"], written["scorer"]) == (2, "vllm")
    for name in "model", "revision", "prompt_sha256":
        assert written[name] == LLM[name]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": "acme/small", "revision": "d"}, "its model is acme/small, not acme/big"),
        ({"revision": "d"}, "its model's revision is d, not c{40}"),
        ({"revision": None}, "its model's revision is unstated, not c{40}"),
        ({"prompt_sha256": "b" * 64}, "its prompt's hash is b{12}, not a{12}, so .* built it"),
        ({"name": "random", "model": None, "revision": None}, "its scorer is random, not vllm"),
    ],
)
def test_a_mismatch_names_its_one_cause(path, scored_by, changes, cause):
    with pytest.raises(MaritadError, match=rf"Cause: {cause}\.$"):
        read_lock(path).require(scored_by("0" * 64, **changes))


def test_a_lock_of_version_1_opens_and_claims_nothing_of_the_model(path, scored_by):
    old = {name: value for name, value in json.loads(path.read_text()).items() if name not in LLM}
    path.write_text(json.dumps(old | {"name": "demo", "format_version": 1}))
    read_lock(path).require(scored_by())
    assert read_lock(path).other_inputs(scored_by(model="acme/small")) == []


def test_a_lock_of_a_later_version_asks_for_an_upgrade_and_is_not_replaced(path, scored_by):
    path.write_text(later := json.dumps({"format": "maritad-lock", "format_version": 3}))
    with pytest.raises(MaritadError, match=r"version 3, .* Upgrade MariTAD"):
        write_lock(path, scored_by())
    assert path.read_text() == later
