"""What is scored, and what becomes an alert."""

import numpy as np
import pandas as pd
import pytest

import maritad_bench as mb
from maritad_bench.ais import sorter
from maritad_bench.alerts import records, scoring
from tests.alerts.fleet import Jump, Near, OneLength, Speed, Stranger, Taught, at, fleet, ship

pytestmark = pytest.mark.filterwarnings("ignore:.*too few:RuntimeWarning")
CALM = fleet()


def detect(detector, *traffic, **options):
    return mb.detect(detector, pd.concat(traffic), **{"step_minutes": 2, "fit_on": CALM} | options)


def peaks(alerts):
    return {(row.vessel, (row.peak - at(0)).total_seconds() / 60) for row in alerts.itertuples()}


def test_a_jump_is_found_at_every_step_of_a_track_on_land_or_slow():
    # Ship n slows at its step n: at each place in a window, and at both ends of the track.
    inland = [ship(f"s{n}", [9] * n + [4] * (30 - n), lat=48, lon=2 + n / 9) for n in range(1, 30)]
    creeping = ship("slow", [1.2] * 20 + [0] * 200)
    alerts = detect(Jump, *inland, creeping)
    assert peaks(alerts) == {(f"s{n}", 2 * n) for n in range(1, 30)} | {("slow", 40)}
    assert list(alerts.columns[:9]) == [
        "vessel",
        "kind",
        "start",
        "end",
        "peak",
        "lat",
        "lon",
        "score",
        "rate",
    ]
    # The stop is scored for one window, and counts for no ship-days.
    assert alerts.attrs["steps_scored"] == 29 * 30 + 20 + 12
    assert alerts.attrs["ship_days"] == pytest.approx((29 * 30 + 20) * 2 / 1440)


def test_flagged_steps_in_a_row_are_one_alert():
    sog = np.full(40, 12.0)
    sog[[10, 11, 12, 14]] = 15, 18, 16, 17
    track = ship("fast", sog, lat=10, lon=179.95, course=90)
    first, second = detect(Speed, track).itertuples()
    assert (first.start, first.peak, first.end, first.score) == (at(20), at(22), at(24), 18)
    assert (first.lat, first.lon) == pytest.approx((10, track.lon[11]), abs=2e-5)
    assert (second.start, second.end, second.kind) == (at(28), at(28), "motion")


def test_a_stop_without_a_course_is_scored():
    track = ship("stops", [10] * 20 + [0] * 20, course=45)
    track.loc[20:, "cog"] = 360
    assert peaks(detect(Jump, track)) == {("stops", 40)}


SHORT = [ship(f"of{n}", [12] * (n - 1) + [5], lon=-20 - n) for n in (1, 2, 5, 6, 9)]


def test_short_tracks_are_scored_whole_and_the_shortest_are_counted():
    alerts = detect(Jump, *SHORT)
    assert peaks(alerts) == {("of6", 10), ("of9", 16)}
    assert alerts.attrs["not_scored"] == {
        "tracks too short to judge, with under 6 reports or steps": 3
    }


def test_a_detector_of_one_length_is_fitted_again_for_short_tracks():
    alerts = detect(OneLength, *SHORT)
    assert peaks(alerts) == {("of6", 10), ("of9", 16)}
    assert alerts.score.tolist() == pytest.approx([7 * 12 + 12] * 2, rel=1e-4)


def test_spoofed_positions_are_alerts():
    stray, moved, moored = (ship(name, [12] * 60) for name in ("stray", "moved", "moored"))
    stray.loc[30, "lat"] += 1
    moved.loc[30:, "lat"] += 0.5
    moored = moored.assign(sog=0.0, lat=40.0, cog=np.arange(60))
    moored.loc[10, "lat"] = 42
    sparse = ship("sparse", [12] * 2, every=30)
    sparse.loc[1, "lat"] += 3
    twins = [ship("twins", [12] * 30), ship("twins", [12] * 30, lat=45, start=1)]
    alerts = detect(Jump, stray, moved, moored, sparse, *twins).set_index("vessel")
    assert alerts.kind.to_dict() == dict.fromkeys(
        ["stray", "moved", "moored", "sparse"], "jump"
    ) | {"twins": "shared-id"}
    assert alerts.lat["stray"] == pytest.approx(stray.lat[30])
    assert alerts.peak[["stray", "moved", "moored"]].tolist() == [at(60), at(60), at(20)]
    assert alerts.score["moored"] == pytest.approx(120)
    assert (alerts.start["twins"], alerts.end["twins"]) == (at(0), at(59))


def test_the_threshold_is_set_on_vessels_that_were_not_fitted_on():
    # Every held-out step scores over 1. Set on the fitted ships, it would flag all of them.
    alerts = detect(Stranger, fleet(noise=1), fit_on=None)
    assert 1 <= len(alerts) <= 2 and (alerts.score > 1).all() and (alerts.start == alerts.end).all()


def test_each_type_gets_the_rate_that_is_asked_for():
    def traffic(seed):
        steady = fleet(40, 600, 0.3, seed=seed, every=10, lat=-60)
        lively = fleet(40, 600, 2, first=244_000_000, seed=seed + 1, every=10, lat=-59, kind=52)
        return pd.concat([steady, lively])

    low, high = (
        detect(Jump, traffic(2), fit_on=traffic(0), step_minutes=10, alert_rate=rate)
        for rate in (20, 100)
    )
    days = 40 * 600 * 10 / 1440
    for alerts in high.vessel_type.value_counts()[["cargo", "tug"]]:
        assert 60 < 100 * alerts / days < 130
    # An alert's rate is the rate at which it first appears.
    assert len(low) and peaks(high[high.rate <= 20]) <= peaks(low)
    assert high.rate.max() <= 100 and len(high[high.rate <= 20]) >= len(low) - 2


