"""What a release promises of its configs, read as a user reads them."""

from itertools import combinations, pairwise

import numpy as np
import pyarrow.parquet as pq
import pytest

import maritad_bench as mb
from maritad_bench import geo
from maritad_bench.release.building.rebuild import rebuild
from maritad_bench.release.load import open_release
from maritad_bench.release.verifying.verify import verify

TYPES, LENGTHS, RATIOS = ("a1", "a2", "a3"), (12, 24), (1, 3, 5, 10)
SPLITS = ("train_labeled", "validation", "test")


@pytest.fixture(scope="module")
def splits(demo_release):
    return {
        (kind, length, ratio, split): mb.load(f"{kind}-t{length}-r{ratio:02}", split, demo_release)
        for kind in TYPES
        for length in LENGTHS
        for ratio in RATIOS
        for split in SPLITS
    }


def anomalous(split):
    return set(split.id[split.labels.any(axis=1)])


def test_the_ratio_counts_windows_in_each_split(splits):
    for (_, _, ratio, _), split in splits.items():
        assert abs(len(anomalous(split)) - ratio / 100 * len(split.id)) <= 0.5


def test_ratios_nest_and_types_are_disjoint(splits):
    for length in LENGTHS:
        for name in SPLITS:
            chosen = [[anomalous(splits[t, length, r, name]) for r in RATIOS] for t in TYPES]
            assert all(low < high for by_ratio in chosen for low, high in pairwise(by_ratio))
            assert not any(one[-1] & other[-1] for one, other in combinations(chosen, 2))


def test_k_comes_in_equal_thirds(splits):
    for (kind, length, _, _), split in splits.items():
        k = split.labels.sum(axis=1)
        if kind == "a3":
            assert set(k) == {0, 3}
        else:
            counts = [(k == length * quarters // 4).sum() for quarters in (1, 2, 3)]
            assert np.ptp(counts) <= 1 and sum(counts) == (k > 0).sum()


def test_no_vessel_is_in_two_splits_at_any_length(splits):
    vessels = [
        set().union(*(split.vessel for key, split in splits.items() if key[3] == name))
        for name in SPLITS
    ]
    assert not any(one & other for one, other in combinations(vessels, 2))
    sizes = np.array([len(each) for each in vessels])
    assert sizes / sizes.sum() == pytest.approx([0.7, 0.15, 0.15], abs=0.005)


def test_every_unlabelled_value_is_the_clean_one_bit_for_bit(demo_release, splits):
    for kind in TYPES:
        train = mb.load(f"{kind}-t24-r10", "train", demo_release)
        altered = splits[kind, 24, 10, "train_labeled"]
        assert not train.labels.any() and (train.id == altered.id).all()
        for name in "lat", "lon", "sog", "cog":
            was, now = (getattr(s.windows, name)[altered.labels == 0] for s in (train, altered))
            assert was.tobytes() == now.tobytes()


def test_columns_and_their_types(demo_release):
    schema = pq.read_schema(demo_release / "data/a3-t12-r05/test.parquet")
    ship = ["lat", "lon", "sog", "cog"]
    assert schema.names == [
        *("id", "vessel", "vessel_type", "start", *ship, "label", "plausibility"),
        *(f"partner_{name}" for name in ship),
        *("dcpa_nm", "risk_level"),
    ]
    types = [str(schema.field(name).type.value_type) for name in ("lat", "label", "plausibility")]
    assert types == ["float", "int8", "float"]


def test_every_a3_row_has_a_partner_and_only_labelled_ones_come_near(splits):
    pairs = splits["a3", 12, 10, "test"]
    least = geo.distance_nm(pairs.windows.position, pairs.windows.partner.position).min(axis=1)
    assert ((least < 0.3) == pairs.labels.any(axis=1)).all()
    assert least.min() > 0.1 and least.max() < 6


def test_an_unknown_config_names_the_nearest(demo_release):
    with pytest.raises(mb.MaritadError, match="nearest are: a2-t12-r05"):
        mb.load("a2-t12-r5", data=demo_release)


def test_a_rebuild_keeps_the_rows_and_moves_the_anomalies(demo_release, splits, tmp_path):
    again = rebuild(open_release(demo_release), 987654321, tmp_path / "again")
    assert verify(again).configs == 6
    for kind in TYPES:
        was, now = splits[kind, 12, 10, "test"], again.split(f"{kind}-t12-r10", "test")
        assert (was.id == now.id).all()
        assert len(anomalous(was) & anomalous(now)) < len(anomalous(was)) / 3


def test_a_rebuild_under_the_same_seed_gives_the_same_configs(demo_release, tmp_path):
    release = open_release(demo_release)
    again = rebuild(release, release.manifest.seed, tmp_path / "again")
    assert all(config == release.config(name) for name, config in again.manifest.configs.items())


def test_a_release_scored_by_an_llm_is_rebuilt_from_its_own_scores(demo_release, tmp_path):
    release = open_release(demo_release)
    release.manifest.recipe["scorer"] = {"name": "vllm", "model": "absent/model"}
    again = rebuild(release, 5, tmp_path / "again")
    assert again.manifest.scorer["name"] == "borrowed" and verify(again).configs == 6
    lenders, borrowers = (r.split("a2-t12-r10", "train_labeled") for r in (release, again))
    profiles = [{row.tobytes() for row in split.plausibility} for split in (lenders, borrowers)]
    assert profiles[1] <= profiles[0]
