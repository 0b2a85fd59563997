"""Releases of real labels: from a log of events, and from statuses."""

import shutil

import numpy as np
import pandas as pd
import pytest
from datasets import load_dataset

import maritad_bench as mb
from maritad_bench import MaritadError, geo
from maritad_bench.analysis.audit import audit
from maritad_bench.release.building.build import build
from maritad_bench.release.building.rebuild import rebuild
from maritad_bench.release.load import open_release
from maritad_bench.release.recipe import load_recipe
from maritad_bench.release.verifying.verify import verify
from tests.release import real_fleet as fleet
from tests.release.faults import edited, first, plus, with_fault
from tests.release.real_fleet import FIRST_SHIP, RECIPE, START, real_release, write_inputs
from tests.support import ROOT, maritad

HELD_OUT = ("validation", "test")
STEP = pd.Timedelta(minutes=15)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return real_release(tmp_path_factory.mktemp("real"))


def steps(release, config, splits=HELD_OUT):
    """A row for each step of each window."""
    frames = []
    for name in splits:
        split = mb.load(config, name, data=release)
        times = split.table["start"].to_numpy()[:, None] + np.arange(24) * STEP.to_numpy()
        ship = np.repeat(split.vessel.astype(int) - FIRST_SHIP, 24)
        columns = {"ship": ship, "time": times.ravel(), "label": split.labels.ravel()}
        frames.append(pd.DataFrame(columns | {"split": name}))
    return pd.concat(frames)


def labelled(release, config, ship):
    return sorted(steps(release, config).query(f"ship == {ship} and label == 1")["time"])


def at(first, last):
    return list(pd.date_range(f"{START.date()} {first}", f"{START.date()} {last}", freq=STEP))


def test_an_event_is_labelled_to_the_nearest_step(release):
    assert labelled(release, "manoeuvre", 0) == at("01:00", "02:30")
    # From 03:17 to 04:47, and from 12:25 to 13:55.
    assert labelled(release, "manoeuvre", 1) == at("03:15", "04:45")
    assert labelled(release, "manoeuvre", 5) == at("12:30", "14:00")


def test_a_status_is_labelled_where_it_holds_and_only_in_the_window_where_it_begins(release):
    assert labelled(release, "not-under-command", 13) == at("03:30", "04:45")
    # From 05:34 to 07:04, and a new window starts at 06:15.
    assert labelled(release, "not-under-command", 14) == at("05:45", "06:00")


