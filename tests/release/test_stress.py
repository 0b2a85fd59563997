"""The stress suite as a release: what it holds, and that each planted fault is caught."""

import json
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from datasets import load_dataset

import maritad_bench as mb
from maritad_bench import MaritadError
from maritad_bench.analysis.audit import audit
from maritad_bench.release.building.build import build
from maritad_bench.release.building.rebuild import rebuild
from maritad_bench.release.labels import planned_configs
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import read_lock
from maritad_bench.release.recipe import load_recipe, recipe_of
from maritad_bench.release.verifying.verify import verify
from maritad_bench.synthesis import stop
from maritad_bench.synthesis.table import TYPES
from tests.release.faults import anomalies_first, edited, first, plus, with_fault
from tests.support import maritad

SIZES = ["1nm", "2nm", "4nm", "8nm", "16nm"]
LONE = [f"{family}-{size}" for family in ("spike", "deviation") for size in SIZES] + ["stop"]
WARNINGS = ["warning-1h", "warning-2h", "warning-3h"]


@pytest.fixture(scope="module")
def corrected(built_once):
    return built_once("demo-stress-2")


def recipe_with(**changes):
    table = load_recipe("demo-stress").as_table()
    return recipe_of({k: v | changes[k] if k in changes else v for k, v in table.items()}, "It")


def only(release, *configs):
    release.manifest.configs = {name: release.config(name) for name in configs}
    return release


def test_it_has_fourteen_configs_and_is_whole_and_as_locked(stress_release):
    release = open_release(stress_release)
    assert list(release.manifest.configs) == LONE + WARNINGS
    assert list(planned_configs(load_recipe("omtad-stress"))) == LONE + WARNINGS
    read_lock("demo-stress").require(release.manifest)
    assert verify(release).configs == 14
    assert not [name for name in release.manifest.counts[12] if "their_check" in name]


def test_the_corrected_suite_adds_turn_backs_and_is_whole_and_as_locked(corrected):
    release = open_release(corrected)
    assert list(release.manifest.configs) == [*LONE, "turn-back", *WARNINGS]
    read_lock("demo-stress-2").require(release.manifest)
    assert verify(release).configs == 15
    assert not [name for name in release.manifest.counts[12] if "their_check" in name]


@pytest.mark.parametrize("suite", ["demo-stress", "omtad-stress"])
def test_the_corrections_leave_spikes_and_deviations_as_they_were(suite):
    old, new = read_lock(suite).configs, read_lock(f"{suite}-2").configs
    assert [name for name in old if old[name] == new[name]] == LONE[:-1]


def test_corrected_warnings_keep_their_pairs_and_labels(stress_release, corrected):
    old, new = (mb.load("warning-1h", data=each) for each in (stress_release, corrected))
    assert np.array_equal(old.id, new.id) and np.array_equal(old.labels, new.labels)
    assert np.array_equal(old.windows.lat[:, :10], new.windows.lat[:, :10])
    assert (old.windows.lat[:, -1] != new.windows.lat[:, -1]).mean() > 0.9


def test_a_warning_that_sees_the_future_is_a_fault(stress_release, corrected, tmp_path):
    future = mb.load("warning-1h", data=stress_release).windows.partner.lat
    change = edited("partner_lat", lambda *_: future)
    with pytest.raises(MaritadError, match="partner is not a real track"):
        verify(only(with_fault(corrected, tmp_path / "copy", "warning-1h", change), "warning-1h"))


def test_two_fits_serve_every_config(stress_release):
    configs = open_release(stress_release).manifest.configs
    for split in "train", "train_labeled":
        assert len({configs[name].splits[split].file for name in LONE}) == 1
        assert len({configs[name].splits[split].file for name in WARNINGS}) == 1
    taught = configs["stop"].splits["train_labeled"]
    assert taught.anomalous_windows / taught.windows == pytest.approx(0.2, abs=0.001)


