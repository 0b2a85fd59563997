from pathlib import Path

import numpy as np
import pytest

from maritad_bench.board.entrants import board_of
from maritad_bench.board.ranking import Selection, chance_of, standings
from maritad_bench.board.scores import skill, skill_of
from maritad_bench.release.attributes import Attributes
from tests.board.made_up import data_of, failing, on_stress, release, result


def board(*results):
    return board_of({Path(f"{each.detector.name}.json"): each for each in results})


def ranks(ranked):
    """Name -> the overall rank, then the rank on each type that it covers."""
    return {
        each.entrant.name: (
            each.overall and each.overall.rank,
            *(place.rank for place in each.places.values()),
        )
        for each in ranked
    }


def test_skill_is_0_at_chance_100_when_perfect_and_counts_doublings():
    # From 1/16, four doublings reach 1.
    figures = skill([0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1], chance=1 / 16)
    assert figures == pytest.approx([0, 0, 0, 25, 50, 100])


def test_skill_takes_means_within_a_type_before_the_logarithm_and_over_types_after_it():
    data = release(lengths=(12,), percents=(1, 3), types=("a1", "a2"))
    auprc = {"a1-t12-r01": 0.02, "a1-t12-r03": 0.18, "a2-t12-r01": 0.001, "a2-t12-r03": 0.001}
    made = result("x", lambda config, seed: auprc[config], data=data)
    # Chance is 0.01. A1's mean of 0.1 is half way to 1, and A2 is below chance.
    assert skill_of(made, data.configs, (0, 1, 2)).value == pytest.approx((50 + 0) / 2)
    assert skill_of(made, data.configs, (0, 3)) is None


def test_a_family_counts_once_however_many_configs_it_has():
    (only,) = standings(board(on_stress("x")), "unsupervised")
    means = np.array([1.1 / 3, 1.1 / 3, 0.4, 1.1 / 3])
    assert only.overall.score.value == pytest.approx(100 * np.log(means * 40).mean() / np.log(40))


def test_the_interval_of_skill_is_that_of_the_skill_of_each_resample():
    made = result("x", (0.03, 0.2, 0.6))
    by_type = [made.mean_replicates(rows) for rows in made.by_anomaly().values()]
    resampled = [
        np.mean([100 * max(0, np.log(max(each, 1e-9) / 0.0275) / -np.log(0.0275)) for each in own])
        for own in zip(*by_type, strict=True)
    ]
    (only,) = standings(board(made), "unsupervised")
    assert only.overall.score.interval == pytest.approx(np.percentile(resampled, [2.5, 97.5]))


def test_noise_at_chance_earns_nothing_and_no_skill_depends_on_who_else_is_there():
    learner, noise = result("learner", (0.02, 0.1, 0.1)), result("noise", (0.028, 0.0275, 0.0275))
    (alone,) = standings(board(learner), "unsupervised")
    first, second = standings(board(learner, noise), "unsupervised")
    assert first.entrant.name == "learner"
    assert first.overall.score.value == alone.overall.score.value
    assert first.places["a1"].rank == second.places["a1"].rank


def test_those_that_do_not_beat_chance_share_the_last_rank():
    entries = board(
        result("good", [0.3] * 3),
        result("steady", [0.09] * 3),
        result("lucky", [0.1] * 3, own_noise=0.1),
        result("constant", [0.0275] * 3),
    )
    places = {each.entrant.name: each.places["a1"] for each in standings(entries, "unsupervised")}
    assert {name: (each.rank, each.verdict) for name, each in places.items()} == {
        "good": (1, None),
        "steady": (2, None),
        "lucky": (3, "at chance"),
        "constant": (3, "at chance"),
    }


def test_upside_down_scores_are_below_chance_and_not_at_it():
    both = board(result("wrong", [0.9] * 3), result("blind", [0.5] * 3))
    places = [
        each.places["a1"] for each in standings(both, "unsupervised", Selection(metric="auroc"))
    ]
    assert [(each.rank, each.verdict) for each in places] == [(1, "below chance"), (1, "at chance")]


def test_an_entry_without_a_metric_keeps_its_skill_and_has_no_place_by_that_metric():
    both = board(result("old", [0.4] * 3, recall=False), result("new", [0.3] * 3))
    ranked = standings(both, "unsupervised", Selection(metric="recall_at_1pct"))
    assert ranks(ranked) == {"old": (1,), "new": (2, 1, 1, 1)}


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
    ("selection", "leader"),
    [
        (Selection(), "even"),
        (Selection(length=24), "even"),
        (Selection(length=24, percent=10), "narrow"),
        (Selection(metric="auroc"), "narrow"),
    ],
)
def test_a_selection_ranks_a_type_on_its_own_configs_and_metric(selection, leader):
    narrow = result("narrow", lambda config, seed: 0.4 if config.endswith("t24-r10") else 0.1)
    both = board(narrow, result("even", [0.3] * 3))
    ranked = standings(both, "unsupervised", selection)
    assert [each.entrant.name for each in ranked if each.places["a1"].rank == 1] == [leader]


def test_a_release_with_other_lengths_and_fewer_types_is_ranked_on_what_it_has():
    data = release(lengths=(8, 48), percents=(20,), types=("a3",))
    both = board(
        result("pairs", (0, 0, 0.9), data=data, needs_pairs=True),
        result("any", (0, 0, 0.5), data=data),
    )
    assert ranks(standings(both, "unsupervised")) == {"pairs": (1, 1), "any": (2, 2)}


def test_a_config_counts_as_what_its_attributes_say_whatever_its_name():
    stated = Attributes(anomaly="a2", length=12, percent=5)
    data = data_of({"a1-t24-r10-s1": stated, "mine2": stated})
    one = board(result("x", lambda config, seed: int(config[-1]) / 10, data=data))
    (only,) = standings(one, "unsupervised", Selection(length=12, percent=5))
    assert only.places["a2"].score.value == pytest.approx(0.15)


def test_chance_is_what_a_constant_gets():
    one = board(result("x", [0.3] * 3))
    configs = ["a1-t12-r01", "a1-t12-r10"]
    assert chance_of(one, configs) == pytest.approx((0.005 + 0.05) / 2)
    assert chance_of(one, configs, "auroc") == 0.5
    # Flagging everything: precision 0.05 and recall 1.
    assert chance_of(one, configs[1:], "best_f1") == pytest.approx(2 * 0.05 / 1.05)


def test_cpu_time_is_per_seed_and_counts_a_shared_fit_once():
    one = board(result("x", [0.3] * 3, cpu=10))
    assert one.cpu_seconds(one.ranked[0], one.data.configs) == pytest.approx(4 * 10 + 12 * 1)
