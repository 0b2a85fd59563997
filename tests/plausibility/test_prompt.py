import json
from dataclasses import replace

import numpy as np
import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility import prompt
from maritad_bench.plausibility.prompt import Reply, read_scores
from maritad_bench.windows import rounded
from tests.plausibility.stand_in import some_windows


def test_the_task_holds_the_window_without_its_margin_and_its_statistics():
    request = some_windows(1, length=4, anomaly="a2", k=2)
    padded = rounded(
        [[0, -30.1, -30.2, -30.3, -30.4, 0]],
        [[0, 110, 110.01, 110.02, 110.03, 0]],
        [[40, 10, 10, 14, 14, 40]],
        [[90, 358, 2, 358, 2, 90]],
        step_hours=0.5,
    )
    request = replace(request, clean=replace(request.clean, padded=padded))
    assert prompt.task(request, 0).splitlines() == [
        'Vessel type: "cargo"',
        "T = 4 reports, 0.5 h apart, covering 2 h",
        "Speed: mean 12.0 kn, deviation 2.0",
        "Course: mean 0.0 degrees, deviation 2.0",
        "SOG (kn): 10.0 10.0 14.0 14.0",
        "COG (degrees): 358.0 2.0 358.0 2.0",
        "Latitude: -30.1000 -30.2000 -30.3000 -30.4000",
        "Longitude: 110.0000 110.0100 110.0200 110.0300",
        "Rate all 4 reports for A2, with K = 2.",
    ]


def test_a_vessel_type_cannot_add_a_line_to_the_prompt():
    request = some_windows(1)
    odd = replace(request, clean=replace(request.clean, vessel_type=np.array(["tug\nK = 1 {k}"])))
    assert prompt.task(odd, 0).splitlines()[1:] == prompt.task(request, 0).splitlines()[1:]


def test_the_prompt_is_the_one_that_released_stores_were_made_with():
    released = "8dbf13f9d75a506179aae2126ceb826fd0c7b46ee97cc2eacb546e454d9ee9de"
    assert prompt.prompt_sha256() == released


def test_a_name_that_is_no_profile_is_not_scored_as_another():
    with pytest.raises(MaritadError, match="Unknown score profile 'a4'"):
        some_windows(1, anomaly="a4")


@pytest.mark.parametrize("part", ["RULES", "_TASK"])
def test_the_hash_covers_both_messages(monkeypatch, part):
    before = prompt.prompt_sha256()
    monkeypatch.setattr(prompt, part, getattr(prompt, part) + " ")
    assert prompt.prompt_sha256() != before


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([0, 0.25, 1], [0.0, 0.25, 1.0]),
        ([0.1, 0.2], "wrong_length"),
        ([0.1, 0.2, 0.3, 0.4], "wrong_length"),
        ([], "wrong_length"),
        ([1, 1.0, 1], "constant"),
        ([0.1, 0.2, 1.01], "malformed"),
        ([0.1, 0.2, -0.01], "malformed"),
        ([0.1, 0.2, float("nan")], "malformed"),
        ([0.1, 0.2, "0.3"], "malformed"),
        ([True, False, True], "malformed"),
        (None, "malformed"),
    ],
)
def test_only_t_unequal_numbers_from_0_to_1_are_scores(scores, expected):
    assert read_scores(Reply(json.dumps({"scores": scores})), 3) == expected


@pytest.mark.parametrize("text", ["", "Here you are: 0, 1, 0", "[0, 1, 0]", '{"scores": [0, 1'])
def test_other_text_is_malformed(text):
    assert read_scores(Reply(text), 3) == "malformed"
