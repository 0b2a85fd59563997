from dataclasses import replace

import numpy as np
import pytest

import maritad_bench as mb
from maritad_bench import geo
from maritad_bench.baselines.lookout import Lookout
from maritad_bench.windows import Windows, rounded

OCEAN, OTHER_OCEAN, HARBOUR = (-30, 85), (45, 179.95), (37.80, -122.39)
STEPS = np.arange(48)
AFTER = STEPS >= 30
# On a day of coastal traffic, the default rate puts the threshold at about 4.
ALERT, ROUTINE = 4, 2
every_step = pytest.mark.parametrize("minutes", [1, 2, 15, 60])


def sailed(sog, cog=270, minutes=2, to=OCEAN):
    """A ship that sails as it reports, and ends at a given place."""
    sog, cog, _ = np.broadcast_arrays(sog, cog, STEPS)
    velocity = geo.velocity_kn(sog, cog)
    legs = (velocity[:-1] + velocity[1:]) / 2 * minutes / 60
    track = [geo.points(*to)]
    for leg in legs[::-1]:
        track.insert(0, geo.shifted(track[0], -leg))
    lat, lon = np.array(track).T
    return rounded(lat[None], lon[None], sog[None], cog[None], minutes / 60)


def fitted(minutes=2, speeds=(10, 12, 14)):
    lookout = Lookout()
    ships = [sailed(speed, minutes=minutes) for speed in speeds] * 10
    channels = ([getattr(ship, name)[0] for ship in ships] for name in ("lat", "lon", "sog", "cog"))
    lookout.fit(Windows(*channels, minutes / 60))
    return lookout


def peak(ship, **fleet):
    return fitted(round(ship.step_hours * 60), **fleet).score(ship).max()


def test_it_passes_the_check():
    mb.check(Lookout)


@every_step
@pytest.mark.parametrize(
    ("sog", "cog"),
    [
        (np.where(AFTER, 0, 12.5), 270),
        (np.interp(STEPS, [29, 36], [12.5, 1]), 270),
        (12.5, np.where(AFTER, 90, 270)),
        (12.5, 270 + 90 * np.cumsum(AFTER)),
    ],
    ids=["stopping dead", "losing way", "turning back", "circling"],
)
def test_a_manoeuvre_scores_and_the_passage_before_it_does_not(sog, cog, minutes):
    scores = fitted(minutes).score(sailed(sog, cog, minutes))[0]
    assert scores[AFTER].max() > ALERT and scores.argmax() >= 29
    # Wandering is measured over an hour and a half on each side.
    assert scores[30 - max(16, 100 / minutes) > STEPS].max(initial=0) < 0.3


@every_step
def test_a_drift_scores_throughout_unless_the_fitted_traffic_idles_too(minutes):
    drift = sailed(1, minutes=minutes)
    assert fitted(minutes).score(drift).min() > 5
    assert peak(drift, speeds=(0.5, 12, 14)) < 0.3


@every_step
@pytest.mark.parametrize("false_speed", [0, 60])
@pytest.mark.parametrize("steps", [1, 10])
def test_a_false_speed_is_no_manoeuvre(false_speed, steps, minutes):
    ship = sailed(12, minutes=minutes)
    sog = np.where(np.isin(STEPS, range(30, 30 + steps)), false_speed, ship.sog)
    assert peak(replace(ship, sog=sog)) < 0.3


def test_a_false_speed_on_a_moored_ship_is_no_manoeuvre():
    assert peak(replace(sailed(0, to=HARBOUR), sog=np.where(AFTER, 0, 12.0)[None])) < 0.3


@every_step
@pytest.mark.parametrize("shown", [[29], [29, 29, 29], [25], [40]])
def test_a_late_report_or_a_false_position_is_no_manoeuvre(shown, minutes):
    ship, order = sailed(12, minutes=minutes), STEPS.copy()
    order[30 : 30 + len(shown)] = shown
    assert peak(replace(ship, lat=ship.lat[:, order], lon=ship.lon[:, order])) < 0.3


def test_a_false_position_is_no_manoeuvre_where_speeds_come_from_positions():
    ship = sailed(12)
    lon = ship.lon + 0.1 * (STEPS == 30)
    velocity = geo.central_velocity_kn(geo.points(ship.lat, lon), ship.step_hours)
    derived = geo.length(velocity), geo.course_degrees(velocity), ship.step_hours
    assert peak(Windows(ship.lat[:, 1:-1], lon[:, 1:-1], *derived)) < ROUTINE / 2


def test_berthing_is_routine_and_the_same_stop_at_sea_or_from_full_speed_is_not():
    slowing = np.interp(STEPS, [20, 40], [12, 0])
    berthing = peak(sailed(slowing, to=HARBOUR))
    assert berthing < ROUTINE
    assert peak(sailed(slowing, to=OCEAN)) > 3 * berthing
    assert peak(sailed(np.where(AFTER, 0, 12), to=HARBOUR)) > 3 * berthing


def test_anchoring_off_a_port_is_routine():
    assert peak(sailed(np.interp(STEPS, [15, 40], [12, 0]), 0, to=(29.25, -94.6))) < ROUTINE


def test_getting_under_way_is_routine():
    assert peak(sailed(np.where(AFTER, 18, 0), 180, to=HARBOUR)) < 0.3


def test_a_boat_that_stops_all_day_scores_less_than_one_on_passage():
    working, on_passage = (
        fitted(speeds=(0, 12, 14)).score(sailed(np.where(stopped, 0, 12)))[0, AFTER].max()
        for stopped in (AFTER | (STEPS % 10 < 5), AFTER)
    )
    assert working < on_passage / 4


@every_step
@pytest.mark.parametrize("place", [OTHER_OCEAN, HARBOUR, (56, 3), (80, 0)])
def test_unfamiliar_waters_alone_never_raise_a_score(place, minutes):
    rng = np.random.default_rng(0)
    sog, cog = 12 + rng.normal(0, 0.2, 48), 270 + np.cumsum(rng.normal(0, 2, 48))
    at_home, moved = (sailed(sog, cog, minutes, to) for to in (OCEAN, place))
    assert peak(moved) <= peak(at_home) + 0.05
