"""A4, loss of way: the ship stops and drifts, then sails on late. It is not one of the paper's."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, limits
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored
from maritad_bench.windows import CHANNELS, Windows, differs, rounded

REPORTS = (2, 3, 4)
SLOWEST_DRIFT_KN, FASTEST_DRIFT_KN = 0.3, 1.5
# A ship that was hardly moving has no way to lose.
LEAST_WAY_KN = 2 * FASTEST_DRIFT_KN
_ATTEMPTS = 8


def inject(offer: Offer) -> limits.Injection:
    clean, draws, length = offer.clean, offer.draws, offer.clean.shape[1]
    # A report under way comes before the stop, and another after it.
    start = 1 + (draws.uniform("stop/hour") * (length - offer.k - 1)).astype(np.int64)
    since = np.arange(length) - start[:, None]
    labels = (since >= 0) & (since < offer.k[:, None])
    late = offer.k if offer.scale else np.zeros_like(offer.k)
    adrift = (since >= 0) & (since < late[:, None])
    sails_on = _late_track(clean, start, late)

    # It loses way this far along the real leg, and sails the rest of that leg afterwards.
    along = draws.uniform("stop/along")[:, None]
    before, after = checks.at(clean.position, start - 1), checks.at(clean.position, start)
    stopped_at = geo.shifted(before, along * geo.offset_nm(before, after))
    origin = np.where(adrift[..., None], stopped_at[:, None], sails_on.position)
    steps_adrift = np.where(adrift, since + 1 - along, late[:, None] * (since >= 0))
    drift_kn, had_way = _drift_kn(draws), _has_way(clean, start)

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        speed = drift_kn[rows, None]
        course = draws[rows].integers(f"stop/direction/{attempt}", 3600)[:, None] / 10
        drifted = steps_adrift[rows, :, None] * clean.step_hours * geo.velocity_kn(speed, course)
        track = geo.shifted(origin[rows], drifted)
        sog = np.where(adrift[rows], speed, sails_on.sog[rows])
        cog = np.where(adrift[rows], course, sails_on.cog[rows])
        stopped = rounded(track[..., 0], track[..., 1], sog, cog, clean.step_hours)
        return stopped, had_way[rows] & limits.can_be_sailed(stopped, clean[rows], offer.land)

    return limits.first_passing(draw, labels, _ATTEMPTS)


def _late_track(clean: Windows, start: Ints, late: Ints) -> Windows:
    """The clean track, held up at `start` for `late` reports."""
    hours = np.arange(clean.shape[1])
    source = np.where(hours < start[:, None], hours, np.maximum(hours - late[:, None], 0))
    lat, lon, sog, cog = (np.take_along_axis(getattr(clean, c), source, 1) for c in CHANNELS)
    return Windows(lat, lon, sog, cog, clean.step_hours)


def _drift_kn(draws: Draws) -> Floats:
    """(N,): 0.3 to 1.5, with every last digit as likely, or a 3, 4 or 5 would hint at a stop."""
    tenths = 3 + draws.integers("stop/digit", 10)
    return np.asarray(tenths + 10 * ((tenths <= 5) & (draws.uniform("stop/faster") < 0.5))) / 10


def _has_way(clean: Windows, start: Ints) -> Bools:
    slowest = np.minimum(checks.at(clean.sog, start - 1), checks.at(clean.sog, start))
    return np.asarray(slowest >= LEAST_WAY_KN)


def check(stored: Stored) -> Faults:
    clean, stopped, labels = stored.clean, stored.windows, stored.labels
    length, k = labels.shape[1], labels.sum(axis=1)
    start = np.maximum(labels.argmax(axis=1), 1)
    since = np.arange(length) - start[:, None]
    later, track = since >= k[:, None], stopped.position
    speed, course = checks.at(stopped.sog, start), checks.at(stopped.cog, start)
    steady = (stopped.sog == speed[:, None]) & (stopped.cog == course[:, None])
    per_step = geo.velocity_kn(speed, course) * clean.step_hours
    allowed_nm = limits.ROUNDING_NM + 0.01 * geo.length(per_step)[:, None]

    first = checks.at(track, start)
    off_drift = geo.length(
        geo.offset_nm(first[:, None], track) - since[..., None] * per_step[:, None]
    )
    # The first report adrift is some share of the real leg, and the rest of a step's drift, away.
    before = checks.at(clean.position, start - 1)
    leg = geo.offset_nm(before, checks.at(clean.position, start))
    found, open_to = geo.offset_nm(before, first) - per_step, leg - per_step
    share = (found * open_to).sum(axis=1) / np.maximum(geo.length(open_to) ** 2, 1e-12)
    off_leg = geo.length(found - np.clip(share, 0, 1)[:, None] * open_to)

    was = _late_track(clean, start, k)
    off_track = geo.length(geo.offset_nm(was.position, track) - (k[:, None] * per_step)[:, None])
    not_late = (off_track > allowed_nm) | differs(was, stopped, ("sog", "cog"))
    one_run = (labels == ((since >= 0) & ~later)).all(axis=1) & later[:, -1]
    in_range = (speed > SLOWEST_DRIFT_KN - 0.05) & (speed < FASTEST_DRIFT_KN + 0.05)
    return checks.of_k(labels, REPORTS) | {
        "the labels are not one run inside the window": ~one_run,
        "an hour before the stop changed": (differs(clean, stopped) & (since < 0)).any(axis=1),
        "the ship had no way to lose": ~_has_way(clean, start),
        "the drift is not a steady 0.3 to 1.5 kn": ~in_range | (labels & ~steady).any(axis=1),
        "a position does not follow from the drift": (labels & (off_drift > allowed_nm)).any(1),
        "the ship does not stop on its leg": off_leg > allowed_nm[:, 0] + 0.01 * geo.length(leg),
        "the ship does not sail on along its own track": (later & not_late).any(axis=1),
        "no ship could sail the stop": ~limits.can_be_sailed(stopped, clean, stored.land),
    }


STOP = AnomalyType(
    name="stop",
    short="Stop",
    title="Loss of way",
    summary="The ship stops and drifts at 0.3 to 1.5 kn, then sails on along its own track, late "
    "and moved by the drift. This type is MariTAD's own, and not the paper's",
    labelled="The 2, 3 or 4 reports adrift",
    limits=("The drift is steady, and real stops in the source tracks stay labelled 0",),
    placement=Placement(None, hand=2, k=lambda _: REPORTS, shortest_window=8),
    inject=inject,
    check=check,
    taught_by=("a1", "a2"),
)
