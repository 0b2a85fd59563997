"""Scoring the stress suite: the hours that count, and the sizes found."""

import numpy as np
import pytest
from sklearn.metrics import average_precision_score

import maritad_bench as mb
from maritad_bench.harness import summary
from maritad_bench.harness.results import Replicates, read_result
from maritad_bench.harness.run import run
from maritad_bench.harness.score_files import read_scores
from maritad_bench.harness.size_found import size_found, sizes_found
from tests.harness.detectors import LooksAhead, Range, Speed
from tests.harness.helpers import numbers
from tests.support import ROOT


@pytest.mark.parametrize(
    ("recalls", "words"),
    [
        ([0, 0.3, 0.7, 0.9, 0.9], "2.83 NM"),
        ([0.4, 0.8, 0.1, 0.9, 0.9], "1.19 NM"),
        ([0, 0, 0, 0, 0.5], "16.0 NM"),
        ([0, 0.1, 0.2, 0.3, 0.49], "over 16 NM"),
        ([0.77, 0.8, 0.8, 0.8, 0.8], "at most 1 NM"),
    ],
)
def test_the_size_found_is_where_recall_first_reaches_a_half_in_log_size(recalls, words):
    assert str(size_found(dict(zip([1, 2, 4, 8, 16], recalls, strict=True)))) == words


def test_the_table_gives_the_sizes_in_order_and_the_size_found(stress_release):
    result = run("dead-reckoning", stress_release, configs="spike-*,stop")
    assert [row.config for row in result.results[:2]] == ["spike-1nm", "spike-2nm"]
    ((anomaly, size),) = sizes_found(result).items()
    assert list(size.recalls.values()) == [row.recall_at_1pct for row in result.results[:5]]
    assert summary.table(result, result.results).endswith(f"{anomaly} {size.with_interval()}.")


@pytest.mark.parametrize(
    ("at_16_nm", "words"),
    [
        ((0.6, 1.0), "11.3 NM (10.4 to 13.3 NM)"),
        ((0.4, 0.8), "13.5 NM (11.4 to over 16 NM)"),
        ((0.3, 0.4), "over 16 NM"),
    ],
)
def test_the_size_found_has_an_interval(at_16_nm, words):
    """Recall is 0.2 at 8 NM, and even over a range at 16 NM: the size is 8 * 2^(0.3 / rise)."""
    result = read_result(ROOT / "leaderboard/stress/constant.json")
    rows = result.finished(["spike-8nm", "spike-16nm"], [0])
    for row, ends in zip(rows, [(0.2, 0.2), at_16_nm], strict=True):
        row.recall_at_1pct = np.mean(ends)
        row.replicates["recall_at_1pct"] = Replicates.of(np.linspace(*ends, 500))
    assert sizes_found(result, rows)["spike"].with_interval() == words


@pytest.mark.parametrize("settings", [{}, {"offset": 1e9}, {"unscored": 1e9}])
def test_looking_up_a_warnings_future_in_other_rows_fails_grading(settings, stress_release):
    options = {"configs": "warning-3h", "settings": settings}
    (row,) = run(LooksAhead, stress_release, rows_stand_alone=True, **options).results
    assert (row.status, row.auprc) == ("error", None)
    assert row.message.startswith("Its scores depend on the other rows of the split")
    assert run(LooksAhead, stress_release, **options).finished()


def test_leaning_on_other_rows_of_one_test_split_alone_fails_that_config(demo_release):
    size = len(mb.load("a2-t24-r10", data=demo_release).labels)

    class Picky(Speed):
        def score(self, windows):
            return super().score(windows) * (1 + (windows.shape == (size, 24)))

    rows = run(Picky, demo_release, configs="a2-*-r10", rows_stand_alone=True).results
    assert [row.status for row in rows] == ["ok", "error"]


def test_the_check_passes_rounding_and_changes_no_figure(stress_release):
    class Rounds(Speed):
        def score(self, windows):
            return super().score(windows) * (1 + 1e-9 * len(windows))

    options = {"configs": "stop,warning-1h"}
    checked = run(Rounds, stress_release, rows_stand_alone=True, **options)
    assert numbers(checked) == numbers(run(Rounds, stress_release, **options))


def test_only_a_warnings_last_hour_counts_or_is_needed(stress_release, tmp_path):
    (row,) = run(
        Range, stress_release, configs="warning-1h", keep_scores=tmp_path / "s.csv"
    ).results
    windows, labels = mb.load("warning-1h", data=stress_release)
    expected = average_precision_score(labels[:, -1], Range().score(windows)[:, -1])
    assert (row.points, row.auprc) == (len(labels), pytest.approx(expected))
    table = read_scores(tmp_path / "s.csv")
    loud = table.assign(score=np.where(table.hour == 11, table.score, 1e9))
    for rows in loud, table[table.hour == 11]:
        (again,) = mb.evaluate(rows, stress_release).itertuples()
        assert (again.auprc, again.f1, again.recall_at_1pct) == (
            row.auprc,
            row.f1,
            row.recall_at_1pct,
        )
