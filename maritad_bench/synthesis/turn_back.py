"""A5, turn-backs: the ship sails away from where it was bound, then sails on late. It is not one
of the paper's.

A late ship never reaches the last reports of its clean window. The run borrows their changes of
speed and course, and their misses, so it is as rough as the real track and repeats nothing shown.
"""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.synthesis import checks, delay, limits
from maritad_bench.synthesis.delay import Delay
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored
from maritad_bench.windows import Windows

LEAST_TURN_DEGREES, LEAST_SHARE_OF_SPEED = 90.0, 0.6


def inject(offer: Offer) -> limits.Injection:
    draws = offer.draws
    whole = Delay.drawn(offer.clean, draws, "turn-back")

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        run, (speed, course) = whole[rows], _before(whole[rows])
        borrowed = _unreached(run).leg_residuals * run.inner_legs[..., None]
        faster, farther = draws[rows].uniforms(f"turn-back/{attempt}", 2).T
        sog, keeps_speed = _between(LEAST_SHARE_OF_SPEED * speed, speed, faster, borrowed[..., 2])
        least, most = course + LEAST_TURN_DEGREES, course + 360 - LEAST_TURN_DEGREES
        cog, keeps_course = _between(least, most, farther, borrowed[..., 3])
        along = draws[rows].uniform("turn-back/along")
        turned = run.sailed(run.reporting(sog, cog), borrowed[..., :2], along)
        turned, passed = run.judged(turned, offer.scale, offer.land)
        return turned, passed & keeps_speed & keeps_course

    return limits.first_passing(draw, whole.labels, delay.ATTEMPTS)


def _before(run: Delay) -> tuple[Floats, Floats]:
    """(N, 1) each: the speed and course of the last report before the run."""
    speed, course = (checks.at(each, run.start - 1) for each in (run.clean.sog, run.clean.cog))
    return speed[:, None].astype(np.float64), course[:, None].astype(np.float64)


def _unreached(run: Delay) -> Windows:
    """(N, T): during the run, the clean window's last K reports."""
    return run.clean_at(run.since + (run.clean.shape[1] - run.k)[:, None])


def _between(least: Floats, most: Floats, share: Floats, changes: Floats) -> tuple[Floats, Bools]:
    """(N, T) values with these (N, T - 1) changes, set `share` of the way through the room that
    the bounds leave them, and whether there is any. It counts in tenths, as a release does."""
    path = np.pad(np.cumsum(np.rint(10 * changes), axis=1), ((0, 0), (1, 0)))
    lowest = np.rint(10 * least) - path.min(axis=1, keepdims=True)
    room = np.rint(10 * most) - path.max(axis=1, keepdims=True) - lowest
    return (lowest + np.floor(share[:, None] * (room + 1)) + path) / 10, room[:, 0] >= 0


def check(stored: Stored) -> Faults:
    ship, labels, run = stored.windows, stored.labels, Delay.of(stored)
    (speed, course), allowed_nm = _before(run), delay.allowance_nm(stored.clean)
    slack = checks.HALF_A_TENTH
    off_speed = (ship.sog < LEAST_SHARE_OF_SPEED * speed - slack) | (ship.sog > speed + slack)
    onward = abs(geo.wrap_degrees(ship.cog - course)) < LEAST_TURN_DEGREES - slack
    error = ship.leg_residuals - _unreached(run).leg_residuals
    astray = geo.length(error[..., :2]) * ship.step_hours > allowed_nm
    unlike = astray | (abs(error[..., 2:]) > slack).any(axis=-1)
    return {
        **checks.of_k(labels, delay.run_lengths(labels.shape[1])),
        "the ship is not at 60 to 100 % of its speed": (labels & off_speed).any(axis=1),
        "the ship is under 90 degrees off its course": (labels & onward).any(axis=1),
        "the run does not move as the real track did": (run.inner_legs & unlike).any(axis=1),
        **delay.faults_of_any_delay(stored, run, allowed_nm),
    }


TURN_BACK = AnomalyType(
    name="turn-back",
    short="Turn-back",
    title="Turn-backs",
    summary="The ship sails 90 to 180 degrees off its course, at 60 to 100 % of its speed, and "
    "then sails on along its own track, late and moved. This type is MariTAD's own, and not the "
    "paper's",
    labelled="The reports off course",
    limits=("The ship turns within one step, and real turns in the tracks stay labelled 0",),
    placement=Placement(None, hand=1),
    inject=inject,
    check=check,
    taught_by=("a1", "a2"),
    lifelike=True,
)
