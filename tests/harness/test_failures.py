import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import maritad_bench as mb
from maritad_bench.harness.isolation import protocol, watch
from maritad_bench.harness.isolation.process import DetectorProcess, Environment, search_path
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import Limits, read_result
from maritad_bench.harness.run import run
from tests.harness.detectors import Speed, start_a_daemon
from tests.harness.helpers import ONE, on_linux, with_signals
from tests.support import maritad

RUN_THE_COMMAND = "from maritad_bench.cli.main import main; main()"


def wait_for_end(pid):
    deadline = time.monotonic() + 60
    with contextlib.suppress(psutil.NoSuchProcess):
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def failing(step, action):
    return type("Bad", (Speed,), {step: lambda self, windows: action(windows)})


def only_row(detector, data, **options):
    (row,) = run(detector, data, configs=ONE, **options).results
    assert row.auprc is None
    return row


@pytest.mark.parametrize(
    ("step", "action", "words"),
    [
        ("score", lambda w: w.sog[:, 0], r"Bad.score returned shape (@,); expected (@, 12)"),
        ("score", lambda w: w.sog.T, "returned shape (12, @)"),
        ("score", lambda w: None, "returned None"),
        ("score", lambda w: w.sog.astype(str), "real numbers"),
        ("score", lambda w: w.sog * 1j, "real numbers"),
        ("score", lambda w: np.ma.masked_greater(w.sog, 12), "not finite"),
        ("score", lambda w: w.sog.fill(0), "read-only"),
        ("fit", lambda w: 1 / 0, "Bad.fit raised ZeroDivisionError: division by zero (test_fail"),
        ("fit", lambda w: sys.exit(0), "Bad.fit raised SystemExit"),
        ("fit", lambda w: input(), "Bad.fit raised EOFError"),
        ("score", lambda w: os._exit(0), "Bad.score crashed: its process ended with exit code 0"),
        pytest.param(
            "fit",
            lambda w: signal.raise_signal(signal.SIGTERM),
            "ended with SIGTERM",
            marks=with_signals,
        ),
    ],
)
def test_a_fault_is_a_named_failure_and_never_a_zero(step, action, words, demo_release):
    row = only_row(failing(step, action), demo_release)
    assert row.status == "error"
    assert (
        words.replace("@", str(len(mb.load(ONE, "validation", demo_release).labels))) in row.message
    )


@pytest.mark.parametrize("step", ["fit", "score"])
def test_a_timeout_is_named(step, demo_release):
    slow = failing(step, lambda _: time.sleep(600))
    row = only_row(slow, demo_release, limits=Limits(**{f"{step}_seconds": 0.3}))
    assert row.status == "timeout"
    assert f"Bad.{step} took longer than the limit of 0.3 s" in row.message


@on_linux
@pytest.mark.parametrize("crashes", [False, True])
def test_what_a_detector_starts_ends_with_it_even_after_setsid(crashes, demo_release, tmp_path):
    class Starts(Speed):
        def fit(self, windows):
            (tmp_path / "pid").write_text(str(start_a_daemon()))
            if crashes:
                os._exit(3)
            super().fit(windows)

    (row,) = run(Starts, demo_release, configs=ONE).results
    assert "exit code 3" in row.message if crashes else row.status == "ok"
    wait_for_end(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize(
    "action",
    [
        lambda _: (np.ones(2**25), time.sleep(600)),
        pytest.param(lambda _: np.ones(2**25).sum(), marks=on_linux),
        lambda _: np.ones(2**58),
    ],
    ids=["held", "for a moment", "refused by the system"],
)
def test_too_much_memory_is_named(action, demo_release):
    row = only_row(failing("fit", action), demo_release, limits=Limits(memory_gib=0.2))
    assert row.status == "out_of_memory"


@on_linux
def test_a_breach_that_the_watch_missed_cannot_be_blamed_on_the_next_fit(demo_release, monkeypatch):
    monkeypatch.setattr(watch, "_SECONDS_BETWEEN_LOOKS", 3600)
    target = locate(failing("fit", lambda _: np.ones(2**25).sum()))
    with DetectorProcess(target, Limits(memory_gib=0.2), Environment(), search_path()) as process:
        with pytest.raises(DetectorFailure, match=r"limit of 0\.2 GiB"), process.detector({}, 0):
            process.fit(mb.load(ONE, data=demo_release).windows)
        assert not process.alive


def test_without_a_keeper_a_worker_that_was_seen_is_ended_though_orphaned():
    start = (
        "import subprocess as s, sys; sleep = [sys.executable, '-Sc', 'import time;time.sleep(99)']"
        "; print(s.Popen(sleep, start_new_session=True).pid, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-Sc", start], **pipes) as parent:
        watching, worker = watch.LimitWatch(parent, 8), int(parent.stdout.readline())
        watching.look()
        parent.stdin.write(b"\n")
    watching.end()
    wait_for_end(worker)


