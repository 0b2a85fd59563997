"""A user's program, written against the docs of version 0.1.0. It passes on that version.

    python users_program.py EMPTY_FOLDER

It uses every function, class, command and option that those docs name. Never bend it to fit a
change: what it does must keep working.
"""

import contextlib
import io
import json
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile
from ast import literal_eval
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import EllipticEnvelope

import maritad_bench as mb
from maritad_bench import Windows, geo

STORED = Path(__file__).resolve().with_name("stored")
LIMITS = "--fit-seconds 600 --score-seconds 300 --memory-gib 4"
EVERY_SETTING = """
format_version = 1
name = "my-waters"
description = "Our own waters."
seed = 1
split_seed = 2

[source]
kind = "files"
name = "Our receivers"
licence = "Ours"
credit = "Us"
columns = { vessel = "Skip", sog = "Fart", cog = "Kurs" }
time_format = "%d.%m.%Y %H:%M"
time_zone = "Europe/Oslo"
day_first = true
encoding = "cp1252"
speed_unit = "kn"
negative_course = "add_360"
vessel_types = ["cargo", "unknown"]
region = { south = -50, north = 0, west = 60, east = 100 }

[windows]
step_minutes = 60
lengths = [8]
gap_hours = 3
trim_hours = 1
underway_only = true

[synthesis]
percents = [10]
theta_position = 4
theta_speed = 3
theta_course = 3

[scorer]
name = "vllm"
model = "ORG/MODEL"
revision = "main"
temperature = 0.3
top_p = 1
tokens_per_score = 10
attempts = 3
max_passed_over = 0.05
chat_template = "{{ messages }}"
dtype = "auto"
tensor_parallel_size = 1
max_model_len = 1024
gpu_memory_utilization = 0.5
enforce_eager = true
concurrency = 16
http_retries = 6
timeout_seconds = 300
"""
TRAINING = "epochs=1 steps_per_epoch=2 batch_size=8 learning_rate=0.01 patience=1 device='cpu'"
NEURAL = {
    "lstm:LSTM": "width=16 layers=1",
    "vanilla_transformer:VanillaTransformer": "width=16 heads=2 layers=1",
    "informer:Informer": "look_back=8 start_hours=2 factor=1.0 width=16 heads=2",
    "autoformer:Autoformer": "look_back=8 kernel=3 factor=1.0 width=16",
    "fedformer:FEDformer": "look_back=8 modes=3 experts=2 width=16",
    "pyraformer:Pyraformer": "look_back=8 stride=2 scales=3 width=16 heads=2 layers=1",
    "patchtst:PatchTST": "look_back=8 patch=4 stride=2 width=16 heads=2 layers=1",
    "dlinear:DLinear": "look_back=6 kernel=3 view='diff'",
    "lstm_vae:LSTMVAE": "width=16 latent=3 samples=2 input_noise=0.1 min_std=0.3",
    "omnianomaly:OmniAnomaly": "width=16 latent=3 flows=2 samples=2 min_std=0.3",
    "usad:USAD": "width=16 latent=4 alpha=0.95 epochs=2",
    "tranad:TranAD": "width=16 heads=2 decay=0.95",
    "anomaly_transformer:AnomalyTransformer": (
        "width=16 heads=2 layers=1 discrepancy_weight=3.0 temperature=1.0"
    ),
    "supervised_lstm:SupervisedLSTMSingle": "width=16 bidirectional=True view='single'",
    "supervised_lstm:SupervisedLSTMConcat": "width=16 bidirectional=True view='concat'",
    "supervised_lstm:SupervisedLSTMDiff": "width=16 bidirectional=True view='diff'",
    "supervised_lstm:SupervisedLSTMRelative": "width=16 bidirectional=True",
    "stgvad:STGVADConcat": "graph_width=8 width=16 view='concat'",
    "stgvad:STGVADDiff": "graph_width=8 width=16 view='diff'",
}
CLASSICAL = {
    "controls:Random": "",
    "controls:Constant": "",
    "controls:WindowCentre": "",
    "dead_reckoning:DeadReckoning": "",
    "iforest:IForest": "trees=5 hours_per_tree=64 view='relative'",
    "lof:LOF": "neighbours=5 hours=200 view='relative'",
    "ocsvm:OCSVM": "nu=0.05 hours=200 view='relative'",
    "kinematic_gbm:KinematicGBM": "trees=5 learning_rate=0.2 normal_hours=500",
}


