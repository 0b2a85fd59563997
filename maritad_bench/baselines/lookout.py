"""A detector of what ships do: losing way, drifting, stopping dead, circling and turning back.

Scores are in knots of lost way. Velocities are complex numbers here: east + north * 1j.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.geo import Floats
from maritad_bench.windows import Windows

Velocities: TypeAlias = NDArray[np.complexfloating[Any, Any]]

# A ship is on passage if it has held its speed and course for this long.
PASSAGE_MINUTES = 60
STEADINESS_POWER = 6
# More speed than the first is no more to lose. Above the second, most craft are light ones.
FULL_SPEED_KN, LIGHT_CRAFT_KN = 12, 15
# A loss that takes this long counts half. Ships berth and anchor slowly, and do so near land.
SUDDEN_MINUTES, SUDDEN_MINUTES_PER_NM = 3, 0.25
STEPS_BACK = (1, 2, 3, 4, 6, 8, 12, 16)
# Progress is measured over this long on each side of a step, so a circle makes none.
PROGRESS_MINUTES = 15
BANDS_NM = (3, 12, 50)
SLOWEST_SHARE, FEWEST_STEPS = 0.1, 1000
STILL_KN = 0.1


class Lookout:
    """The way that a ship loses: suddenly after a steady passage, or by idling in open water.

    Its positions and its reported speed and course must both show the loss. Of a place it knows
    only the distance from land. Of a pair it scores the own ship.
    """

    window_minutes = 96

    def fit(self, windows: Windows) -> None:
        """Learn the progress that nine tenths of the traffic make, by distance from land."""
        progress = progress_kn(windows)
        band = np.digitize(geo.distance_to_land_nm(windows.lat, windows.lon), BANDS_NM)
        # Inshore, lying still is routine. A band with little traffic goes by the one inside it.
        self.least_kn = np.zeros(len(BANDS_NM) + 1)
        for each in range(1, len(self.least_kn)):
            if len(found := progress[band == each]) >= FEWEST_STEPS:
                self.least_kn[each:] = np.quantile(found, SLOWEST_SHARE)

    def score(self, windows: Windows) -> Floats:
        land_nm = geo.distance_to_land_nm(windows.lat, windows.lon)
        least_kn = self.least_kn[np.digitize(land_nm, BANDS_NM)]
        idling_kn = np.maximum(least_kn - progress_kn(windows), 0)
        return idling_kn + sudden_loss_kn(windows, land_nm)


def progress_kn(windows: Windows) -> Floats:
    """(N, T): the mean velocity around each step, by positions or by reports, whichever is more."""
    reported, arriving, leaving = velocities(windows)
    reach = max(1, round(PROGRESS_MINUTES / 60 / windows.step_hours))
    sailed = mean_over((arriving + leaving) / 2, reach - 1, reach - 1)
    return np.maximum(abs(sailed), abs(mean_over(reported, reach, reach)))


def sudden_loss_kn(windows: Windows, land_nm: Floats) -> Floats:
    """(N, T): the worst loss of way since an earlier step at which the ship was on passage."""
    reported, arriving, leaving = velocities(windows)
    minutes, length = windows.step_hours * 60, windows.shape[1]
    memory = max(3, round(PASSAGE_MINUTES / minutes))

    ahead = arriving / np.maximum(abs(arriving), 1e-6)
    # A leg's speed is believed as far as the report and the leg before it agree.
    earlier = np.c_[arriving[:, :1], arriving[:, :-1]]
    speed = np.minimum.reduce([way_kn(each, ahead) for each in (arriving, reported, earlier)])
    cruising = np.maximum(np.minimum(speed, mean_over(speed, memory - 1, 0)), STILL_KN)
    # 1 for a constant velocity. Work boats, which stop and turn all day, come near 0.
    effort = np.sqrt(mean_over(abs(reported) ** 2, memory - 1, 0) + STILL_KN**2)
    steadiness = (abs(mean_over(speed * ahead, memory - 1, 0)) / effort) ** STEADINESS_POWER
    heaviness = np.minimum(LIGHT_CRAFT_KN / cruising, 1) ** 2
    at_stake = np.minimum(cruising, FULL_SPEED_KN) * heaviness * steadiness

    fastest = np.maximum(np.maximum(abs(arriving), abs(leaving)), STILL_KN)
    sudden_minutes = SUDDEN_MINUTES + SUDDEN_MINUTES_PER_NM * land_nm
    worst = np.zeros(windows.shape)
    for back in (each for each in STEPS_BACK if each < length):
        then, now = np.s_[:, :-back], np.s_[:, back:]
        said, *legs = (way_kn(each[now], ahead[then]) for each in (reported, arriving, leaving))
        lost = np.maximum(1 - np.maximum(said, np.minimum(*legs)) / cruising[then], 0)
        # A leg much faster than the ship was sailing is a false position.
        believed = np.minimum(1.2 * cruising[then] / fastest[now], 1) ** 2
        # A few steps at the start of a window are weak evidence of a passage.
        seen = np.arange(length - back)
        shown = np.sqrt(
            seen / (seen + 2) * np.minimum((seen + 1) / np.minimum(seen + back, memory), 1)
        )
        suddenness = 1 / (1 + back * minutes / sudden_minutes[now])
        worst[now] = np.maximum(worst[now], at_stake[then] * shown * lost * believed * suddenness)
    return worst


def velocities(windows: Windows) -> tuple[Velocities, Velocities, Velocities]:
    """(N, T) each: as reported, and as sailed on the legs before and after each step."""
    position = windows.position
    legs = geo.offset_nm(position[:, :-1], position[:, 1:]) / windows.step_hours
    sailed = np.pad(legs @ [1, 1j], [(0, 0), (1, 1)], mode="edge")
    return windows.velocity_kn @ [1, 1j], sailed[:, :-1], sailed[:, 1:]


def way_kn(velocity: Velocities, ahead: Velocities) -> Floats:
    """A speed counts for 3/4 after a turn of 90 degrees, and for nothing after a turn back."""
    speed = abs(velocity)
    cosine = (velocity * ahead.conj()).real / np.maximum(speed, 1e-6)
    return speed * (1 - ((1 - cosine) / 2) ** 2)


def mean_over(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """(N, T): the mean from so many steps before to so many after, within the window."""
    steps = np.arange(values.shape[1])
    first, end = np.maximum(steps - before, 0), np.minimum(steps + after + 1, len(steps))
    sums = np.pad(np.cumsum(values, axis=1), [(0, 0), (1, 0)])
    return (sums[:, end] - sums[:, first]) / (end - first)
