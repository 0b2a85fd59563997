"""A detector of what ships do: losing way, drifting, stopping dead, circling and turning back.

Scores are in knots of lost way. Velocities are complex numbers here: east + north * 1j.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.geo import Floats
from maritad_bench.windows import UNDER_WAY_KN, Windows

Velocities: TypeAlias = NDArray[np.complexfloating[Any, Any]]

# A ship is on passage if it has held its speed for this long.
PASSAGE_MINUTES, STEADINESS_POWER = 60, 4
# More speed than the first is no more to lose. Above the second, most craft are light ones.
FULL_SPEED_KN, LIGHT_CRAFT_KN = 12, 15
# To lose this share of its way is to lose it all, since wind and current keep a ship moving.
WHOLE_LOSS = 0.8
# A loss that takes this long counts half. Ships berth and anchor slowly, and do so near land.
SUDDEN_MINUTES, SUDDEN_MINUTES_PER_NM = 3, 0.4
STEPS_BACK = (1, 2, 3, 4, 6, 8, 12, 16)
# Each is measured over so long on both sides of a step.
PROGRESS_MINUTES, WANDERING_MINUTES = 15, 60
# Berths lie inshore, and most anchorages short of open water.
INSHORE_NM, OPEN_WATER_NM = 3, 12
BANDS_NM = (INSHORE_NM, OPEN_WATER_NM)
# Where this share of the traffic idles, as on fishing grounds and oil fields, idling counts half.
RARE_SHARE, FEWEST_STEPS = 0.03, 1000
STILL_KN = 0.1


class Lookout:
    """The way that a ship loses: suddenly on passage, or by idling and wandering in open water.

    Its positions and its reported speed and course must both show the loss. Of a place it knows
    only the distance from land. Of a pair it scores the own ship.
    """

    window_minutes = 96

    def fit(self, windows: Windows) -> None:
        """Learn the traffic's usual progress and how rarely it idles, by distance from land."""
        progress = Motion(windows).progress_kn()
        band = np.digitize(geo.distance_to_land_nm(windows.lat, windows.lon), BANDS_NM)
        # Inshore, lying still is routine. A band with little traffic goes by the one inside it.
        self.usual_kn, self.rarity = np.ones(len(BANDS_NM) + 1), np.zeros(len(BANDS_NM) + 1)
        for each in range(1, len(BANDS_NM) + 1):
            if len(found := progress[band == each]) >= FEWEST_STEPS:
                self.usual_kn[each:] = usual_kn = max(float(np.median(found)), UNDER_WAY_KN)
                self.rarity[each:] = 1 / (1 + (np.mean(found < usual_kn / 2) / RARE_SHARE) ** 2)

    def score(self, windows: Windows) -> Floats:
        motion, land_nm = Motion(windows), geo.distance_to_land_nm(windows.lat, windows.lon)
        band = np.digitize(land_nm, BANDS_NM)
        idling = np.maximum(1 - motion.progress_kn() / self.usual_kn[band], 0) ** 2
        adrift_kn = FULL_SPEED_KN * self.rarity[band] * (idling + motion.wandering()) / 2
        return adrift_kn + motion.sudden_loss_kn(land_nm)


