"""Each baseline's scores on a few made-up windows, so that no change of behaviour goes unseen.

After a change that is meant, `python -m tests.baselines.test_pins NAME...` renews those pins.
"""

import inspect
import json
import sys
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest

from maritad_bench import windows as windows_module
from maritad_bench.harness.check import sample
from maritad_bench.harness.locating import made_by_other_code
from maritad_bench.harness.run import run

PINS = Path(__file__).with_name("pins.json")
BUILT_IN = {
    each.name: each
    for each in entry_points(group="maritad.detectors")
    if each.module.startswith("maritad_bench.")
}
BRIEF = {"epochs": 2, "steps_per_epoch": 2, "batch_size": 8, "steps": 20, "device": "cpu"}
# As a share of the scores' range. Sums differ in their last digits between processors.
TOLERANCE = 0.002


def made_up(count, pairs, anomalous, seed):
    windows, labels = sample(count, 12, pairs, anomalous, seed)
    # At a step of one hour, code that forgot the step would pass.
    return windows if pairs else replace(windows, sog=windows.sog / 2, step_hours=2.0), labels


def scores_of(name):
    """Of one anomalous window and one normal one, for a lone ship and for a pair."""
    kind = BUILT_IN[name].load()
    settings = {key: to for key, to in BRIEF.items() if key in inspect.signature(kind).parameters}
    supervised, found = getattr(kind, "supervised", False), {}
    for pairs in [True] if getattr(kind, "needs_pairs", False) else [False, True]:
        detector = kind(**settings)
        detector.fit(*made_up(64, pairs, supervised, seed=0)[: 1 + supervised])
        scores = detector.score(made_up(8, pairs, True, seed=1)[0][3:5])
        found["pairs" if pairs else "lone"] = [float(f"{each:.7g}") for each in scores.flat]
    return found


def agrees(found, pinned):
    return found.keys() == pinned.keys() and all(
        np.allclose(found[key], each, 1e-6, TOLERANCE * np.ptp(each))
        for key, each in pinned.items()
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_baseline_scores_as_it_is_pinned(name):
    pytest.importorskip(BUILT_IN[name].module, exc_type=ImportError)
    pinned = json.loads(PINS.read_text()).get(name, {})
    assert agrees(scores_of(name), pinned), f"If meant, run: python -m {__name__} {name}"


def test_a_change_outside_the_baselines_shows(monkeypatch):
    monkeypatch.setattr(windows_module, "MOTION_SCALES", (0.1, 0.1, 0.2, 1.1))
    assert not agrees(scores_of("lof-motion"), json.loads(PINS.read_text())["lof-motion"])


def test_a_result_says_whether_todays_code_made_it(demo_release):
    result = run("slowness", demo_release, configs="a2-t12-r10")
    assert not made_by_other_code(result)
    for name in ("speed-jump", "withdrawn"):
        result.detector.name = name
        assert made_by_other_code(result)
    result.detector.builtin = False
    assert not made_by_other_code(result)


if __name__ == "__main__":
    pins = json.loads(PINS.read_text()) | {name: scores_of(name) for name in sys.argv[1:]}
    lines = [f"{json.dumps(name)}: {json.dumps(pins[name])}" for name in BUILT_IN if name in pins]
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
