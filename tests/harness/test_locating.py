import functools
import subprocess
import sys
import threading

import pytest

import maritad_bench as mb
from maritad_bench.harness.isolation.process import Environment, describe
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import Limits
from maritad_bench.harness.run import run
from tests.harness.detectors import Speed
from tests.harness.helpers import DETECTORS, ONE, numbers


def described(detector, **settings):
    return describe(locate(detector), settings, Limits(), Environment()).detector


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with a submission whose class is in a second file."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "entry").mkdir()
    (tmp_path / "entry/submission.toml").write_text('detector = "random.py:Speed"\nother = 1\n')
    (tmp_path / "entry/random.py").write_text("from parts import Speed\n")
    (tmp_path / "entry/parts.py").write_text(DETECTORS.read_text())
    return tmp_path


def test_every_way_to_name_a_detector_gives_the_same_numbers(demo_release, folder):
    (folder / "here.py").write_text(DETECTORS.read_text())
    expected = numbers(run(Speed, demo_release, configs=ONE))
    ways = [
        "here.py:Speed",
        "here:Speed",
        "entry",
        folder / "entry",
        Speed(),
        functools.partial(Speed),
    ]
    for way in ways:
        assert numbers(run(way, demo_release, configs=ONE)) == expected, way
    assert not list(folder.glob("entry/__pycache__"))
    assert "parts" not in sys.modules


def test_a_class_in_main_works_and_resumes_in_a_later_session(demo_release, tmp_path):
    script = f"""
import numpy as np, sys, maritad_bench as mb
SCALE = float(sys.argv[1])
class SpeedJump:
    def fit(self, windows): ...
    def score(self, windows):
        return SCALE * abs(np.diff(windows.sog, axis=1, prepend=windows.sog[:, :1]))
print(mb.evaluate(SpeedJump, {str(demo_release)!r}, {ONE!r}, out="out.json").auroc[0])
"""
    first, again, changed = (
        subprocess.run([sys.executable, "-c", script, scale], cwd=tmp_path, capture_output=True)
        for scale in ("1", "1", "-1")
    )
    assert float(first.stdout) > 0.55
    assert again.stdout == first.stdout and b"Keeping 1 finished" in again.stderr
    assert b"holds results with other code" in changed.stderr


def test_another_packages_entry_point_is_found_and_is_not_built_in(tmp_path, monkeypatch):
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[maritad.detectors]\nfast = theirs:Speed\nlof = theirs:Speed"
    )
    (tmp_path / "theirs.py").write_text(DETECTORS.read_text())
    monkeypatch.syspath_prepend(tmp_path)
    assert [described(name).builtin for name in ("fast", "constant")] == [False, True]
    with pytest.raises(mb.MaritadError, match="Two packages register the detector 'lof'"):
        locate("lof")


def test_a_submissions_settings_are_given_unless_the_run_has_its_own(demo_release, folder):
    (folder / "entry/submission.toml").write_text(
        'detector = "parts.py:Speed"\n[settings]\npower=2'
    )
    found = run("entry", demo_release, configs=ONE)
    assert numbers(found) == numbers(run(Speed, demo_release, configs=ONE, settings={"power": 2}))
    assert found.detector.settings == {"power": 2}
    assert described("entry", power=3).settings == {"power": 3}


def test_the_seed_reaches_a_base_class_through_kwargs(demo_release):
    class Derived(Speed):
        def __init__(self, **settings):
            super().__init__(**settings)

    found, expected = (run(each, demo_release, configs=ONE, seeds=[4]) for each in (Derived, Speed))
    assert numbers(found) == numbers(expected)


def test_the_source_hash_follows_the_code_and_not_the_comments(folder):
    parts, before = folder / "entry/parts.py", described("entry").source_hash
    parts.write_text(parts.read_text().replace("small seeded", "tiny") + "\n# A remark.\n")
    assert described("entry").source_hash == before
    parts.write_text(parts.read_text().replace("axis=1", "axis=0"))
    assert described("entry").source_hash != before


def test_without_torch_the_message_names_the_extra(folder, monkeypatch):
    (folder / "sitecustomize.py").write_text(
        "import sys\n"
        "class NoTorch:\n"
        "    def find_spec(name, *_):\n"
        "        if name == 'torch': raise ModuleNotFoundError(name=name)\n"
        "sys.meta_path.insert(0, NoTorch)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder))
    with pytest.raises(mb.MaritadError, match=r"lstm-vae needs the 'torch' extra.*\[torch\]"):
        described("lstm-vae")
    (folder / "entry/random.py").write_text("import torch")
    with pytest.raises(mb.MaritadError, match="Importing entry raised ModuleNotFoundError"):
        described("entry")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("iforrest", "Unknown detector 'iforrest'. The nearest are: iforest"),
        ("entry/parts.py", "Name the class too"),
        ("entry/parts.py:Sped", "Unknown class 'Sped'. The nearest are: Speed"),
        ("entry/parts.py:Spy", "needs the setting 'log'"),
        ("entry/parts.py:Path", "Path has no fit method"),
        ("absent.py:Speed", "There is no file absent.py"),
        ("absent:Speed", "No module named 'absent'"),
        ("submissions/absent", "There is no folder"),
        (".", "it has no submission.toml"),
    ],
)
def test_a_wrong_name_says_what_is_wrong(name, words, folder):
    with pytest.raises(mb.MaritadError, match=words):
        described(name)


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("submission.toml", "detector = ", "is not TOML"),
        ("submission.toml", "name = 'x'", "must name its class"),
        ("submission.toml", "detector = '../other.py:A'", "outside the submission"),
        ("parts.py", "def (", r"Importing entry raised SyntaxError.*parts.py, line 1"),
    ],
)
def test_a_broken_submission_says_what_is_wrong(file, text, words, folder):
    (folder / "entry" / file).write_text(text)
    with pytest.raises(mb.MaritadError, match=words):
        described("entry")


def test_objects_that_cannot_be_run_say_why():
    from sklearn.svm import OneClassSVM

    with pytest.raises(mb.MaritadError, match=r"maritad_bench.wrap\(OneClassSVM\(\)\)"):
        described(OneClassSVM())
    with pytest.raises(mb.MaritadError, match="pass the class Speed itself"):
        described(Speed(), power=2)
    with pytest.raises(mb.MaritadError, match="Locked cannot be sent to its own process"):
        locate(type("Locked", (Speed,), {"lock": threading.Lock()}))
