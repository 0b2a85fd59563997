"""The faults of real AIS data, and the windows that are cut from what is left."""

import random
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maritad_bench import geo
from maritad_bench.ais import sorter
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.windows import Windows
from tests.ais.voyages import (
    PLAIN,
    START,
    content,
    epoch,
    fleet,
    in_order,
    read,
    save,
    table,
    voyage,
)

HALF_PAST = START + timedelta(minutes=30)


def fastest_kn(reading):
    position = reading.windows[4].padded.position
    return geo.distance_nm(position[:, :-1], position[:, 1:]).max(initial=0)


def changed(rows, numbers, **values):
    return [row | values if number in numbers else row for number, row in enumerate(rows)]


def removed(rows, numbers):
    return [row for number, row in enumerate(rows) if number not in numbers]


def test_values_are_interpolated_at_true_report_times(reading):
    # 0.2 degrees an hour from latitude 10 at 00:30, so 10.1 at 01:00.
    clean = in_order(reading(voyage(reports=7, minutes=60, start=HALF_PAST)))
    assert clean.start.tolist() == [START + timedelta(hours=2)]
    np.testing.assert_allclose(clean.padded.lat[0], [10.1, 10.3, 10.5, 10.7, 10.9, 11.1], atol=1e-6)


@given(st.lists(st.tuples(st.integers(600, 7000), st.integers(-40, 40)), min_size=50, max_size=70))
def test_windows_equal_numpys_interpolation(tmp_path_factory, legs):
    seconds, turns = np.cumsum(legs, axis=0).T
    lon = (179.5 + seconds / 36000).round(5)
    sog = 6 + turns % 7 / 10
    rows = [
        dict(zip(PLAIN, [1, epoch(START) + t, 5, (x + 180) % 360 - 180, s, c % 360], strict=True))
        for t, x, s, c in zip(seconds, lon, sog, turns, strict=True)
    ]
    clean = read(save(tmp_path_factory.mktemp("legs") / "ais.csv", rows)).windows[4]
    assert len(clean) == (seconds[-1] // 3600 + seconds[0] // -3600 - 1) // 4 > 0
    at = (clean.start.astype(int) - epoch(START))[:, None] + 3600 * np.arange(-1, 5)
    for name, values, within in [("lon", lon, 2e-5), ("sog", sog, 0.051), ("cog", turns, 0.051)]:
        error = geo.wrap_degrees(getattr(clean.padded, name) - np.interp(at, seconds, values))
        assert np.abs(error).max() < within


def test_twelve_hours_are_dropped_at_each_end_and_windows_do_not_overlap(reading):
    found = reading(voyage(reports=24 + 36 + 11, minutes=60), windows=WindowSettings())
    starts = {length: in_order(found, length).start.tolist() for length in (12, 24)}
    hour = timedelta(hours=1)
    assert starts == {12: [START + n * hour for n in (12, 24, 36)], 24: [START + 12 * hour]}


def test_another_step_scales_the_gap_and_the_trim(reading):
    settings = WindowSettings(lengths=[8], step_minutes=10)
    assert (settings.gap_hours, settings.trim_hours) == (0.5, 2)
    clean = in_order(reading(voyage(), windows=settings), 8)
    assert clean.start[0] == np.datetime64("2023-04-13T02:00")
    assert clean.padded.step_hours == 1 / 6
    np.testing.assert_allclose(np.diff(clean.padded.lat), 0.2 / 6, atol=2e-5)


@pytest.mark.parametrize(("lost", "splits"), [(8, 0), (9, 1)])
def test_a_track_is_split_at_a_gap_over_three_hours(reading, lost, splits):
    found = reading(removed(voyage(), range(25, 25 + lost)))
    assert found.counts.get("splits_at_gaps", 0) == splits
    hours = (found.windows[4].start - np.datetime64(START, "s")).astype(int)[:, None] // 3600
    assert (hours + np.arange(-1, 5) == 10).any() == (not splits)


@pytest.mark.parametrize("spelling", [geo.wrap_degrees, float], ids=["signed", "0 to 360"])
def test_halfway_across_the_antimeridian_is_180(reading, spelling):
    rows = voyage(reports=7, minutes=60, start=HALF_PAST)
    for number, row in enumerate(rows):
        row |= {"lat": 0.5, "lon": round(float(spelling(179.5 + 0.2 * number)), 5), "cog": 90}
    found = reading(rows)
    own = found.windows[4].padded
    np.testing.assert_allclose(own.lon[0], [179.6, 179.8, -180, -179.8, -179.6, -179.4], atol=1e-4)
    assert fastest_kn(found) == pytest.approx(12, abs=0.01)
    pair = Windows(own.lat, own.lon, own.sog, own.cog, 1, own.hours(slice(None, None, -1)))
    assert np.abs(pair.features("diff")[..., 3]).max() < 1.01


def test_halfway_from_350_to_10_is_north(reading):
    rows = voyage(reports=7, minutes=60, start=HALF_PAST, cog=350)
    found = reading(changed(rows, range(3, 7), cog=10))
    assert found.windows[4].padded.cog[0].tolist() == [350, 350, 0, 10, 10, 10]


@pytest.mark.parametrize(
    "fault", [{"sog": 102.3}, {"sog": 70.8}, {"sog": ""}, {"cog": 360}, {"cog": 511}, {"cog": -1}]
)
def test_a_speed_or_course_that_is_not_available_is_missing(reading, fault):
    found = reading(changed(voyage(cog=5), {30}, **fault))
    assert content(found) == content(reading(voyage(cog=5)))
    assert found.counts["missing_speed" if "sog" in fault else "missing_course"] == 1


def test_hours_without_a_course_are_not_invented(reading):
    found = reading(changed(voyage(), range(17, 27), cog=""))
    # From 05:20 to 09:00, which the windows of 05:00 and 09:00 reach with their margins.
    assert found.counts["t4_dropped_no_speed_or_course"] == 2
    assert [start.hour for start in in_order(found).start.tolist()] == [1, 13]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"lat": 91, "lon": 181}, "no_position"),
        ({"lat": 91, "lon": 0}, "no_position"),
        ({"lon": 181}, "no_position"),
        ({"lat": 0, "lon": 0}, "no_position"),
        ({"lat": ""}, "no_position"),
        ({"timestamp": ""}, "no_time"),
        ({"timestamp": "0001-01-01 00:00:00"}, "no_time"),
        ({"mmsi": ""}, "no_vessel_id"),
        ({"mmsi": 0}, "no_vessel_id"),
        ({"mmsi": "000000000"}, "no_vessel_id"),
        ({"mmsi": "0.0"}, "no_vessel_id"),
        ({"mmsi": 123456789}, "no_vessel_id"),
        ({"mmsi": 999999999}, "no_vessel_id"),
        ({"mmsi": "Unknown"}, "no_vessel_id"),
    ],
)
def test_a_report_that_cannot_be_placed_is_dropped_and_counted(reading, fault, reason):
    found = reading(changed(voyage(), {30}, **fault))
    assert found.counts[f"dropped_{reason}"] == 1
    assert content(found) == content(reading(removed(voyage(), {30})))


