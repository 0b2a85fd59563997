import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

from maritad_bench import MaritadError
from maritad_bench.release.load import open_release
from maritad_bench.release.verifying.verify import verify
from tests.release.faults import anomalies_first, edited, first, plus, with_fault
from tests.support import maritad, refusal


def rolled(values, labels):
    return np.roll(values, 1, axis=1)


def unlabelled(labels):
    return first(~labels)


def in_a_normal_row(labels):
    return first(~labels & ~labels.any(axis=1, keepdims=True))


FAULTS = [
    ("a1", edited("lat", plus(1e-5, unlabelled)), "an hour changed but has no label"),
    ("a2", edited("label", lambda _, y: y | first(~y & y.any(1)[:, None])), "did not change"),
    ("a2", edited("sog", plus(0.003)), "a value is not rounded"),
    ("a1", anomalies_first, "not the windows of its vessels, in order of id"),
    ("a1", edited("sog", plus(0.1, decimals=1)), "SOG or COG changed"),
    ("a1", edited("plausibility", rolled), "not at the highest scores"),
    ("a1", edited("plausibility", lambda a, y: np.where(y, 1, a)), "nearer the track"),
    ("a2", edited("sog", plus(0.2, decimals=1)), "SOG is not offset"),
    ("a2", edited("cog", plus(0.2, decimals=1)), "COG is not offset"),
    ("a2", edited("lat", plus(0.001)), "does not follow from the velocities"),
    ("a2", edited("plausibility", rolled), "not the highest-scored"),
    ("a2", edited("sog", plus(30, decimals=1)), "on land or too fast"),
    ("a3", edited("lon", plus(0.001)), "the own ship changed"),
    ("a3", edited("label", rolled), "the range does not follow"),
    ("a3", edited("label", lambda _, y: y & (y.any(1).cumsum() > 1)[:, None]), "has no label"),
    ("a3", edited("partner_sog", plus(1, np.asarray, 1)), "do not follow from its track"),
    ("a3", edited("partner_lat", plus(1e-5, in_a_normal_row)), "not as at the lower ratio"),
]


def test_the_demo_is_whole_and_as_locked(demo_release):
    assert "24 configs follow their equations" in (
        maritad("verify", demo_release, "--lock", "demo").stdout
    )


@pytest.mark.parametrize(("anomaly", "change", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_a_planted_fault_is_named(demo_release, tmp_path, anomaly, change, message):
    faulty = with_fault(demo_release, tmp_path / "copy", f"{anomaly}-t12-r10", change)
    with pytest.raises(MaritadError, match=f"{anomaly}-t12-r10/test.parquet: .*{message}"):
        verify(faulty)


def test_one_changed_value_changes_the_fingerprint(demo_release, tmp_path):
    change = edited("cog", plus(0.1, unlabelled, 1))
    changed = with_fault(demo_release, tmp_path / "copy", "a1-t24-r01", change).manifest
    whole = open_release(demo_release).manifest
    assert changed.fingerprint != whole.fingerprint
    assert [
        name
        for name, config in changed.configs.items()
        if config.fingerprint != whole.configs[name].fingerprint
    ] == ["a1-t24-r01"]


def test_fingerprints_are_of_values_and_not_of_bytes(demo_release, tmp_path):
    copy = shutil.copytree(demo_release, tmp_path / "copy")
    path = copy / "data/a2-t12-r05/test.parquet"
    table = pq.read_table(path)
    pq.write_table(table, path, compression="gzip", row_group_size=50)
    assert verify(open_release(copy)).configs == 24
    pq.write_table(edited("lat", plus(1e-5))(table), path)
    assert "does not match its fingerprint" in refusal("verify", copy)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "cannot be read as Parquet"),
    ],
)
def test_a_lost_or_cut_file_is_named(demo_release, tmp_path, damage, message):
    copy = shutil.copytree(demo_release, tmp_path / "copy")
    damage(copy / "clean/t12.parquet")
    with pytest.raises(MaritadError, match=f"t12.parquet.* {message}"):
        verify(open_release(copy))
