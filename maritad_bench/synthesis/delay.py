"""What stops and turn-backs share: a ship leaves off sailing its track for a run of reports, and
then sails on along it, late and moved. The legs into and out of the run share one real leg."""

from dataclasses import dataclass

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, limits
from maritad_bench.synthesis.kind import Faults, Stored
from maritad_bench.windows import CHANNELS, Windows, differs, rounded

# A ship that was hardly moving has no way to lose, and no course to leave.
LEAST_WAY_KN = 3.0
ATTEMPTS = 8


def run_lengths(length: int) -> range:
    """From a sixth to two thirds of the window."""
    return range(-(-length // 6), 2 * length // 3 + 1)


@dataclass(frozen=True, eq=False)
class Delay:
    """The run in each of N clean windows: the `k` reports from `start` on."""

    clean: Windows
    start: Ints
    k: Ints

    @classmethod
    def drawn(cls, clean: Windows, draws: Draws, name: str) -> "Delay":
        """A report under way comes before it, and it may last to the window's end."""
        length = clean.shape[1]
        lengths = run_lengths(length)
        k = lengths.start + draws.integers(f"{name}/length", len(lengths))
        return cls(clean, 1 + (draws.uniform(f"{name}/hour") * (length - k)).astype(np.int64), k)

    @classmethod
    def of(cls, stored: Stored) -> "Delay":
        labels = stored.labels
        return cls(stored.clean, np.maximum(labels.argmax(axis=1), 1), labels.sum(axis=1))

    def __getitem__(self, rows: Ints) -> "Delay":
        return Delay(self.clean[rows], self.start[rows], self.k[rows])

    @property
    def since(self) -> Ints:
        """(N, T): the steps since the run's first report."""
        return np.asarray(np.arange(self.clean.shape[1]) - self.start[:, None])

    @property
    def labels(self) -> Bools:
        return (self.since >= 0) & (self.since < self.k[:, None])

    @property
    def inner_legs(self) -> Bools:
        """(N, T - 1): the legs with both ends in the run."""
        return self.labels[:, :-1] & self.labels[:, 1:]

    @property
    def has_way(self) -> Bools:
        before, first = (checks.at(self.clean.sog, self.start - back) for back in (1, 0))
        return np.asarray(np.minimum(before, first) >= LEAST_WAY_KN)

    @property
    def real_leg_nm(self) -> geo.Vectors:
        """(N, 2): the clean leg that the run interrupts."""
        return checks.at(_legs_nm(self.clean), self.start - 1)

    def clean_at(self, hours: Ints) -> Windows:
        """(N, T): the clean reports of these hours, or of the nearest that there are."""
        hours = np.clip(hours, 0, self.clean.shape[1] - 1)
        lat, lon, sog, cog = (
            np.take_along_axis(getattr(self.clean, c), hours, 1) for c in CHANNELS
        )
        return Windows(lat, lon, sog, cog, self.clean.step_hours)

    @property
    def late(self) -> Windows:
        """The clean track, held up for the run."""
        return self.clean_at(np.arange(self.clean.shape[1]) - self.k[:, None] * (self.since >= 0))

    def reporting(self, sog: Floats, cog: Floats) -> Windows:
        """The late track, with this speed and course during the run."""
        late, run = self.late, self.labels
        sog, cog = np.where(run, sog, late.sog), np.where(run, cog, late.cog)
        return rounded(late.lat, late.lon, sog, cog, late.step_hours)

    def sailed(self, ship: Windows, miss_kn: Floats, along: Floats) -> Windows:
        """Give `ship`, from `reporting`, its positions. It leaves its track `along` the real leg.

        `miss_kn` is (N, T - 1, 2): how far each leg of the run misses the mean of its two reported
        velocities, ahead and to starboard, as in `Windows.leg_residuals`.
        """
        step = ship.velocity_kn * ship.step_hours
        heading = ship.cog[:, :-1] + geo.wrap_degrees(np.diff(ship.cog.astype(np.float64))) / 2
        miss = geo.velocity_kn(miss_kn[..., 0], heading) + geo.velocity_kn(
            miss_kn[..., 1], heading + 90
        )
        share, real, since = along[:, None, None], self.real_leg_nm[:, None], self.since[:, 1:]
        legs = np.select(
            [each[..., None] for each in (since == 0, self.inner_legs, since == self.k[:, None])],
            [
                share * real + (1 - share) * step[:, 1:],
                (step[:, :-1] + step[:, 1:]) / 2 + miss * ship.step_hours,
                share * step[:, :-1] + (1 - share) * real,
            ],
            _legs_nm(ship),
        )
        # Leg by leg, since a track that is moved far as a whole is stretched from east to west.
        track = ship.position
        for hour in range(1, ship.shape[1]):
            moved = self.start <= hour
            track[moved, hour] = geo.shifted(track[moved, hour - 1], legs[moved, hour - 1])
        return rounded(track[..., 0], track[..., 1], ship.sog, ship.cog, ship.step_hours)

    def judged(self, ship: Windows, scale: float, land: limits.Land) -> tuple[Windows, Bools]:
        """The windows to store, which in a sham build are the clean ones, and which may be."""
        ship = ship if scale else self.clean
        return ship, self.has_way & limits.can_be_sailed(ship, self.clean, land)


def _legs_nm(ship: Windows) -> geo.Vectors:
    track = ship.position
    return geo.offset_nm(track[:, :-1], track[:, 1:])


def allowance_nm(clean: Windows, stretch: Floats | float = 0.0) -> Floats:
    """(N, 1): how far a leg may be from its rule. `stretch` is a further share of its length."""
    longest_nm = geo.length(_legs_nm(clean)).max(axis=1, keepdims=True)
    return np.asarray(2 * limits.ROUNDING_NM + (0.001 + stretch) * longest_nm)


def faults_of_any_delay(stored: Stored, run: Delay, allowed_nm: Floats) -> Faults:
    """All but the length of the run, and what the ship does during it."""
    clean, ship, since = stored.clean, stored.windows, run.since
    legs, real, late = _legs_nm(ship), run.real_leg_nm, run.late
    later, last = since >= run.k[:, None], np.minimum(run.start + run.k, ship.shape[1]) - 1
    first_step, last_step = (
        checks.at(ship.velocity_kn, hour) * ship.step_hours for hour in (run.start, last)
    )
    leg_in = checks.at(legs, run.start - 1)
    leg_out = checks.at(legs, np.minimum(last, ship.shape[1] - 2))
    off_leg = _off_line_nm(leg_in, first_step, real)
    off_rest = np.maximum(
        _off_line_nm(leg_out, last_step, real),
        _off_line_nm(leg_in + leg_out - real, first_step, last_step) / 2,
    )
    off_track = (geo.length(legs - _legs_nm(late)) > allowed_nm) & later[:, :-1]
    not_late = off_track.any(axis=1) | (later & differs(late, ship, ("sog", "cog"))).any(axis=1)
    return {
        "the labels are not one run inside the window": (stored.labels != run.labels).any(axis=1),
        "an hour before the run changed": (differs(clean, ship) & (since < 0)).any(axis=1),
        "the ship had no way to lose": ~run.has_way,
        "the ship does not leave its track on its leg": off_leg > allowed_nm[:, 0],
        "the ship does not sail on along its own track": (
            not_late | (later[:, -1] & (off_rest > allowed_nm[:, 0]))
        ),
        "no ship could sail the run": ~limits.can_be_sailed(ship, clean, stored.land),
    }


def _off_line_nm(point: geo.Vectors, start: geo.Vectors, end: geo.Vectors) -> Floats:
    """The distance from the straight line that runs from `start` to `end`, and no farther."""
    found, line = point - start, end - start
    share = (found * line).sum(axis=1) / np.maximum(geo.length(line) ** 2, 1e-12)
    return geo.length(found - np.clip(share, 0, 1)[:, None] * line)