def test_181_is_a_place_where_longitudes_run_to_360(reading):
    rows = (
        voyage(lon=181.0) + voyage(mmsi=2, lon=200.0) + voyage(mmsi=3, reports=1, lat=91, lon=181)
    )
    found = reading(rows)
    assert set(found.windows[4].padded.lon.ravel()) == {-179, -160}
    assert found.counts["dropped_no_position"] == 1


@pytest.mark.parametrize("strays", [{0}, {1}, {30}, {59}, {30, 31}, {30, 32}, {9, 19, 29, 39, 49}])
def test_strays_are_dropped_and_the_track_goes_on(reading, strays):
    found = reading(changed(voyage(), strays, lon=-33.0))
    assert found.counts["dropped_stray"] == len(strays)
    assert content(found) == content(reading(removed(voyage(), strays)))


def test_a_burst_of_strays_in_dense_data_is_dropped(reading):
    dense = voyage(reports=600, minutes=1)
    found = reading(changed(dense, range(300, 308), lon=-33.0))
    assert found.counts["dropped_stray"] == 8
    assert content(found) == content(reading(removed(dense, range(300, 308))))


def test_a_stray_within_reach_of_one_neighbour_is_the_one_dropped(reading):
    rows = voyage(reports=30, minutes=60)
    # 30 NM astern of the report before it, and 54 NM from the next.
    found = reading(changed(rows, {15}, lat=rows[14]["lat"] - 0.5))
    assert found.counts["dropped_stray"] == 1
    assert content(found) == content(reading(rows))