class Motion:
    """(N, T) velocities: as reported, and as sailed on the legs before and after each step."""

    def __init__(self, windows: Windows) -> None:
        position = windows.position
        legs = geo.offset_nm(position[:, :-1], position[:, 1:]) / windows.step_hours
        sailed = np.pad(as_complex(legs), [(0, 0), (1, 1)], mode="edge")
        self.arriving, self.leaving = sailed[:, :-1], sailed[:, 1:]
        self.made_good = (self.arriving + self.leaving) / 2
        self.reported = as_complex(windows.velocity_kn)
        self.minutes = windows.step_hours * 60

    def steps_in(self, minutes: float) -> int:
        return max(1, round(minutes / self.minutes))

    def progress_kn(self) -> Floats:
        """The mean velocity, by positions or by reports, whichever is more. A circle makes none."""
        reach = self.steps_in(PROGRESS_MINUTES)
        sailed = mean_over(self.made_good, reach - 1, reach - 1)
        return np.maximum(abs(sailed), abs(mean_over(self.reported, reach, reach)))

    def wandering(self) -> Floats:
        """The course's angular deviation in radians, by positions or reports, whichever is less."""
        reach, wasted = self.steps_in(WANDERING_MINUTES), []
        sailed = without_spikes(self.made_good.real) + 1j * without_spikes(self.made_good.imag)
        for velocity in (sailed, self.reported):
            speed, net = (abs(mean_over(each, reach, reach)) for each in (abs(velocity), velocity))
            # The added knot keeps the noise of a ship at rest from counting.
            wasted.append(np.maximum(speed - net, 0) / (speed + 1))
        return np.sqrt(2 * mean_over(np.minimum(*wasted), reach // 2, reach // 2))

    def sudden_loss_kn(self, land_nm: Floats) -> Floats:
        """The worst loss of way since an earlier step at which the ship was on passage."""
        ahead = self.arriving / np.maximum(abs(self.arriving), 1e-6)
        cruising, at_stake = self.passage_kn(ahead)
        fastest = np.maximum(np.maximum(abs(self.arriving), abs(self.leaving)), STILL_KN)
        sudden_minutes = SUDDEN_MINUTES + SUDDEN_MINUTES_PER_NM * np.minimum(land_nm, OPEN_WATER_NM)
        worst = np.zeros(ahead.shape)
        for back in (each for each in STEPS_BACK if each < ahead.shape[1]):
            then, now = np.s_[:, :-back], np.s_[:, back:]
            witnesses = self.reported, self.arriving, self.leaving
            said, *legs = (way_kn(each[now], ahead[then]) for each in witnesses)
            lost = 1 - np.maximum(said, np.minimum(*legs)) / cruising[then]
            lost_kn = at_stake[then] * np.clip(lost / WHOLE_LOSS, 0, 1)
            # A leg much faster than the ship was sailing is a false position.
            believed = np.minimum(1.2 * cruising[then] / fastest[now], 1) ** 2
            suddenness = 1 / (1 + back * self.minutes / sudden_minutes[now])
            worst[now] = np.maximum(worst[now], lost_kn * believed * suddenness)
        return worst

    def passage_kn(self, ahead: Velocities) -> tuple[Floats, Floats]:
        """The speed that the ship has held up to each step, and what losing it would count for."""
        before = max(2, self.steps_in(PASSAGE_MINUTES) - 1)
        # A leg's speed is believed as far as the report and the leg before it agree.
        earlier = np.c_[self.arriving[:, :1], self.arriving[:, :-1]]
        witnesses = self.reported, self.arriving, earlier
        speed = np.minimum.reduce([way_kn(each, ahead) for each in witnesses])
        mean = mean_over(speed, before, 0)
        cruising = np.maximum(np.minimum(speed, mean), STILL_KN)
        # 1 for a constant speed. Work boats, which stop and start all day, come near 0.
        steadiness = mean / np.sqrt(mean_over(abs(self.reported) ** 2, before, 0) + STILL_KN**2)
        heaviness = np.minimum(LIGHT_CRAFT_KN / cruising, 1) ** 2
        at_stake = np.minimum(cruising, FULL_SPEED_KN) * heaviness * steadiness**STEADINESS_POWER
        # It takes two legs to show a passage.
        at_stake[:, :2] = 0
        return cruising, at_stake


def as_complex(vectors: geo.Vectors) -> Velocities:
    return (vectors[..., 0] + 1j * vectors[..., 1]).astype(np.complex64)


def way_kn(velocity: Velocities, ahead: Velocities) -> Floats:
    """A speed counts for 3/4 after a turn of 90 degrees, and for nothing after a turn back."""
    speed = abs(velocity)
    cosine = (velocity * ahead.conj()).real / np.maximum(speed, 1e-6)
    return speed * (1 - ((1 - cosine) / 2) ** 2)


def without_spikes(values: Floats) -> Floats:
    """(N, T): the median of each step and its two neighbours."""
    padded = np.pad(values, [(0, 0), (1, 1)], mode="edge")
    beside = padded[:, :-2], padded[:, 2:]
    return np.clip(values, np.minimum(*beside), np.maximum(*beside))


def mean_over(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """(N, T): the mean from so many steps before to so many after, within the window."""
    steps = np.arange(values.shape[1])
    first, end = np.maximum(steps - before, 0), np.minimum(steps + after + 1, len(steps))
    # In single precision, the sums' rounding would pass for wandering.
    sums = np.pad(values.cumsum(axis=1, dtype=np.result_type(values, np.float64)), [(0, 0), (1, 0)])
    return (sums[:, end] - sums[:, first]) / (end - first)