def test_a_crash_in_one_fit_spares_the_others(demo_release):
    class Fragile(Speed):
        def fit(self, windows):
            print("a detector may print")
            if windows.shape[1] == 12:
                os._exit(1)
            super().fit(windows)

    with pytest.warns(RuntimeWarning, match="2 of 4 results failed.*'a detector may print'"):
        frame = mb.evaluate(Fragile, demo_release, "a[23]-*-r10")
    assert frame.status.tolist() == ["error", "ok"] * 2
    assert frame.auprc.isna().tolist() == [True, False] * 2


def test_code_that_changes_during_a_run_fails_the_later_fits(demo_release, tmp_path):
    (tmp_path / "edited.py").write_text(
        "import os\nclass Edited:\n  def fit(self, windows):\n"
        "    with open(__file__, 'a') as file: file.write('x = 1')\n"
        "    os._exit(1)\n  score = fit\n"
    )
    _, later = run(f"{tmp_path}/edited.py:Edited", demo_release, configs="a2-*-r10").results
    assert "The code of Edited is not what it was when the run began" in later.message


def test_the_command_fails_with_one_message_and_keeps_the_row(demo_release, tmp_path):
    (tmp_path / "bad.py").write_text("class Bad:\n  fit = score = lambda self, windows: [][0]\n")
    options = ["--data", demo_release, "--configs", ONE, "--out", "bad.json"]
    done = maritad("evaluate", "bad.py:Bad", *options, cwd=tmp_path, check=False)
    assert done.returncode == 1 and 'File "bad.py", line 2' in (message := done.stderr)
    assert message.count("Bad.fit raised IndexError: list index out of range (bad.py, line 2)") == 1
    assert read_result(tmp_path / "bad.json").results[0].status == "error"


@on_linux
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_no_process_behind(stop, demo_release, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import os, time\nclass Slow:\n  def fit(self, windows):\n"
        "    if not os.fork(): os.setsid(); time.sleep(600)\n"
        "    print('fitting'); time.sleep(600)\n  score = fit\n"
    )
    start = "import signal; signal.signal(2, signal.default_int_handler); " + RUN_THE_COMMAND
    command = [sys.executable, "-c", start, "evaluate", "slow.py:Slow", "--data", demo_release]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as harness:
        assert harness.stderr.readline() == "fitting\n"
        started = psutil.Process(harness.pid).children(recursive=True)
        harness.send_signal(signal.Signals[stop])
        assert "Traceback" not in harness.stderr.read()
    assert started and harness.returncode != 0
    for process in started:
        wait_for_end(process.pid)


def test_an_environment_replaces_the_callers(demo_release, tmp_path, monkeypatch):
    monkeypatch.setenv("A_TOKEN", "private")
    (tmp_path / "tells.py").write_text(
        "import os, sys\nclass Tells:\n  def fit(self, windows):\n"
        "    open('told', 'w').write(repr([os.environ, sys.orig_argv, sys.path]))\n"
        "  def score(self, windows): return windows.sog\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "callers-path")
    (cwd := tmp_path / "cwd").mkdir()
    environment = Environment(sys.executable, {"GIVEN": "yes"}, cwd)
    run(f"{tmp_path}/tells.py:Tells", demo_release, configs=ONE, environment=environment)
    told = (cwd / "told").read_text()
    assert "GIVEN" in told
    assert not any(word in told for word in ("A_TOKEN", "callers-path", str(demo_release)))


@pytest.mark.parametrize("values", [np.array([{}], object), np.zeros(9)], ids=["objects", "large"])
def test_the_harness_reads_only_as_many_numbers_as_it_asked_for(values, tmp_path):
    with (tmp_path / "message").open("w+b", buffering=0) as stream:
        protocol.send(stream, {}, {"scores": values})
        stream.seek(0)
        with pytest.raises(ValueError, match="too large, or not of numbers"):
            protocol.receive(stream, most_bytes=64)
