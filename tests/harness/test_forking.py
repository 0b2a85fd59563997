"""Every split is scored by a detector that has scored nothing, whatever the detector keeps."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from maritad_bench.harness.results import Limits
from maritad_bench.harness.run import run
from tests.harness.detectors import Fresh, Speed, idle_thread, no_fork
from tests.harness.helpers import ONE, numbers, on_linux


@pytest.fixture(scope="module")
def expected(demo_release):
    return numbers(run(Speed, demo_release, configs=ONE))


@pytest.fixture
def fits_and_note(demo_release, expected, tmp_path, capsys):
    def of(kind, as_instance=False):
        settings = {"log": str(tmp_path / "fits")}
        options = {"detector": kind(**settings)} if as_instance else {"detector": kind}
        result = run(
            **options, data=demo_release, configs=ONE, settings={} if as_instance else settings
        )
        assert numbers(result) == expected, result.results[0].message
        return len((tmp_path / "fits").read_text()), capsys.readouterr().err

    return of


@on_linux
def test_idle_threads_and_an_open_file_need_one_fit_and_no_remark(fits_and_note, tmp_path):
    tqdm = pytest.importorskip("tqdm").tqdm

    class Logs(Fresh):
        def keep(self):
            self.file = (tmp_path / "notes").open("w")
            sum(tqdm(range(3), file=self.file))
            self.file.write("unflushed")
            self.pool = ThreadPoolExecutor()
            self.pool.submit(int).result()

    fits, note = fits_and_note(Logs)
    assert fits == 1 and "forked" not in note
    assert (tmp_path / "notes").read_text().count("unflushed") == 1


@on_linux
def test_a_fork_that_waits_for_a_lost_thread_gives_way_to_fitting_again(fits_and_note):
    class Pooled(Fresh):
        def keep(self):
            self.pool = ThreadPoolExecutor(1)
            self.pool.submit(int).result()

        def through(self, score, windows):
            return self.pool.submit(score, windows).result()

    fits, note = fits_and_note(Pooled)
    assert fits > 1 and "waits for one of its threads" in note and "fitted again" in note


@on_linux
def test_a_fork_that_fails_for_being_one_gives_way_to_copies(fits_and_note):
    class Homebound(Fresh):
        def keep(self):
            self.pid = os.getpid()
            idle_thread()

        def through(self, score, windows):
            assert self.pid == os.getpid()
            return score(windows)

    fits, note = fits_and_note(Homebound)
    assert fits == 1 and note.count("scored by a deepcopy") == 1


@pytest.mark.parametrize("as_instance", [False, True])
def test_without_forks_what_cannot_be_copied_is_fitted_again(as_instance, fits_and_note):
    class Locked(Fresh):
        def keep(self):
            self.lock = threading.Lock()
            no_fork()

    fits, note = fits_and_note(Locked, as_instance)
    assert fits == 3 and note.count("fitted again for each split") == 1
    assert "cannot pickle '_thread.lock'" in note


@on_linux
def test_a_real_error_beside_a_thread_is_reported_and_not_blamed_on_forks(demo_release, capsys):
    class Broken(Speed):
        def fit(self, windows):
            idle_thread()

    result = run(Broken, demo_release, configs="a2-t12-*")
    assert all("no attribute 'usual'" in row.message for row in result.results)
    assert "forked" not in capsys.readouterr().err


@on_linux
def test_a_network_with_weight_norm_is_forked_on_two_threads_or_else_pickled(demo_release, capsys):
    pytest.importorskip("torch")

    class Normed:
        def fit(self, windows):
            import torch

            torch.manual_seed(0)
            self.layer = torch.nn.utils.weight_norm(torch.nn.Linear(5, 64))
            self.score(windows)
            if windows.shape[1] == 24:
                no_fork()

        def score(self, windows):
            import torch

            hidden = self.layer(torch.from_numpy(windows.features()))
            return np.asarray(hidden.tanh().sum(-1).detach())

    result = run(Normed, demo_release, configs="a2-*-r10", limits=Limits(threads=2))
    assert len(result.finished()) == 2
    said = capsys.readouterr().err
    assert said.count("cannot be forked") == 1 and "refused" in said and "deepcopy." in said
