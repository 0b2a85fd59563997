import numpy as np
import pytest

import maritad_bench as mb
from maritad_bench.harness.datasets import open_dataset
from maritad_bench.harness.run import run
from tests.harness.detectors import Range
from tests.harness.helpers import npz_arrays, write_npz


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_the_single_view_is_the_files_own_five_channels(tmp_path):
    dataset, stored = open_dataset(write_npz(tmp_path)), npz_arrays(60, seed=0)
    labelled, normal = (dataset.split("a2-t12-r05", name) for name in ("train_labeled", "train"))
    np.testing.assert_allclose(labelled.windows.features(), stored["X_seq"], atol=1e-5)
    assert (labelled.labels == stored["y"]).all()
    assert (normal.windows.sog == np.delete(stored["X_seq"], np.s_[::3], axis=0)[..., 0]).all()


def test_a_result_says_that_it_is_of_npz_files_and_resamples_windows(tmp_path):
    result = run("window-centre", write_npz(tmp_path) / "5pct/slice_12_a2/seed_2")
    assert (result.data.kind, result.bootstrap.unit) == ("npz", "window")
    assert [row.config for row in result.finished()] == ["a2-t12-r05"]


def test_the_authors_seeds_become_configs(tmp_path):
    for where in (
        "1pct/slice_12_a1/seed_2",
        "10pct/slice_12_a3/seed_2",
        "10pct/slice_12_a3/seed_7",
    ):
        write_npz(tmp_path, where)
    assert open_dataset(tmp_path).identity.configs == [
        "a1-t12-r01",
        "a3-t12-r10-s2",
        "a3-t12-r10-s7",
    ]
    with pytest.raises(mb.MaritadError, match="needs pairs"):
        run(Range, tmp_path)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([LeavesAMark(tmp_path / "mark")], object)
    assert run(
        "constant", write_npz(tmp_path, test=npz_arrays(9, 0) | {"route_ids": trap})
    ).finished()
    with pytest.raises(mb.MaritadError, match="never unpickles"):
        run("constant", write_npz(tmp_path, test=npz_arrays(9, 0) | {"y": trap}))
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"X": np.zeros((9, 60))}, "with X_seq and y"),
        (npz_arrays(9, 0) | {"X_seq": np.zeros((9, 12, 4))}, r"expected \(N, T, 5\)"),
        (npz_arrays(9, 0) | {"X_seq": np.full((9, 12, 5), np.nan)}, "not finite"),
        (npz_arrays(9, 0) | {"y": np.full((9, 12), 2)}, "other than 0 and 1"),
    ],
)
def test_bad_arrays_are_named(arrays, words, tmp_path):
    with pytest.raises(mb.MaritadError, match=words):
        open_dataset(write_npz(tmp_path, test=arrays)).split("a2-t12-r05", "test")


def test_bad_folders_are_named(tmp_path):
    with pytest.raises(mb.MaritadError, match="does not say which set it holds"):
        open_dataset(write_npz(tmp_path / "a", "somewhere"))
    valid = write_npz(tmp_path / "b") / "5pct/slice_12_a2/seed_2/valid.npz"
    valid.write_bytes(valid.read_bytes()[:100])
    with pytest.raises(mb.MaritadError, match="must be an NPZ file"):
        open_dataset(tmp_path / "b").split("a2-t12-r05", "validation")
    valid.unlink()
    with pytest.raises(mb.MaritadError, match=r"valid\.npz is missing"):
        open_dataset(tmp_path / "b")
