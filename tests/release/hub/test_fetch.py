import json
import re
import subprocess
import sys

import numpy as np
import pytest
from huggingface_hub import constants

import maritad_bench as mb
from maritad_bench.cli.release import lock
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import read_lock
from maritad_bench.release.publish import publish
from tests.support import ROOT, maritad, refusal

REPO, CONFIG = "acme/ships", "a2-t12-r10"
TEST_FILE = f"data/{CONFIG}/test.parquet"


def test_load_fetches_two_files_and_gives_the_folders_rows(hub, published, small_release):
    loaded = mb.load(CONFIG, data=REPO, revision="v1")
    assert loaded.table.equals(mb.load(CONFIG, data=small_release).table)
    assert hub.paths_of("GET", "resolve") == ["manifest.json", TEST_FILE]


def test_the_stress_suite_goes_up_and_comes_down_with_its_hidden_hours(
    hub, stress_release, tmp_path
):
    publish(stress_release, REPO, "v1")
    local, remote = open_release(stress_release), open_release(f"{REPO}@v1")
    assert set(local.manifest.parts) < set(hub.repos[REPO].files("v1"))
    hub.log.clear()
    assert remote.split("warning-2h", "test").scored.sum(axis=1).max() == 1
    assert len(hub.paths_of("GET", "resolve")) == 1
    np.testing.assert_array_equal(
        *(each.ahead("warning-2h", "test").partner.lat for each in (remote, local))
    )
    assert len(hub.paths_of("GET", "resolve")) == 2
    lock(f"{REPO}@v1", tmp_path / "stress.lock.json")
    assert read_lock(tmp_path / "stress.lock.json") == read_lock("demo-stress")


def test_a_revision_chooses_among_releases(hub, published, small_release, other_release):
    publish(other_release, REPO, "v2")
    first, second = (open_release(each).manifest for each in (small_release, other_release))
    assert first != second
    assert open_release(f"{REPO}@v1").manifest == first
    assert open_release(REPO, published.sha("v1")).manifest == first
    assert open_release(REPO).manifest == second


def test_a_branch_that_moves_does_not_mix_two_releases(published, small_release, other_release):
    opened = open_release(REPO)
    publish(other_release, REPO, "v2")
    assert opened.split(CONFIG, "test").table.equals(mb.load(CONFIG, data=small_release).table)


@pytest.mark.parametrize("revision", ["v1", None])
@pytest.mark.parametrize("outage", ["server down", "offline mode"])
def test_what_was_loaded_once_loads_offline_and_says_so(
    hub, published, monkeypatch, capsys, outage, revision
):
    online = mb.load(CONFIG, data=REPO, revision=revision)
    if outage == "server down":
        hub.stop()
    else:
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)

    assert mb.load(CONFIG, data=REPO, revision=revision).table.equals(online.table)
    assert "using the cached acme/ships" in capsys.readouterr().err
    with pytest.raises(mb.MaritadError, match=r"validation\.parquet .* not in the cache"):
        mb.load(CONFIG, "validation", data=REPO, revision=revision)
    with pytest.raises(mb.MaritadError, match=r"connection .* failed|HF_HUB_OFFLINE is set"):
        mb.load(CONFIG, data=REPO, revision="v2")


def test_a_file_that_was_changed_on_the_hub_is_refused(published):
    files = published.files()
    published.add_commit(files | {TEST_FILE: files["data/a1-t12-r10/test.parquet"]})
    with pytest.raises(mb.MaritadError, match="does not match its fingerprint"):
        mb.load(CONFIG, data=REPO)


