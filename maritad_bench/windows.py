"""Windows of ship tracks: what a detector sees, and what a release is built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maritad_bench import geo
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.geo import Bools, Floats, Ints

Rows: TypeAlias = slice | Ints | Bools | list[int]
Texts: TypeAlias = NDArray[np.str_]

CHANNELS = ("lat", "lon", "sog", "cog")
VIEWS = ("single", "motion", "concat", "diff", "relative")
UNDER_WAY_KN = 2.0
# The usual size of each of `leg_residuals` at sea. Under it arcsinh is linear, and over it a log.
MOTION_SCALES = (0.1, 0.1, 0.2, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """N windows of T evenly spaced reports, as read-only `(N, T)` arrays.

    `len(windows)` is N, and `windows[rows]` picks some of them.
    """

    lat: Floats
    """(N, T): latitude, in degrees north."""
    lon: Floats
    """(N, T): longitude, in degrees east."""
    sog: Floats
    """(N, T): speed over ground, in knots."""
    cog: Floats
    """(N, T): course over ground, in degrees clockwise from north."""
    step_hours: float = 1.0
    """The time from one report to the next."""
    partner: "Windows | None" = None
    """The other ship of each pair, at the same times. None for lone ships."""

    def __post_init__(self) -> None:
        for name in CHANNELS:
            values = np.asarray(getattr(self, name))
            values = values.view() if values.dtype.kind == "f" else values.astype(np.float64)
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        shapes = [getattr(self, name).shape for name in CHANNELS]
        if self.partner is not None:
            shapes.append(self.partner.shape)
        if len(set(shapes)) != 1 or self.lat.ndim != 2:
            raise MaritadError(f"Windows needs arrays of one shape (N, T); it got {shapes}.")

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too.
        return Windows, (self.lat, self.lon, self.sog, self.cog, self.step_hours, self.partner)

    def __repr__(self) -> str:
        kind = "windows" if self.partner is None else "pairs"
        return f"Windows({len(self)} {kind} of {self.shape[1]} x {self.step_hours:g} h)"

    def __len__(self) -> int:
        """N, the number of windows."""
        return len(self.lat)

    def __getitem__(self, rows: Rows | int) -> "Windows":
        """Some of the windows. One index gives N = 1."""
        return self._index([rows] if isinstance(rows, int | np.integer) else rows)

    def hours(self, span: slice) -> "Windows":
        """Part of every window: `hours(slice(0, 6))` is its first six reports."""
        return self._index((slice(None), span))

    def replaced(self, rows: Rows, by: "Windows") -> "Windows":
        """A copy in which `rows` hold the windows of `by`."""
        lat, lon, sog, cog = channels = [getattr(self, name).copy() for name in CHANNELS]
        for name, values in zip(CHANNELS, channels, strict=True):
            values[rows] = getattr(by, name)
        partner = self.partner
        if partner is not None and by.partner is not None:
            partner = partner.replaced(rows, by.partner)
        return Windows(lat, lon, sog, cog, self.step_hours, partner)

    def paired_with(self, partner: "Windows") -> "Windows":
        """The same ships, with `partner` as the other ship of each pair."""
        return Windows(self.lat, self.lon, self.sog, self.cog, self.step_hours, partner)

    def _index(self, key: Any) -> "Windows":
        partner = None if self.partner is None else self.partner._index(key)
        lat, lon, sog, cog = (getattr(self, name)[key] for name in CHANNELS)
        return Windows(lat, lon, sog, cog, self.step_hours, partner)

    @property
    def shape(self) -> tuple[int, int]:
        """(N, T)."""
        return self.lat.shape[0], self.lat.shape[1]

    @property
    def position(self) -> geo.Points:
        """(N, T, 2): latitude, longitude."""
        return geo.points(self.lat, self.lon)

    @property
    def velocity_kn(self) -> geo.Vectors:
        """(N, T, 2): SOG and COG as east, north."""
        return geo.velocity_kn(self.sog, self.cog)

    @property
    def leg_residuals(self) -> Floats:
        """(N, T - 1, 4): what is left of each leg between two reports, after dead reckoning.

        The first two are how far the leg misses the mean of the two reported velocities, in knots:
        ahead, and to starboard. Then come the change of SOG in knots, and of COG in degrees.
        """
        position, velocity = self.position, self.velocity_kn
        sailed = geo.offset_nm(position[:, :-1], position[:, 1:]) / self.step_hours
        miss = sailed - (velocity[:, :-1] + velocity[:, 1:]) / 2
        turn = geo.wrap_degrees(np.diff(self.cog.astype(np.float64)))
        ahead = geo.velocity_kn(1.0, self.cog[:, :-1] + turn / 2)
        along = miss[..., 0] * ahead[..., 0] + miss[..., 1] * ahead[..., 1]
        across = miss[..., 0] * ahead[..., 1] - miss[..., 1] * ahead[..., 0]
        return np.stack([along, across, np.diff(self.sog.astype(np.float64)), turn], axis=-1)

    def features(self, view: str = "single") -> Floats:
        """(N, T, C) float32: a view of the windows, as a model's input.

        - `single` (5): SOG, sine and cosine of COG, longitude, latitude.
        - `motion` (8): `leg_residuals` of the leg before each report and of the leg after it, as
          arcsinh in units of `MOTION_SCALES`. A window's first and last report repeat their one
          leg. It holds no position and no course.
        - `concat` (10): the own ship's `single`, then the partner's.
        - `diff` (5): the own ship's `single` less the partner's.
        - `relative` (2): log range in NM, and log relative speed in knots.

        The first two are of the own ship, and the others need pairs.
        """
        if view not in VIEWS:
            raise unknown_name("view", view, VIEWS)
        if view == "single":
            return self._single().astype(np.float32)
        if view == "motion":
            return self._motion().astype(np.float32)
        other = self.partner
        if other is None:
            raise MaritadError(
                f"The {view!r} view needs pairs, and these windows have no partner. "
                "Use the 'single' or 'motion' view, or a config of pairs."
            )
        if view == "concat":
            values = np.concatenate([self._single(), other._single()], axis=-1)
        elif view == "diff":
            values = self._single() - other._single()
            values[..., 3] = geo.wrap_degrees(values[..., 3])
        else:
            range_nm = geo.distance_nm(self.position, other.position)
            speed_kn = geo.length(other.velocity_kn - self.velocity_kn)
            # The floors are the data's own resolution, and keep the logarithm finite.
            values = np.log(np.maximum(np.stack([range_nm, speed_kn], axis=-1), [1e-3, 0.1]))
        return values.astype(np.float32)

    def _single(self) -> Floats:
        course = np.radians(self.cog.astype(np.float64))
        return np.stack([self.sog, np.sin(course), np.cos(course), self.lon, self.lat], axis=-1)

    def _motion(self) -> Floats:
        if self.shape[1] < 2:
            raise MaritadError("The 'motion' view needs windows of at least 2 reports.")
        legs = np.arcsinh(self.leg_residuals / MOTION_SCALES)
        legs = np.pad(legs, [(0, 0), (1, 1), (0, 0)], mode="edge")
        return np.concatenate([legs[:, :-1], legs[:, 1:]], axis=-1)


def rounded(
    lat: ArrayLike, lon: ArrayLike, sog: ArrayLike, cog: ArrayLike, step_hours: float = 1.0
) -> Windows:
    """Windows at a release's resolution: 1e-5 degrees, 0.1 kn and 0.1 degrees, as float32.

    Real and synthetic values pass through here alike, so that digits tell nothing of a label.
    """

    def ticks(values: ArrayLike, per_unit: float) -> Floats:
        # Adding zero turns -0.0 into 0.0, which would otherwise differ bit for bit.
        return np.rint(np.asarray(values, np.float64) * per_unit) + 0.0

    return Windows(
        (ticks(lat, 1e5) / 1e5).astype(np.float32),
        (((ticks(lon, 1e5) + 180e5) % 360e5 - 180e5) / 1e5).astype(np.float32),
        (ticks(sog, 10) / 10).astype(np.float32),
        (ticks(cog, 10) % 3600 / 10).astype(np.float32),
        step_hours,
    )


def differs(first: Windows, second: Windows, channels: tuple[str, ...] = CHANNELS) -> Bools:
    """(N, T): the hours at which two float32 tracks are not the same bit for bit."""
    pairs = [(getattr(first, name), getattr(second, name)) for name in channels]
    return np.asarray(np.any([a.view(np.uint32) != b.view(np.uint32) for a, b in pairs], axis=0))


def under_way(windows: Windows) -> Bools:
    """(N,): the windows that average at least 2 kn."""
    tenths = np.rint(windows.sog.astype(np.float64) * 10)
    return np.asarray(tenths.mean(axis=1) >= UNDER_WAY_KN * 10)


def touches_land(windows: Windows) -> Bools:
    """(N,): the windows with a position on land."""
    return np.asarray(geo.on_land(windows.lat, windows.lon).any(axis=1))


@dataclass(frozen=True, eq=False)
class CleanWindows:
    """Real windows of one length with their identity, in order of `id`.

    `id` is 16 hexadecimal digits and depends on no seed. `start` is the UTC time of the first
    report, as datetime64[s]. `padded` is `(N, T + 2)`: one step of margin at each end, rounded.
    `extras` holds whatever else was asked about each step, also `(N, T + 2)`. No detector gets it.
    """

    id: Texts
    vessel: Texts
    vessel_type: Texts
    start: NDArray[np.datetime64]
    padded: Windows
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Rows) -> "CleanWindows":
        identity = self.id[rows], self.vessel[rows], self.vessel_type[rows], self.start[rows]
        extras = {name: values[rows] for name, values in self.extras.items()}
        return CleanWindows(*identity, self.padded[rows], extras)

    @property
    def windows(self) -> Windows:
        """(N, T): without the margin."""
        return self.padded.hours(slice(1, -1))