def test_too_few_vessels_for_the_rate_is_said():
    with pytest.warns(RuntimeWarning, match="0.833 ship-days, are too few for a rate of 10"):
        assert detect("constant", CALM, fit_on=None).empty
    with pytest.warns(RuntimeWarning, match="too few vessels to hold any out"):
        assert peaks(detect(Jump, ship("only", [9] * 20 + [3] * 9), fit_on=None)) == {("only", 40)}


@pytest.mark.parametrize("every, step", [(0.25, 1), (1.5, 2), (12, 15), (61, 60)])
def test_the_step_is_picked_from_the_reports_under_way(every, step, capsys):
    moored = [ship(f"m{n}", [0] * 50, every=180) for n in range(9)]
    alerts = mb.detect(Jump, [fleet(4, every=every, lat=-40), *moored])
    assert alerts.attrs["step_minutes"] == step
    assert f"The step is {step} min, since" in capsys.readouterr().err


def meeting(number, miss_nm, lon=-40.0, start=0):
    """Two ships that pass head-on 40 minutes after the start."""
    east = miss_nm / 60 / np.cos(np.radians(40 + 8 / 60))
    return pd.concat(
        [
            ship(f"north{number}", [12] * 41, lon=lon, start=start),
            ship(f"south{number}", [12] * 41, 40 + 16 / 60, lon + east, 180, kind=52, start=start),
        ]
    )


USUAL_MEETINGS = pd.concat([meeting(n, 0.5 + n / 20, lon=-40 + n) for n in range(20)])


def test_neighbours_are_scored_as_pairs_across_periods_and_the_antimeridian(monkeypatch):
    traffic = [
        meeting("-close", 0.1, lon=179.999),
        meeting("-wide", 1.8),
        meeting("-apart", 2.2, lon=-30),
        # Through the same water, but an hour later.
        ship("later", [12] * 41, lon=-30, start=60),
    ]
    whole = detect(Near, *traffic, fit_on=USUAL_MEETINGS)
    (alert,) = whole.itertuples()
    assert (alert.vessel, alert.partner) == ("north-close", "south-close")
    assert (alert.kind, alert.peak) == ("encounter", at(40))
    assert np.exp(-alert.score) == pytest.approx(0.1, abs=0.002)
    # They close at 0.8 NM a step: 5 steps within 2 NM for one pair, and 3 for the other.
    assert whole.attrs["steps_scored"] == 2 * (5 + 3)
    assert whole.attrs["not_scored"] == {"steps with no neighbour in range": 7 * 41 - 16}

    monkeypatch.setattr(scoring, "STEPS_PER_PERIOD", 20)
    in_periods = detect(Near, *traffic, fit_on=USUAL_MEETINGS)
    pd.testing.assert_frame_equal(in_periods, whole)
    assert in_periods.attrs == whole.attrs


def test_batches_threads_and_row_order_change_nothing(monkeypatch):
    traffic = fleet(12, noise=1)
    whole = detect("iforest", traffic, fit_on=None, alert_rate=2000, workers=1)
    monkeypatch.setattr(sorter, "REPORTS_PER_BATCH", 300)
    monkeypatch.setattr(records, "ROWS_PER_BATCH", 300)
    shuffled = traffic.sample(frac=1, random_state=0).set_index("time")
    batched = detect("iforest", shuffled, fit_on=None, alert_rate=2000, workers=3)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(batched, whole)


def test_a_release_fits_a_supervised_detector_at_its_own_step(demo_release, capsys):
    hourly = ship("hourly", [14] * 20 + [2] * 10, every=60, lat=-30)
    alerts = mb.detect(Taught, hourly, fit_on=demo_release)
    assert peaks(alerts) == {("hourly", 1200)}
    assert "The step is 60 min" in capsys.readouterr().err
    with pytest.raises(mb.MaritadError, match=r"a step of 60 min.*Use --step-minutes 60"):
        mb.detect(Jump, hourly, fit_on=demo_release, step_minutes=2)
    with pytest.raises(mb.MaritadError, match="supervised, and needs the labels of a release"):
        mb.detect(Taught, hourly)


@pytest.mark.parametrize(
    "options, said",
    [
        ({"alert_rate": 0}, "alert_rate: Input should be greater than 0"),
        ({"alert_rate": float("nan")}, "alert_rate: Input should be a finite number"),
        ({"step_minutes": 0.5}, "step_minutes"),
        ({"range_nm": 1}, "Add --pairs"),
        ({"config": "a2-t12-r05"}, "Name one with --fit-on"),
        ({"fit_on": "nowhere.csv"}, "No file or folder matches nowhere.csv"),
        ({"fit_on": ship("moored", [0] * 30)}, "No ship makes 1 kn"),
        ({"pairs": True}, "No two ships under way stay within 2 NM"),
        ({"out": __file__}, "Could not write in"),
    ],
)
def test_what_cannot_work_is_refused(options, said):
    with pytest.raises(mb.MaritadError, match=said):
        detect(Jump, CALM, **options)
