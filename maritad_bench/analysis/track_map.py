"""A window on a map whose unit is the nautical mile in every direction."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from maritad_bench import geo
from maritad_bench.analysis import palette
from maritad_bench.analysis.example import Example, Hidden
from maritad_bench.geo import Points, Vectors

_COAST_SAMPLES = 120
_INSET = 0.36
_PLACES = np.array([[-1, 1], [1, 1], [-1, -1], [1, -1], [0, 1], [0, -1], [-1, 0], [1, 0]])
_EDGE = 0.02
_SMALLEST_REACH_NM = 0.25


class _Focus(NamedTuple):
    centre: Points
    reach: float


def projected(centre: Points, points: Points) -> Vectors:
    """East and north in NM on the azimuthal equidistant map: the inverse of `geo.destination`."""
    lat0, lat = np.radians(centre[0]), np.radians(points[..., 0])
    turn = np.radians(points[..., 1] - centre[1])
    east = np.cos(lat) * np.sin(turn)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(turn)
    bearing = np.degrees(np.arctan2(east, north))
    return geo.velocity_kn(geo.distance_nm(centre, points), bearing)


def draw_map(axes: Axes, example: Example) -> None:
    """The whole window, and a close-up where the anomaly is too small to see at that scale."""
    ships = [example.track, example.clean, example.track.partner]
    points = np.concatenate([ship.position[0] for ship in ships if ship is not None])
    if example.hidden:
        points = np.concatenate([points, *example.hidden.tracks])
    first = projected(points[0], points)
    centre = geo.destination(points[0], (first.min(axis=0) + first.max(axis=0)) / 2)
    drawn = projected(centre, points)
    reach = max(1.15 * float(np.abs(drawn).max()), _SMALLEST_REACH_NM)
    _draw_view(axes, example, centre, reach)
    sailing = [ship for ship in (example.track, example.track.partner) if ship is not None]
    starts = projected(centre, np.stack([ship.position[0, 0] for ship in sailing]))
    axes.plot(*starts.T, "s", color="black", markersize=4, zorder=5, label="start")
    axes.set_xlabel(f"NM east of {_degrees(centre[1], 'EW')}")
    axes.set_ylabel(f"NM north of {_degrees(centre[0], 'NS')}")
    if not geo.has_coastline():
        _note(axes, "No coastline: roaring-landmask is not installed")
    if example.track.partner is not None or example.labelled.any():
        focus = _focus(example)
        if focus.reach < reach / 5:
            _draw_close_up(axes, example, focus, 0.5 + drawn / (2 * reach))


def _focus(example: Example) -> _Focus:
    """The pass, the reports of a stop or a real event, or the position that moved furthest."""
    own, gaps = example.track.position[0], example.gap_nm
    if example.hidden:
        centre, partner = example.hidden.passing
        reach = 2.5 * geo.distance_nm(centre, partner)
    elif example.left_behind or example.is_real:
        adrift = own[example.labelled]
        centre = geo.shifted(adrift[0], geo.offset_nm(adrift[0], adrift[-1]) / 2)
        reach = 2 * geo.distance_nm(centre, adrift).max()
    else:
        report = gaps.argmax() if example.track.partner is None else gaps.argmin()
        centre, reach = own[report], 2.5 * gaps[report]
    return _Focus(centre, max(float(reach), _SMALLEST_REACH_NM))


def _draw_close_up(axes: Axes, example: Example, focus: _Focus, occupied: Vectors) -> None:
    """In the corner or mid-edge furthest from `occupied`, the tracks in axes coordinates."""
    places = 0.5 + (0.5 - _EDGE - _INSET / 2) * _PLACES
    clearance = np.abs(occupied[:, None] - places).max(axis=-1).min(axis=0)
    left, bottom = places[clearance.argmax()] - _INSET / 2
    inset = axes.inset_axes((left, bottom, _INSET, _INSET), xticks=[], yticks=[])
    _draw_view(inset, example, focus.centre, focus.reach)
    _note(inset, f"{2 * focus.reach:.1f} NM wide")


def _note(axes: Axes, text: str) -> None:
    axes.text(
        0.04,
        0.04,
        text,
        transform=axes.transAxes,
        zorder=6,
        fontsize="x-small",
        bbox={"facecolor": palette.SEA, "linewidth": 0, "pad": 1, "alpha": 0.85},
    )


def _draw_view(axes: Axes, example: Example, centre: Points, reach: float) -> None:
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", facecolor=palette.SEA)
    if geo.has_coastline():
        draw_coast(axes, centre, reach)
    own = projected(centre, example.track.position[0])
    marked = own[example.labelled]
    axes.plot(*own.T, ".-", color=palette.SHIP, linewidth=1.2, zorder=3, label="track")
    if example.track.partner is not None:
        partner = projected(centre, example.track.partner.position[0])
        axes.plot(*partner.T, ".-", color=palette.PARTNER, linewidth=1.2, label="partner")
        marked = np.concatenate([marked, partner[example.labelled]])
    elif example.labelled.any() and not example.is_real:
        clean = projected(centre, example.clean.position[0])
        axes.plot(*clean.T, ".--", color=palette.CLEAN, linewidth=1, label="clean track")
    if len(marked):
        axes.plot(*marked.T, "o", color=palette.LABELLED, mfc="none", zorder=4, label="labelled")
    if example.hidden:
        _draw_hidden(axes, example.hidden, centre)


def _draw_hidden(axes: Axes, hidden: Hidden, centre: Points) -> None:
    own, partner = projected(centre, hidden.tracks)
    axes.plot(*own.T, "--", color=palette.SHIP, linewidth=1.2, label="hidden track")
    axes.plot(*partner.T, "--", color=palette.PARTNER, linewidth=1.2, label="hidden partner")
    passing = projected(centre, hidden.passing)
    axes.plot(*passing.T, "D-", color="black", ms=4, mfc="white", lw=0.8, zorder=5, label="pass")


def draw_coast(axes: Axes, centre: Points, reach: float) -> None:
    """From the mask that the synthesis itself obeys, so the two cannot disagree."""
    ticks = np.linspace(-reach, reach, _COAST_SAMPLES)
    grid = geo.destination(centre, np.stack(np.meshgrid(ticks, ticks), axis=-1))
    land = geo.on_land(grid[..., 0], grid[..., 1]).astype(float)
    if land.any():
        axes.contourf(ticks, ticks, land, [0.5, 1.5], colors=palette.LAND, zorder=0)
    if land.any() and not land.all():
        axes.contour(ticks, ticks, land, [0.5], colors=palette.COAST, linewidths=0.6, zorder=1)


def _degrees(angle: float, sides: str) -> str:
    return f"{abs(angle):.2f}°{sides[int(angle < 0)]}"
