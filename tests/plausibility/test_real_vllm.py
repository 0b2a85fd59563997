"""The real engine and the real server, with a small chat model. Run by scripts/test-llm.sh.

The model is too small to score sensibly: these tests prove the path, and not the scores.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.release.load import open_release
from tests.plausibility.small_model import MODEL, REVISION, download, running
from tests.plausibility.stand_in import KEY, scored, some_windows
from tests.support import ROOT, SHARED, maritad, refusal

pytestmark = pytest.mark.llm
# Two processes, which start one model each.
on_the_engine, on_the_server = pytest.mark.xdist_group("engine"), pytest.mark.xdist_group("server")

SCORER = {
    "name": "vllm",
    "model": MODEL,
    "revision": REVISION,
    # Only in float32 does a reply not depend on its batch.
    "dtype": "float32",
    "max_model_len": 1000,
    "enforce_eager": True,
    # Cooler, this model repeats one number.
    "temperature": 1.5,
    "attempts": 4,
    "max_passed_over": 0.25,
}
ON_THE_CPU = {
    "HF_HUB_OFFLINE": "1",
    "VLLM_CPU_OMP_THREADS_BIND": "nobind",
    "VLLM_CPU_KVCACHE_SPACE": "1",
    "VLLM_NO_USAGE_STATS": "1",
    "VLLM_HOST_IP": "127.0.0.1",
    "GLOO_SOCKET_IFNAME": "lo",
}
OMTAD_SLICE = SHARED / "omtad/2019/tanker/Jul"


@pytest.fixture(scope="module", autouse=True)
def downloaded():
    download()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ON_THE_CPU.items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("llm")


@pytest.fixture(scope="module")
def build(work):
    """The options of a small build, less --out."""
    is_real = OMTAD_SLICE.is_dir()
    source = 'kind = "omtad"' if is_real else 'kind = "simulated"\nvessels = 35'
    scorer = "\n".join(f"{name} = {json.dumps(value)}" for name, value in SCORER.items())
    (work / "small.toml").write_text(
        f"seed = 2026\n[source]\n{source}\n[windows]\nlengths = [12]\n"
        f"[synthesis]\npercents = [2]\n[scorer]\n{scorer}\n"
    )
    return ["--recipe", work / "small.toml", *(["--source", OMTAD_SLICE] * is_real)]


def paper_release(*options):
    """The log of the script that a machine with a GPU runs."""
    command = str(Path(sys.executable).with_name("maritad"))
    done = subprocess.run(
        [ROOT / "builders/paper-release.sh", *options],
        env=os.environ | {"MARITAD": command, "VLLM_LOGGING_LEVEL": "INFO"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def first_log(work, build):
    return paper_release(*build, "--out", work / "first")


@pytest.fixture(scope="module")
def first(work, first_log):
    return open_release(work / "first")


@pytest.fixture(scope="module")
def served(work):
    """The environment of a client of vLLM's own server."""
    options = {
        "model": MODEL,
        "revision": REVISION,
        "tokenizer-revision": REVISION,
        "served-model-name": MODEL,
        "max-model-len": 1000,
        "dtype": "float32",
        "generation-config": "vllm",
        "distributed-executor-backend": "uni",
        "structured-outputs-config": '{"backend": "xgrammar", "disable_any_whitespace": true}',
    }
    command = [sys.executable, "-m", "vllm.entrypoints.openai.api_server", "--enforce-eager"]
    # vLLM 0.32 on a CPU crashes when it reads the prompt of a seeded request in two parts.
    command += ["--no-enable-chunked-prefill"]
    command += [f"--{name}={value}" for name, value in options.items()]
    environment = {"VLLM_API_KEY": KEY, "VLLM_ENABLE_V1_MULTIPROCESSING": "0"}
    with running(command, work / "server.log", environment) as client:
        yield client


@on_the_engine
def test_the_script_builds_audits_locks_and_replays_a_release(work, first, first_log):
    assert "The audit found no shortcut" in first_log
    assert first_log.count("Starting vLLM with") == first_log.count(", as locked") == 1
    lock = json.loads((work / "first.lock.json").read_text())
    assert (lock["model"], lock["revision"]) == (MODEL, REVISION)
    scorer = first.manifest.scorer
    assert (scorer["name"], scorer["model"], scorer["revision"]) == ("vllm", MODEL, REVISION)
    split = first.split("a1-t12-r02", "train_labeled")
    profiles = split.plausibility[split.labels.any(axis=1)]
    assert len(np.unique(profiles, axis=0)) > 1


