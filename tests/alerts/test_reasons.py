"""What an alert says of its ship, and the waters that alerts are kept to."""

import json

import numpy as np
import pandas as pd
import pytest

import maritad_bench as mb
from maritad_bench import geo
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.alerts.steps import Grid
from tests.alerts.fleet import Jump, Near, Speed, at, fleet, ship
from tests.alerts.test_detect import USUAL_MEETINGS, detect, meeting, pytestmark  # noqa: F401

MINUTE_40 = 20


class Marked(Jump):
    """It flags the step whose latitude it is given, whatever the ship did there."""

    def __init__(self, lat=0.0):
        self.lat = lat

    def score(self, windows):
        return np.isclose(windows.lat, self.lat, atol=2e-5, rtol=0).astype(float)


def steered(sog, cog=0.0):
    """A ship that sails as it reports, far from land."""
    sog, cog = np.broadcast_arrays(np.asarray(sog, float), cog)
    velocity = geo.velocity_kn(sog, cog)
    moved_nm = np.cumsum(np.r_[[[0, 0]], (velocity[1:] + velocity[:-1]) / 60], axis=0)
    lat, lon = geo.shifted(geo.points(40, -50), moved_nm).T
    return ship("a", sog).assign(lat=lat, lon=lon, cog=cog % 360)


def changed(reports, **values):
    reports.loc[MINUTE_40, list(values)] += list(values.values())
    return reports


def ramp(before, after, steps=3):
    return np.interp(np.arange(45), [MINUTE_40 - 1, MINUTE_40 - 1 + steps], [before, after])


@pytest.mark.parametrize(
    ("reports", "what", "words"),
    [
        (steered(ramp(12.1, 0.4)), "stopped", "Slowed from 12.1 to 0.4 kn in 6 min"),
        (steered(ramp(15, 6)), "slowed", "Slowed from 15.0 to 6.0 kn in 6 min"),
        (steered(ramp(12, 0, 1) + ramp(0, 15, 5) * (np.arange(45) > 21)), "stopped", "12.0 to 0.0"),
        (steered(ramp(3, 18)), "sped-up", "Sped up from 3.0 to 18.0 kn in 6 min"),
        (steered(12, ramp(350, 440)), "turned", "Turned 90° in 6 min, at 12.0 to 12.0 kn"),
        (steered(12, ramp(20, 200, 6)), "turned-back", "Turned 180° in 12 min"),
        (steered(12, ramp(20, 380, 6)), "circled", "Turned 360° in 12 min"),
        (steered([12] * 45), "unclear", "Made 12.0 to 12.0 kn"),
        (changed(steered([12] * 45), sog=25), "false-speed", "Reported 37.0 kn while its"),
        (changed(steered([12] * 45), sog=-12), "false-speed", "positions show 12.0 kn"),
        (changed(steered([12] * 45, 50), cog=170), "false-course", "a course of 220°"),
        (changed(steered([12] * 45), lon=0.01), "false-position", "0.46 NM from where a steady"),
        (changed(steered([12] * 45), lat=-0.005), "late-report", "time were 90 s out"),
    ],
)
def test_the_reason_is_measured_from_the_reports(reports, what, words):
    alert = detect(Marked, reports, settings={"lat": reports.lat[MINUTE_40]}).iloc[0]
    assert alert.what == what and words in alert.reason
    assert alert.data_fault == what.startswith(("false", "late"))
    # Cape Race, in Newfoundland, is at 46.66 N 53.07 W.
    assert 405 < alert.land_nm < 425 and alert.reason.endswith(" NM from land.")


def test_a_close_pass_names_the_other_ship():
    ships = meeting("", 0.1)
    ships["name"] = ships.mmsi.str.upper()
    alert = detect(Near, ships, fit_on=USUAL_MEETINGS).iloc[0]
    assert alert.what == "close-pass"
    assert f"Came within 0.10 NM of {alert.partner.upper()} at" in alert.reason


