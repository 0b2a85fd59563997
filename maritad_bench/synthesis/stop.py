"""A4, stops: the ship loses way and drifts, then sails on late. It is not one of the paper's."""

import numpy as np

from maritad_bench import geo
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, delay, limits
from maritad_bench.synthesis.delay import Delay
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored
from maritad_bench.windows import Windows, rounded

SLOWEST_DRIFT_KN, FASTEST_DRIFT_KN = 0.3, 1.5
# Every last digit of a speed is as likely, or a 3, 4 or 5 would hint at a stop.
_SHARES, _SPEEDS_KN = (0, 0.15, 0.85, 1), (0.25, 0.55, 1.25, 1.55)
# Fitted to the 3,228 hourly legs of OMTAD's training vessels that begin and end at 0.3 to 1.5 kn:
# the mean step through `_SHARES`, the median turn at 1 kn, and the median miss of a leg.
_SPEED_STEP, _TURN_DEGREES, _MISS_KN = 0.15, 11.0, 0.27
_TURNS_THE_SAME_WAY = 0.75
MOST_MISS_KN = 1.0
# With `drift = "steady"`.
_STEADY_REPORTS, _STEADY_SHORTEST_WINDOW = (2, 3, 4), 8


def inject(offer: Offer) -> limits.Injection:
    draws, steady = offer.draws, offer.settings.drift == "steady"
    run = _steady_run(offer) if steady else Delay.drawn(offer.clean, draws, "stop")
    along, drift = draws.uniform("stop/along"), _steady if steady else _wandering

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        course = draws[rows].integers(f"stop/direction/{attempt}", 3600)[:, None] / 10
        stopped = drift(run[rows], course, along[rows], draws[rows])
        return run[rows].judged(stopped, offer.scale, offer.land)

    return limits.first_passing(draw, run.labels, delay.ATTEMPTS)


def _wandering(run: Delay, course: Floats, along: Floats, draws: Draws) -> Windows:
    """Speed and course are random walks, so their steps grow as the root of the time."""
    length, root_hours = run.clean.shape[1], np.sqrt(run.clean.step_hours)

    def uniforms(purpose: str) -> Floats:
        return draws.uniforms(f"stop/{purpose}", length)

    def spread(uniform: Floats) -> Floats:
        """A log-logistic factor whose median is 1."""
        return np.sqrt(uniform / (1 - uniform))

    steps = -np.log1p(-uniforms("speed")) * np.where(uniforms("faster") < 0.5, 1, -1)
    walk = 2 * draws.uniform("stop/speed/first")[:, None]
    walk = walk + np.cumsum(_SPEED_STEP * root_hours * steps, axis=1)
    # Folded back at both ends, a walk stays evenly spread.
    sog = np.interp(abs(walk % 2 - 1), _SHARES, _SPEEDS_KN)
    sog = np.clip(sog, SLOWEST_DRIFT_KN, FASTEST_DRIFT_KN)
    # Some drifts are calm throughout and some restless, and the slowest swing the most.
    unrest = root_hours * spread(draws.uniform("stop/unrest"))[:, None]
    usual_side = draws.uniform("stop/side")[:, None] < 0.5
    side = np.where((uniforms("sides") < _TURNS_THE_SAME_WAY) == usual_side, 1, -1)
    turns = side * _TURN_DEGREES * unrest * spread(uniforms("turn")) / sog**1.5
    miss = _MISS_KN * unrest * spread(uniforms("miss"))
    miss_kn = geo.velocity_kn(miss / (1 + miss / MOST_MISS_KN), 360 * uniforms("miss/towards"))
    return run.sailed(run.reporting(sog, course + np.cumsum(turns, axis=1)), miss_kn[:, 1:], along)


def _steady_run(offer: Offer) -> Delay:
    """A report under way comes before it, and another after it."""
    length = offer.clean.shape[1]
    if length < _STEADY_SHORTEST_WINDOW:
        raise MaritadError(
            f"The type stop needs windows of {_STEADY_SHORTEST_WINDOW} reports or more for its "
            f'steady drift, not {length}. Set drift = "wandering" under [synthesis] in the recipe.'
        )
    start = 1 + (offer.draws.uniform("stop/hour") * (length - offer.k - 1)).astype(np.int64)
    return Delay(offer.clean, start, offer.k)


def _steady(run: Delay, course: Floats, along: Floats, draws: Draws) -> Windows:
    """One speed and course throughout, and the rest of the track moved as a whole."""
    tenths = 3 + draws.integers("stop/digit", 10)
    speed = (tenths + 10 * ((tenths <= 5) & (draws.uniform("stop/faster") < 0.5)))[:, None] / 10
    ship, share = run.reporting(speed, course), along[:, None]
    stopped_at = geo.shifted(checks.at(run.clean.position, run.start - 1), share * run.real_leg_nm)
    origin = np.where(run.labels[..., None], stopped_at[:, None], ship.position)
    steps = np.where(run.labels, run.since + 1 - share, run.k[:, None] * (run.since >= 0))
    track = geo.shifted(origin, steps[..., None] * ship.step_hours * geo.velocity_kn(speed, course))
    return rounded(track[..., 0], track[..., 1], ship.sog, ship.cog, ship.step_hours)


def check(stored: Stored) -> Faults:
    ship, labels, run = stored.windows, stored.labels, Delay.of(stored)
    residuals, hours = ship.leg_residuals, ship.step_hours
    out_of_range = (ship.sog < SLOWEST_DRIFT_KN - 0.05) | (ship.sog > FASTEST_DRIFT_KN + 0.05)
    if stored.settings.drift == "steady":
        # Moving a track as a whole stretches it by this share at most.
        polewards = np.tan(np.radians(abs(ship.position[..., 0]).max(axis=1, keepdims=True)))
        stretch = 2 * run.k[:, None] * FASTEST_DRIFT_KN * hours * polewards / geo.EARTH_RADIUS_NM
        allowed_nm, most_miss_kn = delay.allowance_nm(stored.clean, stretch), 0.0
        changes = residuals[..., 2:].any(axis=-1) & run.inner_legs
        faults = checks.of_k(labels, _STEADY_REPORTS)
        faults["the drift is not steady, or has no end"] = changes.any(axis=1) | labels[:, -1]
    else:
        allowed_nm, most_miss_kn = delay.allowance_nm(stored.clean), MOST_MISS_KN
        faults = checks.of_k(labels, delay.run_lengths(labels.shape[1]))
    astray = (geo.length(residuals[..., :2]) - most_miss_kn) * hours > allowed_nm
    return faults | {
        "the drift is not at 0.3 to 1.5 kn": (labels & out_of_range).any(axis=1),
        "a position does not follow from the drift": (run.inner_legs & astray).any(axis=1),
        **delay.faults_of_any_delay(stored, run, allowed_nm),
    }


STOP = AnomalyType(
    name="stop",
    short="Stop",
    title="Stops",
    summary="The ship loses way, makes a {drift} drift at 0.3 to 1.5 kn, and then sails on along "
    "its own track, late and moved. This type is MariTAD's own, and not the paper's",
    labelled="The reports adrift",
    limits=("The ship loses way within one step, and real stops in the tracks stay labelled 0",),
    placement=Placement(None, hand=2, k=lambda _: _STEADY_REPORTS),
    inject=inject,
    check=check,
    taught_by=("a1", "a2"),
    lifelike=True,
)