def test_each_missing_thing_is_named(hub, published, monkeypatch):
    hub.add_repo("acme/empty")
    published.add_commit({"manifest.json": published.files()["manifest.json"]})
    for data, message in [
        ("acme/typo", "neither a folder here nor a Hub repository"),
        ("acme/empty", "not a MariTAD release"),
        (f"{REPO}@v9", "no tag, branch or commit 'v9'"),
        (REPO, f"it has no {TEST_FILE}"),
    ]:
        with pytest.raises(mb.MaritadError, match=message):
            mb.load(CONFIG, data=data)

    hub.refuse("resolve", 403)
    with pytest.raises(mb.MaritadError, match="may not read"):
        mb.load(CONFIG, data=REPO)
    monkeypatch.delenv("HF_TOKEN")
    with pytest.raises(mb.MaritadError, match=r"If it is private.*HF_TOKEN"):
        mb.load(CONFIG, data=REPO)


def test_a_rate_limit_is_waited_out(hub, published, waits):
    hub.refuse("resolve", 429, headers={"Retry-After": 3})
    assert mb.load(CONFIG, data=REPO).labels.any()
    assert waits == [3]


def test_a_download_that_fails_for_a_while_is_waited_out(hub, published, waits):
    release = open_release(REPO)
    hub.refuse("resolve", 503, after=1)
    assert release.split(CONFIG, "test").labels.any()
    assert waits == [2]


@pytest.mark.parametrize("status", [429, 503])
def test_a_failed_xet_download_is_one_sentence_with_a_way_round(hub, published, tmp_path, status):
    pytest.importorskip("hf_xet")
    hub.xet = True
    hub.refuse("cas", status, times=999)
    xet = {
        "HF_HUB_DISABLE_XET": "0",
        "HF_XET_CACHE": str(tmp_path / "xet"),
        "HF_XET_CLIENT_RETRY_BASE_DELAY": "1ms",
        "HF_XET_CLIENT_RETRY_MAX_ATTEMPTS": "1",
        "HF_XET_TELEMETRY_ENABLED": "0",
    }
    message = refusal("verify", REPO, env=xet).splitlines()[-1]
    assert hub.paths_of("GET", "cas")
    assert re.search(rf"could not be fetched.*HTTP {status}.*HF_HUB_DISABLE_XET=1", message)
    if status == 503:
        assert "is whole" in maritad("verify", REPO, env={"HF_HUB_DISABLE_XET": "1"}).stdout


def test_evaluate_takes_a_repository_and_fetches_no_other_config(hub, published, tmp_path):
    out = tmp_path / "result.json"
    maritad("evaluate", "constant", "--data", f"{REPO}@v1", "--configs", CONFIG, "--out", out)
    assert {row["auroc"] for row in json.loads(out.read_text())["results"]} == {0.5}
    assert set(hub.paths_of("GET", "resolve")) == {
        "manifest.json",
        "data/t12/train.parquet",
        f"data/{CONFIG}/validation.parquet",
        TEST_FILE,
    }


_LOAD_AND_STREAM = """
import json
import re
from datasets import load_dataset

whole = load_dataset("acme/ships", "a3-t12-r10", revision="v1")
stream = load_dataset("acme/ships", "a1-t12-r10", revision="v1", split="test", streaming=True)
print(json.dumps({
    "splits": list(whole),
    "partner_lat": list(whole["test"]["partner_lat"]),
    "streamed_lat": [row["lat"] for row in stream],
}))
"""


def test_datasets_loads_and_streams_what_was_published(published, small_release, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", _LOAD_AND_STREAM], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    got = json.loads(done.stdout)
    assert got["splits"] == ["train", "train_labeled", "validation", "test"]
    pairs, spikes = (mb.load(f"{kind}-t12-r10", data=small_release) for kind in ("a3", "a1"))
    np.testing.assert_array_equal(got["partner_lat"], pairs.windows.partner.lat)
    np.testing.assert_array_equal(got["streamed_lat"], spikes.windows.lat)


def test_the_manuals_example_runs(published, tmp_path):
    manual = (ROOT / "docs/publishing.md").read_text().replace("ORG/NAME", REPO)
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    check = "assert [row['label'] for row in stream] == labels.tolist() == dataset['test']['label']"
    subprocess.run([sys.executable, "-c", example + check], cwd=tmp_path, check=True)
