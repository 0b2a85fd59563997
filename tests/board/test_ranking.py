from pathlib import Path

import numpy as np
import pytest

from maritad_bench.board.ranking import chance_of, standings
from maritad_bench.board.roster import board_of
from maritad_bench.board.scores import cpu_seconds
from maritad_bench.board.views import View
from tests.board.made_up import failing, release, result


def board(*results):
    return board_of({Path(f"{each.detector.name}.json"): each for each in results})


def ranks(ranked):
    """Name -> the overall rank, then the rank on each type that it covers."""
    return {
        each.entrant.name: (each.rank, *(place.rank for place in each.places.values()))
        for each in ranked
    }


def test_the_overall_order_is_the_mean_of_ranks_so_a3_cannot_decide_it_alone():
    both = board(result("a3-only", (0.10, 0.10, 0.95)), result("steady", (0.11, 0.11, 0.20)))
    ranked = standings(both, "unsupervised")
    assert list(ranks(ranked).items()) == [("steady", (1, 1, 1, 2)), ("a3-only", (2, 2, 2, 1))]
    assert [each.mean_rank for each in ranked] == pytest.approx([4 / 3, 5 / 3])


def test_a_score_is_the_mean_over_configs_and_seeds():
    made = result("x", lambda config, seed: 0.1 + 0.1 * seed + 0.2 * config.endswith("r10"))
    (only,) = standings(board(made), "unsupervised")
    assert only.places["a1"].score.value == pytest.approx(0.3)


def test_equal_scores_share_a_rank():
    scores = {"a": 0.5, "b": 0.3, "c": 0.3, "d": 0.2}
    ranked = standings(board(*(result(n, [s] * 3) for n, s in scores.items())), "unsupervised")
    assert ranks(ranked) == {"a": (1,) * 4, "b": (2,) * 4, "c": (2,) * 4, "d": (4,) * 4}


def test_tracks_are_ranked_apart_and_a_detector_that_needs_pairs_on_a3_only():
    mixed = board(
        result("plain", (0.1, 0.1, 0.1)),
        result("gbm", (0.6, 0.6, 0.8), track="supervised"),
        result("graph", (0, 0, 0.9), track="supervised", needs_pairs=True),
    )
    assert ranks(standings(mixed, "unsupervised")) == {"plain": (1, 1, 1, 1)}
    supervised = standings(mixed, "supervised")
    assert list(ranks(supervised).items()) == [("gbm", (1, 1, 1, 2)), ("graph", (None, 1))]
    assert list(supervised[1].places) == ["a3"]


def test_a_failed_entry_moves_nobody():
    both = board(failing(result("strong", [0.9] * 3)), result("weak", [0.1] * 3))
    assert ranks(standings(both, "unsupervised")) == {"weak": (1, 1, 1, 1)}


def test_ties_come_from_paired_differences_and_not_from_overlapping_intervals():
    three = board(
        result("first", [0.31] * 3),
        result("second", [0.30] * 3),
        result("noisy", [0.295] * 3, own_noise=0.02),
    )
    first, second, noisy = (each.places["a1"] for each in standings(three, "unsupervised"))
    assert first.score.interval[0] < second.score.value < first.score.value
    assert [each.tied_above for each in (first, second, noisy)] == [False, False, True]
    assert [each.name for each in first.tied] == ["noisy"]
    assert [each.name for each in noisy.tied] == ["first", "second"]


def test_an_interval_is_the_central_95_percent_of_the_mean_replicates():
    made = result("x", lambda config, seed: 0.2 + 0.1 * seed)
    rows = [row for row in made.results if row.config.startswith("a2")]
    means = sum(row.replicates["auprc"].values(200) for row in rows) / len(rows)
    (only,) = standings(board(made), "unsupervised")
    assert only.places["a2"].score.interval == pytest.approx(np.percentile(means, [2.5, 97.5]))


@pytest.mark.parametrize(
    ("view", "leader"),
    [
        (View(), "even"),
        (View(length=24), "even"),
        (View(length=24, percent=10), "narrow"),
        (View(metric="auroc"), "narrow"),
    ],
)
def test_a_view_ranks_on_its_own_configs_and_metric(view, leader):
    narrow = result("narrow", lambda config, seed: 0.4 if config.endswith("t24-r10") else 0.1)
    both = board(narrow, result("even", [0.3] * 3))
    assert standings(both, "unsupervised", view)[0].entrant.name == leader


def test_a_release_with_other_lengths_and_fewer_types_is_ranked_on_what_it_has():
    data = release(lengths=(8, 48), percents=(20,), types=("a3",))
    both = board(
        result("pairs", (0, 0, 0.9), data=data, needs_pairs=True),
        result("any", (0, 0, 0.5), data=data),
    )
    assert ranks(standings(both, "unsupervised")) == {"pairs": (1, 1), "any": (2, 2)}


def test_an_npz_set_under_several_of_its_authors_seeds_counts_as_its_type():
    data = release(kind="npz", configs=["a2-t12-r05-s1", "a2-t12-r05-s2"])
    one = board(result("x", lambda config, seed: int(config[-1]) / 10, data=data))
    (only,) = standings(one, "unsupervised", View(length=12, percent=5))
    assert only.places["a2"].score.value == pytest.approx(0.15)


def test_chance_is_what_a_constant_gets():
    one = board(result("x", [0.3] * 3))
    configs = ["a1-t12-r01", "a1-t12-r10"]
    assert chance_of(one, configs) == pytest.approx((0.005 + 0.05) / 2)
    assert chance_of(one, configs, "auroc") == 0.5
    # Flagging everything: precision 0.05 and recall 1.
    assert chance_of(one, configs[1:], "best_f1") == pytest.approx(2 * 0.05 / 1.05)


def test_cpu_time_is_per_seed_and_counts_a_shared_fit_once():
    made = result("x", [0.3] * 3, cpu=10)
    assert cpu_seconds(made, made.configs, (0, 1, 2)) == pytest.approx(4 * 10 + 12 * 1)