@on_the_engine
def test_the_schema_holds_even_this_model_to_t_numbers(first):
    faults = first.manifest.scorer["faults"]
    assert faults["malformed"] == faults["wrong_length"] == 0


@on_the_engine
def test_the_recipes_settings_reach_the_engine(first_log):
    for setting in "dtype=torch.float32", "max_seq_len=1000", f"revision={REVISION}":
        assert setting in first_log


@on_the_engine
def test_on_a_cpu_the_engine_reads_each_prompt_whole(first_log):
    assert "enable_chunked_prefill=False" in first_log


@on_the_engine
def test_the_script_resumes_and_a_second_engine_gives_the_same_scores(work, build, first):
    (store,) = shutil.copytree(work / ".first.scores", work / ".second.scores").glob("*.jsonl")
    header, *lines = store.read_text().splitlines(keepends=True)
    lost = [line for line in lines if '"scores"' in line][-2:]
    store.write_text("".join([header, *(line for line in lines if line not in lost), lost[0][:30]]))
    log = paper_release(*build, "--out", work / "second")
    assert "Starting vLLM with" in log
    assert " 2 requests to make" in log
    second = open_release(work / "second").manifest
    assert second.attachments == first.manifest.attachments != {}
    assert second.fingerprint == first.manifest.fingerprint


@on_the_engine
def test_a_finished_build_does_not_start_the_engine_again(work, build, first):
    log = maritad("build", *build, "--out", work / "first").stderr
    assert " 0 requests to make" in log
    assert "Starting vLLM" not in log


@on_the_engine
def test_a_replay_without_vllm_gives_the_same_release(work, build, first, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys; sys.modules.update(vllm=None, transformers=None, torch=None)"
    )
    bare = {"PYTHONPATH": str(tmp_path)}
    assert "'llm' extra" in refusal("build", *build, "--out", work / "replayed", env=bare)
    maritad("build", *build, "--scores", work / "first", "--out", work / "replayed", env=bare)
    assert open_release(work / "replayed").manifest == first.manifest


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": "nobody/nothing"}, "'nobody/nothing' .* not found"),
        ({"max_model_len": 256}, f"the context of {MODEL} is 256"),
        ({"chat_template": "{{ raise_exception(enable_thinking) }}"}, "template .* fails: False"),
    ],
)
@on_the_server
def test_what_cannot_work_is_refused_before_the_engine_starts(tmp_path, capsys, change, words):
    with pytest.raises(MaritadError, match=words):
        scored(some_windows(2), tmp_path, **SCORER | change)
    assert "Starting vLLM" not in capsys.readouterr().err


@on_the_server
def test_the_server_builds_a_release_that_verifies_and_replays(work, build, served):
    on_server = ["build", *build, "--scorer", "server", "--out"]
    assert "does not take" not in maritad(*on_server, work / "served", env=served).stderr
    assert "is whole" in maritad("verify", work / "served").stdout
    manifest = open_release(work / "served").manifest
    assert manifest.scorer["name"] == "server"
    assert manifest.scorer["faults"]["malformed"] == manifest.scorer["faults"]["wrong_length"] == 0
    maritad(*on_server, work / "again", "--scores", work / "served", env={"OPENAI_BASE_URL": ""})
    assert open_release(work / "again").manifest == manifest


@pytest.mark.parametrize(
    ("model", "length", "key", "words"),
    [
        ("nobody/nothing", 12, KEY, "does not know the model"),
        (MODEL, 48, KEY, "longer than the context"),
        (MODEL, 12, "another-key", "refused access"),
    ],
)
@on_the_server
def test_the_servers_refusals_are_clear(served, monkeypatch, tmp_path, model, length, key, words):
    monkeypatch.setenv("OPENAI_BASE_URL", served["OPENAI_BASE_URL"])
    monkeypatch.setenv("OPENAI_API_KEY", key)
    with pytest.raises(MaritadError, match=words):
        scored(some_windows(2, length), tmp_path, model=model)


@on_the_server
def test_a_study_compares_the_served_model_with_the_kinematic_scorer(work, demo_release, served):
    scorers = "--scorer", "kinematic", "--scorer", "server", "--model", MODEL
    size = "--windows", 1, "--repeats", 2, "--temperatures", 1
    maritad("scorer-study", demo_release, *scorers, *size, "--out", work / "study", env=served)
    study = json.loads((work / "study/study.json").read_text())
    assert study["scorers"][f"server {MODEL}"]["replies"] == 3
    assert len(study["agreement"]) == 3