class Nearness:
    supervised = needs_pairs = True

    def __init__(self, seed, power=1):
        self.power = power

    def fit(self, windows, labels):
        assert labels.shape == windows.shape and labels.any()

    def score(self, windows):
        return -(geo.distance_nm(windows.position, windows.partner.position) ** self.power)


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


def build_a_release():
    maritad(f"build --recipe {shlex.quote(str(STORED / 'small.toml'))} --workers 1")
    maritad("lock maritad --out mine.lock.json")
    assert read("mine.lock.json")["fingerprint"] in maritad("verify maritad --lock mine.lock.json")
    maritad("verify maritad --lock demo", fails=True)
    assert "sham build" in maritad("audit maritad")
    maritad("report maritad --out page.html --gallery 0 --no-audit")
    assert "small" in Path("page.html").read_text()
    assert "manifest.json" in maritad("publish maritad --repo ORG/NAME --tag v2 --public --dry-run")
    maritad(
        "scorer-study maritad --scorer kinematic --scorer random --windows 8 --length 12 "
        "--repeats 2 --temperatures 0.3 --seed 1 --out study"
    )
    assert {"study.json", "scores.png", "repeats.png"} <= {f.name for f in Path("study").iterdir()}


def build_from_files():
    ship, hour = np.divmod(np.arange(60 * 50), 50)
    times = pd.Timestamp("2025-01-13") + pd.to_timedelta(hour, "h")
    reports = {"Skip": 257000000 + ship, "time": times.strftime("%d.%m.%Y %H:%M")}
    reports |= {"lat": -40 + hour / 6, "lon": 70 + ship / 10, "Fart": 10.0, "Kurs": 0.0}
    pd.DataFrame(reports).to_csv("reports.csv", index=False)
    Path("my-waters.toml").write_text(EVERY_SETTING)
    assert "3,000" in maritad("inspect reports.csv --recipe my-waters.toml --workers 1")
    maritad(
        "build --recipe my-waters.toml --source reports.csv --scorer random --seed 5 --out waters"
    )
    assert read("waters/manifest.json")["seed"] == 5
    assert mb.load("a1-t8-r10", data="waters").windows.shape[1] == 8


def name_what_needs_a_network():
    """A command refuses an unknown option even beside --help. Other tests run these for real."""
    maritad("build --no-such-option --help", fails=True)
    for line in (
        "build --ray auto --model NAME --scores DIR",
        "inspect FILE --ray auto",
        "evaluate NAME --ray auto --revision v1",
        "grade DIR --ray auto",
        "scorer-study DIR --model NAME",
    ):
        maritad(f"{line} --help")


def load_and_plot():
    test = mb.load("a3-t12-r10", split="test", data="maritad", revision=None)
    windows, labels = test
    count = len(test.id)
    assert isinstance(windows, Windows) and windows.step_hours == 1
    assert windows.shape == labels.shape == test.plausibility.shape == (count, 12)
    assert len(test.vessel) == test.table.num_rows == count
    assert {each.shape for each in (windows.lat, windows.lon, windows.cog)} == {(count, 12)}
    for view, channels in {"single": 5, "concat": 10, "diff": 5, "relative": 2}.items():
        assert windows.features(view).shape == (count, 12, channels)
    sailed = geo.length(geo.offset_nm(windows.position[:, :-1], windows.position[:, 1:]))
    assert abs(np.median(sailed) - np.median(geo.length(windows.velocity_kn))) < 1

    scores = -geo.distance_nm(windows.position, windows.partner.position)
    found = mb.metrics.pointwise(labels, scores)
    assert min(found.auroc, found.auprc, found.best_f1) > 0.2

    window = test.id[test.labels.any(axis=1)][0]
    mb.plot("a3-t12-r10", window, scores=scores).savefig("window.png")
    options = {"data": "maritad", "revision": None, "split": "test", "threshold": 0.5}
    assert mb.plot(config="a2-t12-r10", id=window, scores=np.zeros(12), **options).axes
    with contextlib.suppress(mb.MaritadError):
        mb.load("no-such-config")
        raise AssertionError("An unknown config was loaded.")