def test_no_control_has_a_label_of_either_config(release):
    for config in "manoeuvre", "not-under-command":
        rows = steps(release, config).reset_index(drop=True)
        controls = rows[rows.groupby(rows.index // 24)["label"].transform("max") == 0]
        assert len(controls) and not controls["ship"].isin(fleet.LOGGED).any()
        for ship in fleet.NOT_UNDER_COMMAND:
            start, end = fleet.stop_of(ship)
            times = controls.loc[controls["ship"] == ship, "time"]
            assert not times.between(start + pd.Timedelta(minutes=5), end).any()


def test_splits_are_by_vessel_and_labelled_ships_are_shared_out_in_thirds(release):
    every = ("train", *HELD_OUT)
    rows = pd.concat(steps(release, config, every) for config in ("manoeuvre", "not-under-command"))
    assert rows.groupby("ship")["split"].nunique().max() == 1
    assert rows.query("split == 'train'")["ship"].nunique() == 36 // 2
    assert rows.query("split == 'train'")["ship"].min() >= 24
    logged = rows.query("ship < 12").groupby("split")["ship"].nunique()
    assert dict(logged) == {"validation": 4, "test": 8}


def test_only_train_labeled_has_anything_injected(release):
    train, taught = (
        mb.load("manoeuvre", name, data=release) for name in ("train", "train_labeled")
    )
    altered = (train.windows.lat != taught.windows.lat).any(axis=1)
    assert not train.labels.any()
    assert altered.sum() == 2 * 9
    assert np.array_equal(altered, taught.labels.any(axis=1))


def test_it_is_a_release_like_any_other(release, tmp_path):
    assert "follow their events, statuses" in maritad("verify", release).stdout
    assert "no shortcut" in maritad("audit", release).stdout
    loaded = load_dataset(str(release), "not-under-command", cache_dir=str(tmp_path / "cache"))
    assert "status" not in loaded["test"].column_names
    result = mb.evaluate("slowness", data=release, seeds=[0])
    assert list(result["config"]) == ["manoeuvre", "not-under-command"]
    assert (result["auroc"] > 0.9).all()
    test = mb.load("manoeuvre", data=release)
    figure = mb.plot("manoeuvre", test.id[test.labels.any(axis=1)][0], data=release)
    assert "labelled reports, at" in figure.get_suptitle()
    assert [axes.get_ylabel()[:3] for axes in figure.axes[1:]] == ["SOG", "COG"]
    assert "clean track" not in [text.get_text() for text in figure.legends[0].get_texts()]
    maritad("report", release, "--out", tmp_path / "report.html")
    for page in (tmp_path / "report.html").read_text(), (release / "README.md").read_text():
        assert "A test invented them" in page
        assert "labels are synthetic" not in page
    assert "clean/events.parquet" in maritad("publish", release, "--repo=a/b", "--dry-run").stdout
    with pytest.raises(MaritadError, match="no seed gives others"):
        rebuild(open_release(release), 1, tmp_path / "other")


@pytest.mark.parametrize(
    ("config", "change", "fault"),
    [
        ("manoeuvre", edited("label", lambda y, _: np.roll(y, 1, 1)), "not that of the events"),
        ("not-under-command", edited("label", lambda _, y: y & ~first(y)), "not that of the"),
        ("manoeuvre", edited("sog", plus(0.1, decimals=1)), "not the clean window"),
        ("manoeuvre", lambda table: table.slice(1), "not the labelled windows and controls"),
    ],
)
def test_verify_recomputes_every_row(release, tmp_path, config, change, fault):
    with pytest.raises(MaritadError, match=fault):
        verify(with_fault(release, tmp_path / "faulty", config, change))


def test_neither_the_order_of_the_log_nor_words_for_statuses_change_it(release, tmp_path):
    words = {0: "Under way using engine", 2: "Not under command"}
    reports = fleet.traffic().rename(columns={"status": "Navigational status"})
    reports["Navigational status"] = reports["Navigational status"].map(words)
    write_inputs(tmp_path, reports, recipe=RECIPE.replace("log.csv", "log.xlsx"))
    fleet.log()[::-1].to_excel(tmp_path / "ais/log.xlsx", index=False)
    done = maritad("build", "--recipe=recipe.toml", "--source=ais", cwd=tmp_path)
    assert open_release(release).manifest.fingerprint in done.stdout
    assert (tmp_path / "maritad-real").is_dir()


def test_each_event_that_cannot_be_placed_is_listed_with_its_reason(tmp_path):
    reports = fleet.traffic()
    reports.loc[reports["MMSI"] == FIRST_SHIP + 30, "status"] = 1
    coastal = fleet.track(FIRST_SHIP + 99, lat=-36.0, lon=116.0).drop(columns="stopped")
    coastal["lat"] += -35.6 - coastal["lat"].iloc[0]
    noon, later = START + pd.Timedelta(hours=12), START + pd.Timedelta(hours=13)
    more = [
        (FIRST_SHIP + 500, noon, later, "yes"),
        (FIRST_SHIP + 31, noon + pd.Timedelta(days=9), later + pd.Timedelta(days=9), "yes"),
        (FIRST_SHIP + 30, noon, later, "yes"),
        (FIRST_SHIP + 99, noon, later, "yes"),
        (FIRST_SHIP + 32, noon, None, "yes"),
        (FIRST_SHIP + 33, None, None, "no"),
        (FIRST_SHIP, START + pd.Timedelta(hours=3), START + pd.Timedelta(hours=4), "no"),
    ]
    events = fleet.log().assign(sure="yes")
    events = pd.concat([events, pd.DataFrame(more, columns=events.columns)])
    recipe = RECIPE.replace('"log.csv"', '"log.csv"\ndoubtful = { sure = ["no"] }')
    write_inputs(tmp_path, pd.concat([reports, coastal.assign(status=0)]), recipe=recipe)
    # In a folder of AIS files, the log must not be read as one.
    events.to_csv(tmp_path / "ais/log.csv", index=False)
    (tmp_path / "log.csv").unlink()

    said = maritad("build", "--recipe=recipe.toml", "--source=ais", cwd=tmp_path).stderr
    assert "Placed 11 of the 17 events" in said
    reasons = {
        2: "touched by a doubtful row",
        14: "nowhere in the traffic",
        15: "no window covers it",
        16: "the ship's status",
        17: "within 50 NM of land",
        18: "lacks a start or an end",
    }
    listed = [line for line in said.splitlines() if "Not placed" in line]
    assert len(listed) == len(reasons)
    for line, (row, reason) in zip(listed, reasons.items(), strict=True):
        assert f"row {row}," in line and reason in line
    everything = steps(tmp_path / "maritad-real", "manoeuvre", ("train", *HELD_OUT))
    assert not everything["ship"].isin([0, 30, 31, 32, 33, 99]).any()


def test_too_few_ships_with_events_are_refused(tmp_path):
    with pytest.raises(MaritadError, match="on 7 ships, which is too few to give an interval"):
        real_release(tmp_path, events=fleet.log()[:7])
    assert not (tmp_path / "maritad-real").exists()


def test_a_missing_log_is_told_from_a_missing_source(tmp_path):
    recipe = load_recipe(write_inputs(tmp_path))
    with pytest.raises(MaritadError, match=r"log\.csv, is not beside the recipe"):
        build(recipe, tmp_path / "out", [tmp_path / "ais"])
    with pytest.raises(MaritadError, match="mistyped"):
        build(recipe, tmp_path / "out", [tmp_path / "mistyped"])


def test_files_with_no_status_are_said_to_have_none(tmp_path):
    with pytest.raises(MaritadError, match="state no status"):
        real_release(tmp_path, reports=fleet.traffic().drop(columns="status"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[24]", "[12, 24]", "one window length"),
        ("[real]", '[synthesis]\ntypes = ["stop"]\n[real]', "and not both"),
        ('[real.events]\nfile = "log.csv"', "", "manoeuvre has no labels"),
        ("[1, 5]", "[2]", "leaves out every label"),
        ("[real]", '[real]\ntaught_by = ["a3"]', "types of lone ships"),
    ],
)
def test_a_recipe_that_cannot_be_built_says_why(tmp_path, old, new, cause):
    (tmp_path / "recipe.toml").write_text(RECIPE.replace(old, new))
    with pytest.raises(MaritadError, match=cause):
        load_recipe(tmp_path / "recipe.toml")


def test_the_audit_fails_when_the_distance_from_land_gives_labels_away_and_bands_mend_it(tmp_path):
    """Every ship with a label is off Western Australia, and the others are in mid-ocean."""
    reports = fleet.traffic()
    ship = reports["MMSI"] - FIRST_SHIP
    reports["lon"] += np.where(ship < 24, 24, 9)
    recipe = RECIPE.replace("[50, 200]", "[50, 600]")
    release = real_release(tmp_path, reports=reports, recipe=recipe)
    by_config = {
        each.config: each
        for each in audit(open_release(release))
        if each.check == "distance from land"
    }
    assert not by_config["manoeuvre"].passed
    assert by_config["not-under-command"].passed
    matched = mb.load("not-under-command", data=release).windows
    assert geo.distance_to_land_nm(matched.lat, matched.lon).min(axis=1).max() < 600


def test_the_hawaii_recipe_places_the_real_log_on_invented_tracks(shared, tmp_path):
    (path,) = (shared / "hawaii").glob("*.csv")
    log = pd.read_csv(path).drop_duplicates("MMSI")
    log = log[log["ais_incident_evidence"] == "High evidence"][:12]
    # Hawaii is ten hours behind UTC.
    starts = pd.to_datetime(log["ais_incident_start_bound_hst"].str[:19]) + pd.Timedelta(hours=10)
    ships = dict(zip(log["MMSI"], starts, strict=True))
    ships |= {366_000_100 + ship: START.replace(year=2019) for ship in range(20)}
    names = {
        "time": "datetime_utc",
        "sog": "speed_over_ground_knots",
        "cog": "course_over_ground_deg",
    }
    tracks = pd.concat(
        fleet.track(ship, start - pd.Timedelta(hours=3), hours=12, lat=17.0, lon=-160.0)
        for ship, start in ships.items()
    ).rename(columns=names)
    tracks = tracks.drop(columns="stopped").assign(
        heading_deg=511, vessel_name="INVENTED", vessel_type_code=30, status=0
    )
    (tmp_path / "AIS_data").mkdir()
    for month, rows in tracks.groupby(tracks["datetime_utc"].dt.strftime("%Y_%m")):
        rows.to_csv(tmp_path / f"AIS_data/Hawaii_{month}.csv", index=False)
    shutil.copy(path, tmp_path)

    recipe = ROOT / "builders/hawaii.toml"
    said = maritad("build", "--recipe", recipe, "--source=AIS_data", cwd=tmp_path).stderr
    assert "of the 173 events" in said
    verify(open_release(tmp_path / "maritad-real"))
    splits = [mb.load("incident", name, data=tmp_path / "maritad-real") for name in HELD_OUT]
    first_label = pd.concat(
        pd.Series(
            split.table["start"].to_numpy() + split.labels.argmax(axis=1) * np.timedelta64(5, "m"),
            split.vessel.astype(int),
        )[split.labels.any(axis=1)]
        for split in splits
    )
    first_label = first_label.groupby(level=0).min()
    assert len(first_label) == 12
    assert (first_label - pd.Series(ships)).abs().max() <= pd.Timedelta(seconds=150)
