"""What the vllm scorer hands to vLLM, on a mock of it. test_real_vllm.py drives the real one."""

import json
import os
import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import numpy as np
import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.release.recipe import load_recipe
from tests.plausibility.stand_in import scored, some_windows
from tests.support import refusal

COMMIT = "c" * 40


class MockVllm:
    """Finishes one request a step, the last first. A token is a word."""

    __spec__ = ModuleSpec("vllm", None)
    chat_template = "the model's own"
    model_config = SimpleNamespace(max_model_len=1000)

    def __init__(self):
        self.starts, self.waiting, self.finished = [], [], []
        self.crash_after = None
        self.shutdowns = 0
        self.current_platform = SimpleNamespace(is_cpu=lambda: False)
        self.llm_engine = self.engine_core = self.renderer = self

    def LLM(self, model, **options):
        self.starts.append({"model": model} | options)
        self.waiting = []
        return self

    def apply_chat_template(self, messages, *, enable_thinking, **options):
        assert enable_thinking is False
        return " ".join(message["content"] for message in messages)

    def encode(self, text, **options):
        return text.split()

    def render_cmpl(self, prompts):
        return prompts

    def add_request(self, name, prompt, sampling):
        self.waiting.append((name, prompt["prompt_token_ids"], sampling))

    def has_unfinished_requests(self):
        return bool(self.waiting)

    def step(self):
        if len(self.finished) == self.crash_after:
            raise RuntimeError("out of memory")
        name, words, sampling = self.waiting.pop()
        self.finished.append(sampling)
        latitude = float(words[words.index("Latitude:") + 1])
        text = json.dumps({"scores": [-latitude / 100] + [0] * 11})
        completion = SimpleNamespace(text=text, finish_reason="stop")
        return [SimpleNamespace(request_id=name, finished=True, outputs=[completion])]

    def shutdown(self):
        self.shutdowns += 1


@pytest.fixture
def vllm(monkeypatch):
    mock = MockVllm()
    sampling = SimpleNamespace(
        SamplingParams=dict,
        StructuredOutputsParams=dict,
        RequestOutputKind=SimpleNamespace(FINAL_ONLY=None),
    )
    tokenizers = SimpleNamespace(from_pretrained=lambda *model, **options: mock)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setitem(sys.modules, "vllm", mock)
    monkeypatch.setitem(sys.modules, "vllm.platforms", mock)
    monkeypatch.setitem(sys.modules, "vllm.sampling_params", sampling)
    monkeypatch.setitem(sys.modules, "transformers", SimpleNamespace(AutoTokenizer=tokenizers))
    monkeypatch.setattr(
        "huggingface_hub.hf_hub_download",
        lambda model, file, revision: f"snapshots/{revision or COMMIT}/{file}",
    )
    return mock


def test_the_qwen_recipe_reaches_the_engine(vllm, tmp_path):
    settings = load_recipe("omtad-qwen3").scorer.model_dump() | {"tensor_parallel_size": 2}
    scored(some_windows(40), tmp_path, **settings)
    (start,) = vllm.starts
    assert start["model"] == "Qwen/Qwen3-8B"
    pinned = "b968826d9c46dd6066d109eabc6255188de91218"
    assert start["revision"] == start["tokenizer_revision"] == pinned
    assert (start["dtype"], start["max_model_len"]) == ("bfloat16", 4096)
    assert start["tensor_parallel_size"] == 2
    assert "enable_chunked_prefill" not in start
    assert {sampling["temperature"] for sampling in vllm.finished} == {0.3}
    assert len({sampling["seed"] for sampling in vllm.finished}) == 40
    assert vllm.shutdowns == 1


def test_the_qwen_recipe_is_omtad_with_another_scorer():
    own = {"name", "description", "scorer"}
    plain, qwen = (load_recipe(name).model_dump(exclude=own) for name in ("omtad", "omtad-qwen3"))
    assert qwen == plain


def test_another_model_does_not_inherit_the_pinned_revision():
    recipe = load_recipe("omtad-qwen3")
    assert recipe.overridden(model="Qwen/Qwen3-4B").scorer.revision is None
    assert recipe.overridden(model="Qwen/Qwen3-8B").scorer == recipe.scorer


def test_replies_are_saved_as_they_finish_and_go_to_their_own_windows(vllm, tmp_path):
    request, vllm.crash_after = some_windows(8), 5
    with pytest.raises(MaritadError, match="out of memory"):
        scored(request, tmp_path, name="vllm")
    vllm.crash_after = None
    scores, _ = scored(request, tmp_path, name="vllm")
    np.testing.assert_allclose(scores[:, 0], -request.clean.windows.lat[:, 0] / 100, rtol=1e-6)
    assert len(vllm.finished) == 8
    scored(request, tmp_path, name="vllm")
    assert len(vllm.starts) == 2


def test_an_unpinned_model_is_pinned_and_replays_without_vllm(vllm, tmp_path, monkeypatch):
    first = scored(some_windows(2), tmp_path / "store", release=tmp_path, name="vllm")
    assert first[1]["revision"] == vllm.starts[0]["revision"] == COMMIT
    monkeypatch.setitem(sys.modules, "vllm", None)
    for revision in None, COMMIT:
        again = scored(some_windows(2), tmp_path, replay=tmp_path, name="vllm", revision=revision)
        np.testing.assert_equal(again, first)
    with pytest.raises(MaritadError, match=f"revision is '{COMMIT}' in the store and 'ddd"):
        scored(some_windows(2), tmp_path, replay=tmp_path, name="vllm", revision="d" * 40)


def test_new_weights_in_a_models_folder_are_asked_afresh(vllm, tmp_path):
    (tmp_path / "config.json").write_text("{}")
    for weights in "old", "old", "new":
        (tmp_path / "model.safetensors").write_text(weights)
        scored(some_windows(2), tmp_path / "store", name="vllm", model=str(tmp_path))
    assert len(vllm.finished) == 4


def test_without_a_stated_context_the_engines_own_is_the_limit(vllm, tmp_path):
    with pytest.raises(MaritadError, match=r"window of 96 .* context of stand-in is 1,000"):
        scored(some_windows(2, length=96), tmp_path, name="vllm")
    assert not vllm.finished


def test_a_model_without_a_chat_template_is_refused_before_the_engine_starts(vllm, tmp_path):
    vllm.chat_template = None
    with pytest.raises(MaritadError, match="has no chat template"):
        scored(some_windows(2), tmp_path, name="vllm", max_model_len=1000)
    assert not vllm.starts


def test_a_missing_extra_is_said_before_any_file_is_read(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['vllm'] = None")
    arguments = (
        "--recipe",
        "omtad-qwen3",
        "--source",
        tmp_path / "absent",
        "--out",
        tmp_path / "out",
    )
    assert 'pip install ".[llm]"' in refusal("build", *arguments, env={"PYTHONPATH": str(tmp_path)})
