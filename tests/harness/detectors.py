"""Detectors for the harness's tests. Some write what they saw to the folder `log`."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from maritad_bench import geo


class Speed:
    """Distance from the training speed, with a small seeded twist so that seeds differ."""

    def __init__(self, power=1.0, seed=0):
        self.power, self.twist = power, np.random.default_rng(seed).normal()

    def fit(self, windows):
        self.usual = windows.sog.mean() + self.twist

    def score(self, windows):
        return np.abs(windows.sog - self.usual) ** self.power + np.abs(
            np.gradient(windows.sog, axis=1)
        )


class Spy(Speed):
    def __init__(self, log, seed=0):
        super().__init__(seed=seed)
        self.log = Path(log)

    def fit(self, windows, *labels):
        super().fit(windows)
        self.note("fit", windows, usual=self.usual, labels=labels)

    def score(self, windows):
        scores = super().score(windows)
        self.note("score", windows, scores=scores)
        return scores

    def note(self, step, windows, **more):
        self.log.mkdir(exist_ok=True)
        seen = {"sog": windows.sog, "lat": windows.lat, "fields": sorted(vars(windows))}
        np.savez(self.log / f"{step}-{time.perf_counter_ns():020}.npz", **seen, **more)


class SupervisedSpy(Spy):
    supervised = True


def seen(log, step):
    """What a spy was given at each call of `fit` or `score`, in order."""
    return [dict(np.load(path)) for path in sorted(Path(log).glob(f"{step}-*"))]


class Range:
    needs_pairs = True

    def fit(self, windows):
        pass

    def score(self, windows):
        return -windows.features("relative")[..., 0]


class Fresh(Speed):
    """Counts its fits in the file `log`, and fails if it is used twice."""

    def __init__(self, log, seed=0):
        super().__init__(seed=seed)
        self.log = log

    def fit(self, windows):
        assert not hasattr(self, "usual")
        super().fit(windows)
        with open(self.log, "a") as log:  # noqa: PTH123
            log.write(".")
        self.keep()

    def score(self, windows):
        assert not hasattr(self, "scored")
        self.scored = True
        return self.through(super().score, windows)

    def through(self, score, windows):
        return score(windows)


def idle_thread():
    threading.Thread(target=threading.Event().wait, daemon=True).start()


def no_fork():
    vars(os).pop("fork", None)


class Net(Speed):
    def __init__(self, k, depth=2, width=8):
        super().__init__()
        self.k, self._depth = k, depth


class LooksAhead(Range):
    """Finds where each ship goes next in the other rows, which hold later hours of its track."""

    def __init__(self, offset=0.0, unscored=0.0):
        self.offset, self.unscored = offset, unscored

    def score(self, windows):
        tracks = np.concatenate([windows.position, windows.partner.position])
        following = {tuple(track[hour]): track[hour + 6] for track in tracks for hour in range(6)}
        # Hour 6 of one row is an hour from 0 to 5 of a later row, which then holds hour 12.
        ahead = np.array([following.get(tuple(track[6]), track[-1]) for track in tracks])
        scores = np.full(windows.shape, self.unscored)
        scores[:, -1] = -geo.distance_nm(*np.split(ahead, 2))
        return scores + self.offset


def start_a_daemon():
    """A process in a session of its own, with no environment, whose parent is already gone."""
    start = (
        "import subprocess as s, sys; "
        "print(s.Popen([sys.executable, '-Sc', 'import time; time.sleep(600)'], env={}, "
        "stdout=s.DEVNULL, start_new_session=True).pid)"
    )
    return int(subprocess.check_output([sys.executable, "-Sc", start]))


class Interrupted(Speed):
    """At its first fit at 24 hours, it kills the run's own process: the harness or Ray's worker."""

    def __init__(self, log, times=1, seed=0):
        super().__init__(seed=seed)
        self.log, self.times = Path(log), times

    def fit(self, windows):
        with (self.log / f"fits-{windows.shape[1]}").open("a") as fits:
            fits.write(".")
        if windows.shape[1] == 24 and (self.log / "fits-24").stat().st_size <= self.times:
            os.kill(_STARTED_BY, signal.SIGKILL)
            time.sleep(60)
        super().fit(windows)


class Stalls(Speed):
    """The first fit of all makes the file `begun`, and never ends."""

    def __init__(self, begun, seed=0):
        super().__init__(seed=seed)
        self.begun = Path(begun)

    def fit(self, windows):
        if not self.begun.exists():
            self.begun.touch()
            threading.Event().wait()
        super().fit(windows)


# The parent is the keeper that ends what a detector leaves behind.
_STARTED_BY = psutil.Process(os.getppid()).ppid() if sys.platform == "linux" else os.getppid()