def test_an_alert_has_the_ships_name_and_its_status_then():
    reports = ship("a", [12] * 20 + [2] * 20).assign(name="ÆGIR", status=[0] * 20 + [2] * 20)
    named, bare = detect(Jump, reports, ship("b", [12] * 20 + [5] * 20, lon=-40)).itertuples()
    assert (named.name, named.status) == ("ÆGIR", "not under command")
    assert pd.isna(bare.name) and pd.isna(bare.status)


def test_a_fragment_raises_no_alert_and_is_counted():
    alerts = detect(Jump, ship("a", [30, 2, 30]), ship("b", [12] * 30))
    assert alerts.empty
    assert [n for why, n in alerts.attrs["not_scored"].items() if "to judge" in why] == [1]


def test_a_detector_gets_the_window_that_it_asks_for():
    class Long(Jump):
        window_minutes = 60

        def fit(self, windows):
            assert windows.shape[1] == 32

    assert detect(Long, ship("a", [12] * 20 + [2] * 20)).peak.tolist() == [at(40)]


def test_a_stated_gap_is_kept_even_at_three_steps():
    assert Grid.of(1, WindowSettings(step_minutes=1, gap_hours=0.05)).gap_hours == 0.05
    assert Grid.of(1, WindowSettings(step_minutes=1)).gap_hours == 10 / 60


BOX = (-58.2, 39, -55.8, 42)
RING = [[-58.2, 39], [-55.8, 39], [-55.8, 42], [-58.2, 42], [-58.2, 39]]


@pytest.fixture(scope="module")
def everywhere():
    return mb.detect(Speed, fleet(20, noise=1), alert_rate=2000)


@pytest.mark.parametrize("given_as", ["box", "file", "recipe"])
def test_a_region_limits_the_alerts_and_not_the_threshold(everywhere, given_as, tmp_path):
    geometry = {"type": "Polygon", "coordinates": [RING]}
    (tmp_path / "bay.json").write_text(json.dumps({"type": "Feature", "geometry": geometry}))
    sides = "region = {{ west = {}, south = {}, east = {}, north = {} }}".format(*BOX)
    (tmp_path / "bay.toml").write_text(f"[source]\n{sides}\n")
    how = {
        "box": {"region": BOX},
        "file": {"region": tmp_path / "bay.json"},
        "recipe": {"recipe": tmp_path / "bay.toml"},
    }[given_as]
    inside = everywhere[everywhere.lon.between(BOX[0], BOX[2])].reset_index(drop=True)
    assert 0 < len(inside) < len(everywhere)
    alerts = mb.detect(Speed, fleet(20, noise=1), alert_rate=2000, **how)
    pd.testing.assert_frame_equal(alerts, inside)
    assert alerts.attrs["ship_days"] == pytest.approx(everywhere.attrs["ship_days"] / 4)


def test_a_box_may_cross_the_antimeridian_and_a_polygon_may_have_a_hole():
    ships = [ship(lon, [12] * 20 + [2] * 20, lon=lon) for lon in (179, -179, 170, -57)]
    assert set(detect(Jump, *ships, region="178,39,-178,42").vessel) == {"179", "-179"}
    hole = [[-57.1, 39.5], [-56.9, 39.5], [-56.9, 41], [-57.1, 41]]
    assert detect(Jump, *ships, region={"type": "Polygon", "coordinates": [RING, hole]}).empty


@pytest.mark.parametrize(
    ("region", "said"),
    [
        ("bay.json", "neither a file nor a box"),
        ("37.3,-123.2,38.3,-121.8", "south"),
        ({"type": "Point", "coordinates": [0, 0]}, "no GeoJSON Polygon"),
        ({"type": "Polygon", "coordinates": [np.multiply(RING, 1e4).tolist()]}, "EPSG:4326"),
    ],
)
def test_a_bad_region_is_refused(region, said):
    with pytest.raises(mb.MaritadError, match=said):
        detect(Jump, fleet(), region=region)


def test_a_rate_far_over_the_one_asked_is_said():
    notes = detect(Jump, ship("a", [12, 12, 12, 2] * 10)).attrs["notes"]
    assert any("over twice the 10 asked" in note for note in notes)
    assert not any(
        "over twice" in note for note in detect(Jump, ship("a", [12] * 40)).attrs["notes"]
    )
