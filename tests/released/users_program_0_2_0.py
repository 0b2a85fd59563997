"""A user's program, written against the docs of version 0.2.0. It passes on that version.

    python users_program_0_2_0.py EMPTY_FOLDER

It uses what those docs added to the docs of 0.1.0. Never bend it to fit a change: what it does
must keep working.
"""

import contextlib
import io
import json
import os
import runpy
import shlex
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import maritad_bench as mb
from maritad_bench import geo

STORED = Path(__file__).resolve().with_name("stored-0.2.0")
LIMITS = {"threads": 1, "fit_seconds": 600, "score_seconds": 300, "memory_gib": 4}
DOCUMENTED = {
    "alerts.api": "detect",
    "analysis.precision_recall": "plot_precision_recall",
    "analysis.window_plot": "plot",
    "api": "check evaluate",
    "baselines.estimator": "wrap",
    "board.comparison": "compare",
    "errors": "MaritadError",
    "geo": "points wrap_degrees length velocity_kn course_degrees offset_nm shifted distance_nm "
    "central_velocity_kn destination cross_track cross_track_nm on_land in_land_cell",
    "harness.metrics": "pointwise Pointwise at_threshold",
    "release.load": "load Split",
    "synthesis.checks": "of_changes",
    "synthesis.kind": "AnomalyType Faults Offer Placement Stored",
    "synthesis.limits": "Injection within_limits",
    "synthesis.placement": "highest_run",
    "windows": "Windows rounded",
}
TRAINING = {"epochs": 1, "steps_per_epoch": 2, "batch_size": 8, "width": 16}
BASELINES = {
    "speed_jump:SpeedJump": {},
    "cpa:CPA": {},
    "motion_density:MotionDensity": {"width": 8, "steps": 5, "seed": 1},
    "lof:LOFMotion": {"neighbours": 5, "hours": 200, "slack": 0.5},
    "lstm:LSTMMotion": TRAINING,
    "geotracknet:GeoTrackNet": TRAINING | {"latent": 3, "samples": 1, "cell_degrees": 1.0},
    "traisformer:TrAISformer": TRAINING | {"embedding": 4, "heads": 2, "blur_weight": 0.5},
}


class Residuals:
    def __init__(self, power=1):
        self.power = power

    def fit(self, windows):
        assert windows.leg_residuals.shape == (len(windows), windows.shape[1] - 1, 4)

    def score(self, windows):
        return (np.abs(windows.features("motion")) ** self.power).sum(axis=-1)


def maritad(line, fails=False):
    """What a command prints. It runs in this process, to save starting Python each time."""
    printed, status = io.StringIO(), 0
    sys.argv = ["maritad", *shlex.split(line)]
    with contextlib.redirect_stdout(printed):
        try:
            runpy.run_module("maritad_bench", run_name="__main__")
        except SystemExit as end:
            status = end.code
    assert bool(status) == fails, f"maritad {line} ended with {status}:\n{printed.getvalue()}"
    return printed.getvalue()


def read(path):
    return json.loads(Path(path).read_text())


def import_what_the_docs_name():
    for module, names in DOCUMENTED.items():
        for name in names.split():
            getattr(import_module(f"maritad_bench.{module}"), name)
    assert geo.distance_nm(geo.points(0, 0), geo.destination(geo.points(0, 0), np.ones(2))) > 1


def experiment():
    shutil.copytree(STORED / "release", "maritad")
    mb.check(Residuals, settings={"power": 2})
    tuning = mb.evaluate(Residuals, configs="stop", split="validation", debug=True)
    assert tuning.split.tolist() == ["validation"] and tuning.f1.equals(tuning.best_f1)
    run = mb.evaluate(Residuals, configs="stop,spike-*", out="a.json", keep_scores="a.csv")
    assert run.recall_at_1pct.notna().all()
    kept = pd.read_csv("a.csv", dtype={"id": str})
    assert {"config", "id", "hour", "score", "seed"} <= set(kept)
    assert np.allclose(mb.evaluate(kept, track="supervised").auprc.sum(), run.auprc.sum())
    maritad("evaluate a.csv --track supervised --set power=1 --out elsewhere.json")
    assert read("elsewhere.json")["self_reported"]
    maritad("evaluate cpa --configs warning-1h --split validation --debug")
    maritad(
        "evaluate speed-jump --configs 'stop,spike-*' --seeds 0 --keep-scores b.parquet "
        "--out b.json"
    )


def compare():
    frame = mb.compare("a.json", "b.json")
    assert {"config", "type", "overall"} == set(frame.level)
    columns = "config detector file track size_found chance seeds split self_reported"
    metrics = ["auroc", "auprc", "best_f1", "f1", "recall_at_1pct", "skill"]
    ends = ["", "_low", "_high", "_diff", "_diff_low", "_diff_high"]
    assert {*columns.split(), *(metric + end for metric in metrics for end in ends)} <= set(frame)
    assert len(mb.compare(["a.json", "b.json"], by="type")) < len(frame)
    assert "speed-jump" in maritad("compare a.json b.json --format markdown --metric skill")
    assert r"\toprule" in maritad("compare a.json b.json --format latex --by type")
    assert "auprc_diff_low" in maritad("compare a.json b.json --format csv")


