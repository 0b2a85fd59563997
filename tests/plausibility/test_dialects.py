"""How servers differ, after their docs and the refusals that their users quote."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility import server as server_module
from tests.plausibility.stand_in import (
    Answer,
    failing,
    saying,
    scored,
    seeded_scores,
    some_windows,
    well,
)

COUNTED = {"usage": {"completion_tokens_details": {"reasoning_tokens": 136}}}
ONLY_REASONING = [
    saying("", "length", reasoning="Okay, so"),
    saying(None, "length", reasoning_content="Okay, so"),
    saying("\n", "stop", reasoning="Okay, so"),
    saying("<think>\nOkay, so", "length"),
    Answer(saying("", "length").body | COUNTED),
]


def refusing(name, message, param=None):
    refusal = Answer({"error": {"message": message, "param": param}}, 400)
    return lambda body, number: refusal if name in body else well(body)


def like_a_reasoning_model_of_openai(body, number):
    refused = {
        "chat_template_kwargs": "chat_template_kwargs" in body,
        "max_tokens": "max_tokens" in body,
        "reasoning_effort": body.get("reasoning_effort") == "none",
        "temperature": body.get("temperature", 1) != 1,
        "top_p": "top_p" in body,
    }
    for name in filter(refused.get, refused):
        return Answer({"error": {"message": f"Unsupported: '{name}'.", "param": name}}, 400)
    return well(body)


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(server_module, "time", SimpleNamespace(sleep=slept.append))
    return slept


def test_thinking_is_turned_off_in_ollamas_way_too(server, tmp_path):
    server.behave = lambda body, number: (
        well(body) if body.get("reasoning_effort") == "none" else ONLY_REASONING[0]
    )
    assert np.isfinite(scored(some_windows(3), tmp_path)[0]).all()
    assert [body["max_tokens"] for body in server.asked] == [10 * 12 + 16] * 3


@pytest.mark.parametrize(
    ("message", "param"),
    [
        ("Unrecognized request argument supplied: reasoning_effort", None),
        ('invalid think value: "none"', None),
        ("Reasoning is mandatory for this endpoint", None),
        ("Bad value in {'chat_template_kwargs': {}, 'max_tokens': 1}", "reasoning_effort"),
    ],
)
def test_a_refused_effort_is_dropped_aloud_and_alone(server, tmp_path, capsys, message, param):
    server.behave = refusing("reasoning_effort", message, param)
    assert np.isfinite(scored(some_windows(4), tmp_path)[0]).all()
    assert len(server.asked) == 5
    assert set(server.asked[0]) - set(server.asked[-1]) == {"reasoning_effort"}
    assert "does not take reasoning_effort" in capsys.readouterr().err


def test_a_reasoning_model_of_openai_names_the_temperature_and_then_works(server, tmp_path):
    server.behave = like_a_reasoning_model_of_openai
    with pytest.raises(MaritadError, match=r"set temperature = 1 in the recipe's \[scorer\]"):
        scored(some_windows(3), tmp_path)
    assert {body["temperature"] for body in server.asked} == {0.3}
    with pytest.raises(MaritadError, match="Set top_p = 1"):
        scored(some_windows(3), tmp_path, temperature=1, top_p=0.9)
    assert np.isfinite(scored(some_windows(3), tmp_path, temperature=1)[0]).all()
    assert server.asked[-1]["max_completion_tokens"] == 10 * 12 + 16


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("'max_tokens' or 'max_completion_tokens' is too large", "longer than the context"),
        ("The output limit was reached. Try again with higher max_tokens.", "tokens_per_score"),
    ],
)
def test_a_limit_that_does_not_fit_is_not_taken_for_a_wrong_name(server, tmp_path, message, words):
    server.behave = lambda body, number: failing(400, message)
    with pytest.raises(MaritadError, match=words):
        scored(some_windows(3), tmp_path)
    assert len(server.asked) == 1


@pytest.mark.parametrize("reply", ONLY_REASONING)
def test_a_server_that_only_reasons_is_stopped_at_once_and_nothing_is_kept(server, tmp_path, reply):
    server.behave = lambda body, number: reply
    with pytest.raises(MaritadError, match=r"only reasoning.*thinking off.*tokens_per_score"):
        scored(some_windows(40), tmp_path)
    assert len(server.asked) == 1
    server.behave = well
    assert scored(some_windows(2), tmp_path)[1]["replies"] == 2


def test_a_model_that_answers_and_now_and_then_thinks_too_long_is_asked_anew(server, tmp_path):
    server.behave = lambda body, number: ONLY_REASONING[0] if number == 2 else well(body)
    scores, description = scored(some_windows(4), tmp_path)
    assert np.isfinite(scores).all()
    assert description["faults"]["cut_off"] == 1
    server.behave = lambda body, number: ONLY_REASONING[0]
    with pytest.raises(MaritadError, match=r"only reasoning.*thinking off.*tokens_per_score"):
        scored(some_windows(8), tmp_path)


@pytest.mark.parametrize(
    ("ahead", "fields"), [("<think>{}</think>\n", {}), ("", {"reasoning": "x"})]
)
def test_an_answer_after_reasoning_is_used(server, tmp_path, ahead, fields):
    server.behave = lambda body, number: saying(
        ahead + json.dumps({"scores": seeded_scores(body)}), **fields
    )
    assert scored(some_windows(1), tmp_path)[0][0].tolist() == seeded_scores(server.asked[0])


def test_llama_cpp_gets_a_grammar_in_place_of_the_schema_from_the_first_reply_on(server, tmp_path):
    def like_llama_cpp(body, number):
        scores = [0, 0.5, 1, 0] if "grammar" in body else [0, 5, 10, 0]
        return Answer(saying(json.dumps({"scores": scores})).body, headers={"Server": "llama.cpp"})

    server.behave = like_llama_cpp
    scores, description = scored(some_windows(3, length=4), tmp_path)
    assert scores.tolist() == [[0, 0.5, 1, 0]] * 3
    assert description["replies"] == 3
    assert ["response_format" in body for body in server.asked] == [True, False, False, False]


def test_advice_on_cut_off_replies_names_the_setting(server, tmp_path):
    server.behave = lambda body, number: saying('{"scores": [0.1', "length")
    with pytest.raises(MaritadError, match="raise the recipe's tokens_per_score, now 7"):
        scored(some_windows(2), tmp_path, tokens_per_score=7)


@pytest.mark.parametrize("finish", ["abort", "error"])
def test_an_aborted_reply_is_asked_the_same_again_and_is_no_fault(server, tmp_path, waits, finish):
    server.behave = lambda body, number: saying('{"sc', finish) if number < 2 else well(body)
    scores, description = scored(some_windows(1), tmp_path, attempts=1)
    assert server.asked == [server.asked[0]] * 3
    assert scores[0].tolist() == seeded_scores(server.asked[0])
    assert not any(description["faults"].values())
    assert waits == [0.5, 1]


def test_a_server_that_keeps_aborting_is_blamed_and_the_build_resumes(server, tmp_path, waits):
    server.behave = lambda body, number: saying("", "abort") if number else well(body)
    with pytest.raises(MaritadError, match=r"server .* in 3 tries .*'abort'.*same command"):
        scored(some_windows(2), tmp_path, http_retries=2)
    server.behave = well
    assert scored(some_windows(2), tmp_path)[1]["replies"] == 2
    assert len(server.asked) == 1 + 3 + 1
