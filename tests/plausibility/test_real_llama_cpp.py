"""The server scorer on llama.cpp's real server, if there is one. Run by scripts/test-llm.sh."""

import os
import shutil

import numpy as np
import openai
import pytest

from maritad_bench.errors import MaritadError
from tests.plausibility.small_model import MODEL, download, running
from tests.plausibility.stand_in import KEY, scored, some_windows

PROGRAM = os.environ.get("LLAMA_SERVER") or shutil.which("llama-server")

pytestmark = [
    pytest.mark.llm,
    pytest.mark.xdist_group("server"),
    pytest.mark.skipif(not PROGRAM, reason="needs llama-server on the PATH, or LLAMA_SERVER"),
]


@pytest.fixture(scope="module", autouse=True)
def served(tmp_path_factory):
    from tests.plausibility.to_gguf import write_gguf

    work = tmp_path_factory.mktemp("llama-cpp")
    write_gguf(download(), work / "model.gguf")
    command = [PROGRAM, "--model", work / "model.gguf", "--ctx-size", 1024, "--parallel", 1]
    command += ["--api-key", KEY, "--threads", 1]
    with running(command, work / "server.log", {}) as client, pytest.MonkeyPatch.context() as patch:
        for name, value in client.items():
            patch.setenv(name, value)
        yield
    (work / "model.gguf").unlink()


def test_the_converted_model_still_talks_sense():
    question = [{"role": "user", "content": "What is the capital of France?"}]
    with openai.OpenAI() as client:
        answer = client.chat.completions.create(model=MODEL, messages=question, temperature=0)
    assert "Paris" in answer.choices[0].message.content


def test_even_this_model_is_held_to_t_numbers_from_0_to_1(tmp_path, capsys):
    request = some_windows(3, length=8)
    settings = {"model": MODEL, "temperature": 1.5, "attempts": 2, "max_passed_over": 1}
    scores, description = scored(request, tmp_path, **settings)
    assert "does not take" not in capsys.readouterr().err
    assert np.isfinite(scores).any()
    assert {fault for fault, count in description["faults"].items() if count} <= {"constant"}
    np.testing.assert_equal(scored(request, tmp_path, replay=tmp_path, **settings)[0], scores)


@pytest.mark.parametrize(
    ("length", "key", "words"),
    [(48, KEY, "longer than the context"), (12, "another-key", "refused access")],
)
def test_the_servers_refusals_are_clear(monkeypatch, tmp_path, length, key, words):
    monkeypatch.setenv("OPENAI_API_KEY", key)
    with pytest.raises(MaritadError, match=words):
        scored(some_windows(2, length), tmp_path, model=MODEL)