def plot():
    test = mb.load("stop")
    window = test.id[test.labels.any(axis=1)][0]
    assert mb.plot("stop", window, scores="a.csv", seed=0).axes
    assert mb.plot_precision_recall("stop", ["a.csv", "b.parquet"]).axes
    named = {"speed": -test.windows.sog}
    options = {"data": "maritad", "revision": None, "split": "test", "seed": None}
    assert mb.plot_precision_recall(config="stop", scores=named, **options).axes
    assert mb.plot("warning-1h", mb.load("warning-1h").id[0]).axes
    assert mb.metrics.at_threshold(test.labels, test.labels, 0.5).f1 == 1


def reports():
    """Forty ships sail north for five hours. The first stops dead at two o'clock."""
    ship, step = np.divmod(np.arange(40 * 150), 150)
    stopped = (ship == 0) & (step >= 60) & (step < 75)
    sog = np.where(stopped, 0, 12 + np.random.default_rng(0).normal(0, 0.1, len(ship)).round(1))
    sailed_nm = pd.Series(sog / 30).groupby(ship).cumsum()
    times = pd.Timestamp("2025-01-13") + pd.to_timedelta(2 * step, "min")
    columns = {"mmsi": 257000000 + ship, "timestamp": times.strftime("%Y-%m-%dT%H:%M:%SZ")}
    columns |= {"lat": -40 + sailed_nm / 60, "lon": 70 + ship / 40, "sog": sog, "cog": 0.0}
    return pd.DataFrame(columns)


def read_other_formats():
    reports().to_json("reports.jsonl", orient="records", lines=True)
    assert "6,000" in maritad("inspect reports.jsonl --workers 1")
    reports().drop(columns=["sog", "cog"]).to_csv("positions.csv", index=False)
    assert "6,000" in maritad("inspect positions.csv --workers 1")


def detect():
    events = pd.DataFrame({"vessel": [257000000], "time": "2025-01-13 02:00", "name": "Stop"})
    alerts = mb.detect(
        "speed-jump",
        reports(),
        recipe="custom",
        fit_on=reports(),
        config=None,
        step_minutes=2,
        alert_rate=50,
        pairs=False,
        range_nm=None,
        events=events,
        tolerance_minutes=10,
        out="from-python",
        settings={},
        seed=1,
        workers=1,
        ray=None,
        **LIMITS,
    )
    columns = "vessel vessel_type partner kind start end peak lat lon score rate"
    assert set(columns.split()) <= set(alerts)
    assert "motion" in set(alerts.kind[alerts.vessel.astype(str) == "257000000"])
    assert {"step_minutes", "ship_days", "steps_scored", "not_scored", "notes"} <= set(alerts.attrs)
    assert pd.DataFrame(alerts.attrs["found"]).status.tolist() == ["found"]

    reports().to_csv("reports.csv", index=False)
    events.to_csv("events.csv", index=False)
    maritad(
        "detect cpa reports.csv --out alerts --fit-on reports.csv --events events.csv --pairs "
        "--range-nm 1.5 --step-minutes 4 --alert-rate 50 --tolerance-minutes 10 --recipe custom "
        "--seed 1 --workers 1 --threads 1 --fit-seconds 600 --score-seconds 300 --memory-gib 4"
    )
    assert set(columns.split()) <= set(pd.read_csv("alerts/alerts.csv"))
    found = "status rate detector_rate delay_minutes own_rank own_moments"
    assert set(found.split()) <= set(pd.read_csv("alerts/found.csv"))
    assert read("alerts/alerts.geojson")["type"] == "FeatureCollection"
    assert Path("alerts/alerts.html").exists()


def name_what_is_slow_or_needs_a_network():
    """A command refuses an unknown option even beside --help. Other tests run these for real."""
    for line in (
        "detect NAME --config NAME --set a=1 --ray auto",
        "grade DIR --total-seconds 60 --no-confine --confine --seed-file FILE",
        "leaderboard --stress DIR --stress-lock FILE",
        "ci download",
        "ci seed DIR --out FILE",
        "ci accept DIR --runs [] --confined --stress-lock FILE",
    ):
        maritad(f"{line} --help")
    maritad("new my-net --author A --description 'One line.'")
    assert "One line." in Path("submissions/my-net/submission.toml").read_text()


def fit_the_baselines_by_hand():
    for name, settings in BASELINES.items():
        config = "warning-1h" if name == "cpa:CPA" else "stop"
        train, test = (mb.load(config, split).windows for split in ("train", "test"))
        module, kind = name.split(":")
        detector = getattr(import_module(f"maritad_bench.baselines.{module}"), kind)(**settings)
        detector.fit(train[:200])
        assert detector.score(test).shape == test.shape, name


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    import_what_the_docs_name()
    experiment()
    compare()
    plot()
    read_other_formats()
    detect()
    name_what_is_slow_or_needs_a_network()
    fit_the_baselines_by_hand()
    print(f"Everything worked with MariTAD {mb.__version__} in {Path(mb.__file__).parent}.")