def test_a_family_is_paired_across_its_sizes_and_manners_come_in_thirds(stress_release):
    small, large = (mb.load(f"deviation-{size}", data=stress_release) for size in ("1nm", "16nm"))
    assert np.array_equal(small.labels, large.labels)
    manners = Counter(large.table["manner"].to_pylist())
    assert manners == {None: 1123, "speed": 20, "course": 20, "both": 19}


def test_only_a_warnings_last_hour_is_scored(stress_release):
    assert mb.load("stop", data=stress_release).scored.all()
    scored = mb.load("warning-2h", data=stress_release).scored
    assert scored[:, -1].all() and not scored[:, :-1].any()


def test_training_pairs_mix_the_leads_and_keep_the_safe_bands_shares(stress_release):
    release = open_release(stress_release)
    side = release.table(release.config("warning-1h").splits["train"].ahead)
    assert np.bincount(side["lead"].to_numpy())[1:] / len(side) == pytest.approx(1 / 3, abs=0.03)
    levels = Counter(release.split("warning-1h", "train").table["risk_level"].to_pylist())
    shares = {level: count / len(side) for level, count in levels.items()}
    assert shares == pytest.approx({"CLOSE": 0.05, "WATCH": 0.15, "MONITOR": 0.8}, abs=0.001)


@pytest.mark.parametrize("config", ["deviation-2nm", "warning-1h"])
def test_datasets_loads_it(stress_release, tmp_path, config):
    loaded = load_dataset(str(stress_release), config, cache_dir=str(tmp_path))
    assert list(loaded["test"]["label"]) == mb.load(config, data=stress_release).labels.tolist()


def test_a_rebuild_has_the_same_rows_and_other_anomalies(corrected, tmp_path):
    public = open_release(corrected)
    secret = rebuild(public, 2**100, tmp_path / "secret")
    assert verify(secret).configs == 15
    for config in "stop", "turn-back", "warning-1h":
        one, other = (release.split(config, "validation") for release in (public, secret))
        assert np.array_equal(one.id, other.id)
        assert (one.labels.any(axis=1) & other.labels.any(axis=1)).sum() < 0.3 * one.labels.any(
            1
        ).sum()