def evaluate_from_python():
    frame = mb.evaluate(
        Nearness,
        data="maritad",
        configs="a3-*",
        seeds=[3],
        settings={"power": 2},
        out="nearness.json",
        overwrite=True,
        revision=None,
        workers=1,
        ray=None,
        threads=1,
        fit_seconds=600,
        score_seconds=300,
        memory_gib=4,
    )
    assert frame[["config", "seed", "status"]].to_numpy().tolist() == [["a3-t12-r10", 3, "ok"]]
    metrics = ["auroc", "auprc", "auprc_low", "auprc_high", "best_f1", "f1", "prevalence"]
    assert frame[metrics].notna().all(axis=None)
    result = read("nearness.json")
    assert result["detector"]["settings"] == {"power": 2}
    assert {"format_version", "command", "data", "seeds", "configs", "limits"} <= set(result)
    assert {"versions", "entry", "code_hash", "secret_seed", "failure"} <= set(result)
    assert {"message", "intervals", "replicates", "peak_memory_mib"} <= set(result["results"][0])

    envelope = mb.wrap(EllipticEnvelope(), hours=200, view="relative")
    frame = mb.evaluate(envelope, "maritad", "a3-t12-r10", settings={"support_fraction": 0.9})
    assert frame.status.tolist() == ["ok"]


def evaluate_and_rank():
    shutil.copy(STORED / "speed_jump.py", ".")
    maritad("check speed_jump:SpeedJump --set power=2")
    maritad(
        "evaluate speed_jump.py:SpeedJump --data maritad --configs 'a1-*,a2-*,a3-*' --seeds 0 "
        f"--set power=2 --out board/results/jump.json --overwrite --workers 2 --threads 1 {LIMITS}"
    )
    assert "SpeedJump" in maritad("leaderboard --results board/results --out board")
    maritad("leaderboard --results board/results --out board --check --lock mine.lock.json")

    folder = Path("npz/5pct/slice_12_a2/seed_2")
    folder.mkdir(parents=True)
    for name, split in {"train": "train_labeled", "valid": "validation", "test": "test"}.items():
        windows, labels = mb.load("a2-t12-r10", split)
        np.savez(folder / name, X_seq=windows.features("single"), y=labels)
    assert "a2-t12-r05" in maritad("evaluate window-centre --data npz")


def offer_pip_our_numpy():
    """So that grading needs no package index."""
    numpy = distribution("numpy")
    Path("wheels").mkdir()
    with zipfile.ZipFile(f"wheels/numpy-{numpy.version}-py3-none-any.whl", "w") as wheel:
        for file in numpy.files:
            if not {"..", "tests", "__pycache__"} & set(file.parts):
                wheel.write(file.locate(), file)
    os.environ.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=str(Path("wheels").resolve()))


def enter_the_board():
    def git(line):
        identity = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
        subprocess.run(shlex.split(f"git {identity} {line}"), check=True, capture_output=True)

    git("init")
    git("commit --allow-empty -m base")
    maritad("new my-net --author A --author B --paper https://example.org --track supervised")
    git("add submissions")
    git("commit -m entry")
    Path("leaderboard/results").mkdir(parents=True)
    maritad("ci guard --base HEAD~1")
    assert 'entries=["my-net"]' in maritad("ci changed --base HEAD~1")
    due = maritad("ci due --rerun iforest")
    assert 'entries=["my-net"]' in due and 'baselines=["iforest"]' in due

    offer_pip_our_numpy()
    os.environ.update(MARITAD_CACHE=str(Path("cache").resolve()), MARITAD_SECRET_SEED="0123" * 16)
    maritad(
        "grade submissions/my-net --data maritad --out graded/my-net.json --overwrite "
        f"--workers 2 {LIMITS}"
    )
    assert not read("graded/my-net.json")["secret_seed"]["flagged"]
    assert "my-net" in maritad("ci summary graded/my-net.json")
    # Its limits are not the official ones.
    maritad("""ci accept graded --entries '["my-net"]' --baselines '[]' --lock mine.lock.json""")
    assert not Path("leaderboard/results/my-net.json").exists()


def fit_the_baselines_by_hand():
    neural = {name: f"{TRAINING} {settings}" for name, settings in NEURAL.items()}
    test = mb.load("a3-t12-r10").windows
    train, labeled = (mb.load("a3-t12-r10", split) for split in ("train", "train_labeled"))
    for name, settings in (CLASSICAL | neural).items():
        module, kind = name.split(":")
        baseline = getattr(import_module(f"maritad_bench.baselines.{module}"), kind)
        pairs = (setting.split("=") for setting in settings.split())
        detector = baseline(**{key: literal_eval(value) for key, value in pairs})
        detector.fit(*labeled if getattr(baseline, "supervised", False) else [train.windows])
        assert detector.score(test).shape == test.shape, name


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    build_a_release()
    build_from_files()
    name_what_needs_a_network()
    load_and_plot()
    evaluate_from_python()
    evaluate_and_rank()
    enter_the_board()
    fit_the_baselines_by_hand()
    print(f"Everything worked with MariTAD {mb.__version__} in {Path(mb.__file__).parent}.")