def test_reports_seconds_apart_are_allowed_their_noise(reading):
    rows = voyage()
    # 110 m in a second would be over 200 kn.
    late = timedelta(seconds=1)
    echoes = [row | {"timestamp": row["timestamp"] + late, "lon": -40.001} for row in rows]
    assert reading(rows + echoes).counts["reports_kept"] == 120


@pytest.mark.parametrize("minutes", [7, 20, 33, 100])
@pytest.mark.parametrize("degrees_apart", [0.3, 1, 8])
def test_two_ships_sharing_an_id_never_make_a_track_that_jumps(reading, minutes, degrees_apart):
    other = voyage(reports=1200 // minutes, minutes=minutes, lon=-40 + degrees_apart)
    for row in other:
        row["timestamp"] += timedelta(minutes=3)
    found = reading(voyage() + other)
    assert not np.ptp(found.windows[4].padded.lon, axis=1).any()
    dropped = found.counts.get("dropped_shared_id", 0) + found.counts.get("dropped_stray", 0)
    assert dropped == found.counts["reports_read"] - found.counts.get("reports_kept", 0) > 0


def test_an_id_that_passes_from_one_ship_to_another_makes_two_tracks(reading):
    found = reading(changed(voyage(), range(30, 60), lon=-30.0))
    assert found.counts["splits_at_jumps"] == 1
    assert {tuple(set(lon)) for lon in found.windows[4].padded.lon} == {(-40,), (-30,)}


def test_repeated_and_shuffled_rows_give_the_same_windows(reading, clean_fleet):
    rows = fleet() + fleet()[::2] + [row | {"sog": ""} for row in fleet()[::3]]
    random.Random(0).shuffle(rows)
    found = reading(rows)
    assert content(found) == clean_fleet
    assert found.counts["dropped_duplicate"] == 90 + 60


def delayed(rows, **delay):
    return [row | {"timestamp": row["timestamp"] + timedelta(**delay)} for row in rows]


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("seconds", [20, 303, 1290, 4000])
def test_late_repeats_are_dropped_and_the_ship_is_kept(reading, seconds, every):
    sailed = voyage(reports=240, minutes=2)
    repeats = delayed(sailed[:200:every], seconds=seconds)
    found = reading(sailed + repeats)
    assert (found.counts["dropped_late_repeat"], found.counts["reports_kept"]) == (
        len(repeats),
        240,
    )
    assert content(found) == content(reading(sailed))


def test_late_repeats_are_known_by_position_alone(reading):
    sailed = voyage(reports=240, minutes=2, sog="", cog="")
    found = reading(sailed + delayed(sailed[:200:3], seconds=303))
    assert content(found) == content(reading(sailed))


def test_a_ferry_that_comes_back_to_the_same_places_is_not_repeated(reading):
    out_and_back = [10.0, 10.06667, 10.13333, 10.2, 10.13333, 10.06667]
    rows = [
        row | {"lat": out_and_back[n % 6], "cog": 180 * (n % 6 > 2)}
        for n, row in enumerate(voyage())
    ]
    assert reading(rows).counts["reports_kept"] == 60


def test_a_moored_ship_keeps_its_identical_reports_around_a_stray(reading):
    moored = [row | {"lat": 10.0} for row in voyage(minutes=2, sog=0)]
    found = reading(changed(moored, {10}, lat=12.0))
    assert (found.counts["dropped_stray"], found.counts["reports_kept"]) == (1, 59)


def test_reports_that_disagree_at_one_instant_do_not_depend_on_row_order(reading):
    rows = fleet() + [row | {"cog": 7.0} for row in fleet()]
    assert content(reading(rows)) == content(reading(rows[::-1]))


def test_a_base_station_with_a_vessels_id_is_ignored(reading):
    ship = [row | {"station": "Class A"} for row in voyage()]
    mast = [row | {"lat": 11.0, "station": "Base Station"} for row in voyage(start=HALF_PAST)]
    found = reading(table(ship + mast, [*PLAIN, "Type of mobile"]))
    assert found.counts["dropped_not_a_ship"] == 60
    assert content(found) == content(reading(voyage()))


def test_a_voyage_over_several_files_is_one_track(tmp_path, clean_fleet, monkeypatch):
    rows = sorted(fleet(), key=lambda row: row["timestamp"])
    files = [save(tmp_path / f"{n}.csv", rows[n : n + 45]) for n in range(0, 180, 45)]
    # Smaller than a vessel, which must still come out whole.
    monkeypatch.setattr(sorter, "REPORTS_PER_BATCH", 25)
    monkeypatch.setattr(sorter, "REPORTS_PER_RUN", 40)
    found = read(*files[::-1], workers=3)
    assert found.counts["tracks"] == 3
    assert content(found) == clean_fleet


def test_a_vessel_keeps_the_type_that_it_states_most(reading):
    rows = changed(voyage(kind="Undefined"), {3, 4}, kind="Tanker")
    rows = changed(rows, {5}, kind="Cargo") + voyage(mmsi=2, kind="Fishing")
    found = reading(table(rows, [*PLAIN, "Ship type"]), vessel_types=["cargo", "tanker"])
    assert set(found.windows[4].vessel_type) == {"tanker"}
    assert found.counts["reports_kept"] == found.counts["dropped_vessel_type"] == 60


@pytest.mark.parametrize(
    ("west", "east", "inside"), [(-50, 0, {"1"}), (170, -170, {"2", "3"}), (-180, 176, set("123"))]
)
def test_a_region_keeps_what_is_inside_it(reading, west, east, inside):
    rows = voyage(1) + voyage(2, lon=175.0) + voyage(3, lon=-175.0) + voyage(4, lat=40.0)
    found = reading(rows, region={"south": 0, "north": 20, "west": west, "east": east})
    assert set(found.windows[4].vessel) == inside
    assert found.counts["dropped_outside_region"] == 60 * (4 - len(inside))


def test_underway_only_drops_and_counts_moored_ships_and_ships_on_land(reading):
    moored = [row | {"lat": 10.0} for row in voyage(2, sog=0.1)]
    rows = voyage(1) + moored + voyage(3, lat=20.0, lon=10.0)
    found = reading(rows, windows=WindowSettings(lengths=[4], trim_hours=0, underway_only=True))
    assert set(found.windows[4].vessel) == {"1"}
    assert found.counts["t4_dropped_not_under_way"] == found.counts["t4_dropped_on_land"] == 4


def test_a_windows_id_does_not_depend_on_the_other_windows(reading):
    alone, among = reading(fleet()[:60]).windows[4], reading(fleet()).windows[4]
    assert set(alone.id) == set(among.id[among.vessel == "219000001"])
    assert among.id.tolist() == sorted({f"{int(name, 16):016x}" for name in among.id})