def test_the_default_folder_is_not_the_frozen_releases(tmp_path):
    (tmp_path / "few.toml").write_text(
        '[source]\nkind = "simulated"\nvessels = 60\n[synthesis]\ntypes = ["stop"]\npercents = [5]'
    )
    maritad("build", "--recipe", "few.toml", cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["few.toml", "maritad-stress"]
    assert load_recipe("omtad-stress").default_folder.name == "maritad-stress"
    assert load_recipe("omtad").default_folder.name == "maritad"


def test_names_follow_a_recipes_own_sizes_step_lengths_and_ratios():
    synthesis = {"types": ["warning", "spike"], "sizes_nm": [0.05], "leads": [1, 5]}
    recipe = recipe_with(windows={"step_minutes": 2}, synthesis=synthesis)
    assert list(planned_configs(recipe)) == ["spike-0.05nm", "warning-2min", "warning-10min"]
    synthesis = {"types": ["stop", "a1"], "percents": [5, 10]}
    plan = planned_configs(recipe_with(windows={"lengths": [8, 12]}, synthesis=synthesis))
    assert list(plan)[::4] == ["a1-t8-r05", "stop-t8-r05"]


def test_an_unknown_type_is_an_error():
    with pytest.raises(MaritadError, match="anomaly type 'stopp'"):
        recipe_with(synthesis={"types": ["stopp"]})


def test_sparse_tracks_name_the_setting_that_leaves_warnings_out(tmp_path):
    with pytest.raises(MaritadError, match="too sparse for real pairs") as error:
        build(recipe_with(source={"vessels": 40}), tmp_path / "out")
    types = ["spike", "deviation", "stop"]
    assert f"Set synthesis.types = {json.dumps(types)} in" in str(error.value)
    followed = recipe_with(source={"vessels": 40}, synthesis={"types": types})
    assert list(build(followed, tmp_path / "out").configs) == LONE


def test_other_types_change_nothing_of_the_papers(demo_release, tmp_path):
    table = load_recipe("demo").as_table()
    table["synthesis"] |= {"types": ["stop", "a2"], "percents": [10]}
    built = build(recipe_of(table, "It"), tmp_path / "out").configs["a2-t24-r10"]
    assert built.fingerprint == open_release(demo_release).config("a2-t24-r10").fingerprint


def replaced(column, values):
    def change(table):
        new = pa.array(values(table[column].to_pylist()), table[column].type)
        return table.set_column(table.column_names.index(column), column, new)

    return change


def later(labels):
    return first(~labels & (labels.cumsum(axis=1) > 0))


def earlier(labels):
    return first(labels.any(axis=1, keepdims=True) & (labels.cumsum(axis=1) == 0))


def in_the_last_hour(rows):
    return lambda _, y: y ^ first(rows(y.any(axis=1))[:, None] & (np.arange(12) == 11))


ROLLED = edited("label", lambda _, y: np.roll(y, -1, axis=1))
SWAPPED = {"speed": "course", "course": "both", "both": "speed", None: None}
FAULTS = [
    ("spike-2nm", edited("lon", plus(0.05)), "not of its size"),
    ("spike-2nm", edited("lon", plus(0.004, np.asarray)), "not across the track"),
    ("spike-2nm", ROLLED, "not as at the other sizes"),
    ("deviation-1nm", edited("lat", plus(0.003, np.asarray)), "not of its size"),
    ("deviation-2nm", replaced("manner", lambda m: map(SWAPPED.get, m)), "the manner is wrong"),
    ("deviation-2nm", edited("sog", plus(1, decimals=1)), "not follow from the velocities"),
    ("stop", edited("lat", plus(0.001, later)), "does not sail on along its own track"),
    ("stop", edited("sog", plus(0.1, later, 1)), "does not sail on along its own track"),
    ("stop", edited("lat", plus(1e-5, earlier)), "an hour before the run changed"),
    ("stop", edited("sog", plus(1.5, np.asarray, 1)), "not at 0.3 to 1.5 kn"),
    ("stop", edited("lat", plus(0.002)), "does not follow from the drift"),
    ("stop", edited("lat", plus(0.02, np.asarray)), "does not leave its track on its leg"),
    ("stop", edited("label", lambda _, y: y | np.roll(y, 1, axis=1)), "K is not 2 or 3 or 4"),
    ("warning-2h", edited("label", in_the_last_hour(np.asarray)), "dangerous pass has no label"),
    ("warning-2h", edited("label", in_the_last_hour(np.logical_not)), "safe pass has a label"),
    ("warning-2h", ROLLED, "an hour before the last has a label"),
    ("warning-2h", edited("lat", plus(1e-5)), "the own ship is not a real track"),
    ("warning-2h", edited("partner_sog", plus(0.1, decimals=1)), "partner is not a real track"),
    ("warning-2h", replaced("dcpa_nm", lambda d: np.array(d) * 1.01), "dcpa_nm is wrong"),
    ("warning-2h", replaced("risk_level", lambda r: ["WATCH"] * len(r)), "risk_level is wrong"),
]


@pytest.mark.parametrize(("config", "change", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_a_planted_fault_is_named(stress_release, tmp_path, config, change, message):
    faulty = with_fault(stress_release, tmp_path / "copy", config, change)
    with pytest.raises(MaritadError, match=f"{config}/test.parquet: .*{message}"):
        verify(only(faulty, "spike-1nm", config))


def test_a_teaching_anomaly_is_held_to_the_papers_equations(stress_release, tmp_path):
    change = edited("cog", plus(0.3, decimals=1))
    faulty = with_fault(stress_release, tmp_path / "copy", "stop", change, ["train_labeled"])
    with pytest.raises(MaritadError, match="an anomaly is not A1 or A2"):
        verify(only(faulty, "stop"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (replaced("lead", lambda leads: [3] * len(leads)), "a lead that is not the config's"),
        (replaced("partner_vessel", lambda names: names[::-1]), "partner is not a real track"),
        (replaced("partner_lat", lambda rows: [r[::-1] for r in rows]), "not come at its lead"),
    ],
)
def test_a_fault_in_the_side_table_is_named(stress_release, tmp_path, change, message):
    faulty = with_fault(stress_release, tmp_path / "copy", "warning-2h", change, ahead=True)
    with pytest.raises(MaritadError, match=message):
        verify(only(faulty, "warning-2h"))


def test_scored_hours_cannot_be_edited_in_the_manifest(stress_release, tmp_path):
    copy = shutil.copytree(stress_release, tmp_path / "copy")
    manifest = copy / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"scored_hours": 1', '"scored_hours": 2'))
    with pytest.raises(MaritadError, match="edited after the build"):
        open_release(copy)


def shortcuts(release, *configs):
    return [finding.check for finding in audit(only(release, *configs)) if not finding.passed]


def test_the_audit_covers_each_family_and_finds_no_shortcut(corrected, capsys):
    configs = "spike-1nm", "deviation-1nm", "stop", "turn-back", "warning-1h"
    findings = audit(only(open_release(corrected), *configs))
    assert all(finding.passed for finding in findings)
    judged = Counter(finding.check for finding in findings if finding.allowance is not None)
    assert judged == {
        "sham build": 4,
        "decimal digits": 5,
        "id and row order": 5,
        "exact repeats": 4,
        "speed's smoothness": 1,
        "course's smoothness": 1,
        "track's smoothness": 1,
        "own ship alone": 1,
    }
    # No simulated ship is as slow as a drifting one.
    assert "as slowly as those of stop" in capsys.readouterr().err
    assert "partner alone" in [finding.check for finding in findings]


def test_the_audit_fails_a_steady_drift(stress_release):
    assert shortcuts(open_release(stress_release), "stop") == ["exact repeats"]


def test_the_audit_fails_a_turn_back_that_is_too_smooth(corrected, tmp_path):
    def steadied(cog, labels):
        return np.where(labels, cog[np.arange(len(cog)), labels.argmax(axis=1), None], cog)

    change, splits = edited("cog", steadied), ["validation", "test"]
    faulty = with_fault(corrected, tmp_path / "copy", "turn-back", change, splits)
    assert "course's smoothness" in shortcuts(faulty, "turn-back")


def in_whole_rows(labels):
    return labels.any(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("config", "change", "check"),
    [
        ("spike-4nm", edited("lat", plus(3e-6, np.asarray, 7)), "decimal digits"),
        ("deviation-4nm", anomalies_first, "id and row order"),
        ("warning-1h", edited("partner_sog", plus(0.003, np.asarray)), "decimal digits"),
        ("warning-1h", anomalies_first, "id and row order"),
        ("warning-1h", edited("sog", plus(6, in_whole_rows, 1)), "own ship alone"),
    ],
)
def test_a_planted_shortcut_is_caught(stress_release, tmp_path, config, change, check):
    splits = ["train_labeled", "validation", "test"]
    assert shortcuts(
        with_fault(stress_release, tmp_path / "copy", config, change, splits), config
    ) == [check]


def test_a_stop_that_leaves_a_trace_at_size_0_is_caught(corrected, monkeypatch):
    def with_a_trace(offer):
        made = stop.inject(offer)
        track = np.where(made.labels, made.windows.lat.round(1), made.windows.lat)
        return replace(made, windows=replace(made.windows, lat=track))

    monkeypatch.setitem(TYPES, "stop", replace(stop.STOP, inject=with_a_trace))
    assert shortcuts(open_release(corrected), "stop") == ["sham build"]
