"""Warnings: two real ships, one moved in time, in the last hours before they pass.

A window's pass always falls in the same leg, and a window is used only if it has both a dangerous
and a safe partner. Its own track is thus the same whichever it is given.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, limits
from maritad_bench.synthesis.approach import (
    FARTHEST_NM,
    RISK_LEVELS,
    SAFE_SHARES,
    SLOWEST_PASS_KN,
)
from maritad_bench.synthesis.encounters import MARGIN_NM, Encounters
from maritad_bench.synthesis.kind import Faults, WarningType
from maritad_bench.windows import Windows

_EDGES_NM = (0.0, RISK_LEVELS["CLOSE"], RISK_LEVELS["WATCH"], RISK_LEVELS["MONITOR"], FARTHEST_NM)
_DANGEROUS, _CLOSE, _WATCH, _MONITOR = pairwise(_EDGES_NM)


@dataclass(frozen=True, eq=False)
class Partners:
    """(N,) each: the place at which a partner's span begins, and how near it passes."""

    place: Ints
    pass_nm: Floats


@dataclass(frozen=True, eq=False)
class Pairing:
    """The windows that have both partners. The first by `slot` are given the dangerous one."""

    rows: Ints
    safe: Partners
    dangerous: Partners
    slot: Ints


def pair(found: Encounters, draws: Draws) -> Pairing:
    """Which rows there are depends on `found` alone, and all else on `draws` too."""
    draws = draws[found.rows]
    usable = np.arange(len(found.rows))
    dangerous = found.choose(usable, _DANGEROUS, draws.uniform("warning/dangerous"))
    usable = usable[dangerous >= 0]
    along = draws.uniform("warning/safe")
    safe = np.full(len(found.rows), -1)
    safe[usable] = found.choose(usable, _MONITOR, along[usable])
    usable = usable[safe[usable] >= 0]

    # The narrow bands are filled to their shares from the rows that have such a partner.
    waiting = usable[np.argsort(draws.uniform("warning/band")[usable], kind="stable")]
    for band, share in zip((_CLOSE, _WATCH), SAFE_SHARES, strict=False):
        nearer = found.choose(waiting, band, along[waiting])
        taken = np.flatnonzero(nearer >= 0)[: round(share * len(usable))]
        safe[waiting[taken]] = nearer[taken]
        waiting = np.delete(waiting, taken)

    def partners(chosen: Ints) -> Partners:
        at = usable, chosen[usable]
        return Partners(found.partner[at], found.pass_nm[at])

    order = np.argsort(draws.uniform("warning/slot")[usable], kind="stable")
    return Pairing(found.rows[usable], partners(safe), partners(dangerous), np.argsort(order))


def check(
    pairs: Windows, labels: Bools, leads: Ints, dcpa_nm: Floats, land: limits.Land = geo.on_land
) -> Faults:
    """`pairs` is each row and then the hours after it. `leads` is (N,), in steps."""
    assert pairs.partner is not None
    length = labels.shape[1]
    least_nm, relative_nm = _least_ranges_nm(pairs.position, pairs.partner.position)
    leg = length - 2 + leads
    pass_nm, labelled = checks.at(least_nm, leg), labels[:, -1]
    too_near = pass_nm < RISK_LEVELS["CLOSE"]
    at_sea = [
        limits.can_take_anomaly(ship.hours(slice(length)), land) for ship in (pairs, pairs.partner)
    ]
    slowest_nm = SLOWEST_PASS_KN * pairs.step_hours
    return {
        "an hour before the last has a label": labels[:, :-1].any(axis=1),
        "a dangerous pass has no label": too_near & ~labelled,
        "a safe pass has a label": ~too_near & labelled,
        "the pass does not come at its lead": pass_nm > least_nm.min(axis=1) + limits.ROUNDING_NM,
        "the ships are within 0.3 NM inside the row": (
            least_nm[:, : length - 1].min(axis=1) < RISK_LEVELS["CLOSE"]
        ),
        "the ships pass at over 6 NM": pass_nm > FARTHEST_NM,
        "the ships pass at under 1 kn": checks.at(relative_nm, leg) < slowest_nm,
        "dcpa_nm is wrong": abs(dcpa_nm - pass_nm) > MARGIN_NM / 2,
        "a ship is too slow, or on land": ~(at_sea[0] & at_sea[1]),
    }


def _least_ranges_nm(own: geo.Points, partner: geo.Points) -> tuple[Floats, Floats]:
    """(N, T - 1) each: every leg's least range, and its length as seen from the other ship.

    It is worked out on a chart centred on the own ship, and shares nothing with the search.
    """
    centre = own[:, :-1]
    apart = _charted_nm(centre, partner[:, :-1])
    moves = _charted_nm(centre, partner[:, 1:]) - _charted_nm(centre, own[:, 1:]) - apart
    towards = -(apart * moves).sum(axis=-1) / np.maximum(geo.length(moves) ** 2, 1e-18)
    return geo.length(apart + np.clip(towards, 0, 1)[..., None] * moves), geo.length(moves)


def _charted_nm(centre: geo.Points, point: geo.Points) -> geo.Vectors:
    """The orthographic projection."""
    from_lat, lat = np.radians(centre[..., 0]), np.radians(point[..., 0])
    turn = np.radians(point[..., 1] - centre[..., 1])
    north = np.cos(from_lat) * np.sin(lat) - np.sin(from_lat) * np.cos(lat) * np.cos(turn)
    return geo.EARTH_RADIUS_NM * np.stack([np.cos(lat) * np.sin(turn), north], axis=-1)


WARNING = WarningType(
    name="warning",
    short="Warning",
    title="Close approaches ahead",
    summary="Two real ships, one moved in time, are going to pass within 0.3 NM after the row "
    "ends. On normal rows they pass at 0.3 to 6 NM",
    labelled="The last report, which is the only one scored",
    limits=(
        "The labels assume straight legs between reports, and two ships that never saw each other, "
        "so neither gives way",
        'With warning_reports = "past", a step after a ship\'s latest report is dead-reckoned. The '
        "labels are those of the true tracks",
        "The rows are the windows that have both a dangerous and a safe partner. The hours after "
        "each are in the folder ahead, which no detector may be given",
    ),
)
