"""What each of the audit's checks may see. Every function but `legs` gives (N, T, F)."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Floats
from maritad_bench.windows import Texts, Windows

LEG_MEASURES = ("exact repeats", "speed's smoothness", "course's smoothness", "track's smoothness")


def legs(ship: Windows) -> Floats:
    """(N, T - 1, 5): each leg's mean speed, and then its `LEG_MEASURES`."""
    residuals = ship.leg_residuals
    # Equal changes must tie, whatever float32 made of the values on either side.
    faster, turn = (abs(residuals[..., column]).round(1) for column in (2, 3))
    speed = (ship.sog[:, :-1] + ship.sog[:, 1:]) / 2
    columns = [speed, faster + turn == 0, faster, turn, geo.length(residuals[..., :2])]
    return np.stack(columns, axis=-1, dtype=np.float32)


def motion(ship: Windows) -> Floats:
    """One ship's speed and turns, and how far its positions disagree with them."""
    track, velocity = ship.position, ship.velocity_kn
    legs = geo.offset_nm(track[:, :-1], track[:, 1:]) / ship.step_hours
    per_leg = [
        geo.length(legs - (velocity[:, :-1] + velocity[:, 1:]) / 2),
        geo.length(legs - velocity[:, :-1]),
        np.diff(ship.sog),
        abs(geo.wrap_degrees(np.diff(ship.cog))),
    ]
    ped = geo.cross_track_nm(track[:, :-2], track[:, 1:-1], track[:, 2:])
    columns = [
        ship.sog,
        ship.sog - np.median(ship.sog, axis=1, keepdims=True),
        geo.length(velocity - np.median(velocity, axis=1, keepdims=True)),
        np.pad(ped, ((0, 0), (1, 1)), constant_values=np.nan),
    ]
    for values in per_leg:
        either_side = np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan)
        usual = np.broadcast_to(np.median(abs(values), axis=1, keepdims=True), ship.shape)
        columns += [either_side[:, :-1], either_side[:, 1:], usual]
    return np.stack(columns, axis=-1, dtype=np.float32)


def steering(ship: Windows) -> Floats:
    """Its motion and its course."""
    return np.concatenate([motion(ship), ship.cog[..., None]], axis=-1)


def ship_alone(ship: Windows) -> Floats:
    """Its motion, course and position."""
    return np.concatenate([steering(ship), ship.position], axis=-1, dtype=np.float32)


def everything(windows: Windows) -> Floats:
    """All that an honest detector could use."""
    if windows.partner is None:
        return motion(windows)
    relative = windows.features("relative")
    around = np.pad(relative[..., :1], ((0, 0), (1, 1), (0, 0)), constant_values=np.nan)
    apart = geo.offset_nm(windows.position, windows.partner.position)
    leg = np.diff(apart, axis=1, prepend=apart[:, :1])
    across = abs(apart[..., 0] * leg[..., 1] - apart[..., 1] * leg[..., 0])
    miss_nm = (across / np.maximum(geo.length(leg), 1e-9))[..., None]
    columns = [relative, around[:, :-2], around[:, 2:], miss_nm]
    return np.concatenate(columns, axis=-1, dtype=np.float32)


def digits(windows: Windows) -> Floats:
    """The last stored digit of each value, and whatever lies beyond it."""
    columns = []
    for values, per_unit in zip(
        (windows.lat, windows.lon, windows.sog, windows.cog), (1e5, 1e5, 10, 10), strict=True
    ):
        ticks = np.rint(values.astype(np.float64) * per_unit)
        columns += [ticks % 10, (ticks / per_unit).astype(np.float32) != values]
    own = np.stack(columns, axis=-1, dtype=np.float32)
    if windows.partner is None:
        return own
    return np.concatenate([own, digits(windows.partner)], axis=-1)


def identity(ids: Texts, place: Floats, length: int) -> Floats:
    """Each row's place in its file, and its id: its length, first and last characters."""
    characters = np.ascontiguousarray(ids).view(np.uint32).reshape(len(ids), -1)
    per_row = np.column_stack(
        [place, np.strings.str_len(ids), characters[:, :2], characters[:, -2:]]
    )
    return np.repeat(per_row[:, None].astype(np.float32), length, axis=1)
