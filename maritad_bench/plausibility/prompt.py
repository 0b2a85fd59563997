"""What an LLM is asked about a window, and whether its reply can be used.

A change of wording changes `prompt_sha256`, and stores made with the old one no longer replay.
"""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Floats
from maritad_bench.plausibility.scorer import PROFILES, Profile, ScoreRequest
from maritad_bench.windows import Windows

# The same for every request, and first, so that an engine computes it once.
RULES = """\
You help build a test set for maritime anomaly detection. You are shown T evenly spaced AIS \
reports from a normal voyage, and one anomaly type. Rate each report from 0 to 1 by how well that \
anomaly would fit there. A program then places the anomaly where your ratings are highest, and \
makes it stronger where they are higher. It alone picks the reports and sets their number, K.

A1, unexpected AIS activity: a sensor fault throws K positions off the track while speed and \
course read as before. Favour reports where a jump in position would contradict a steady speed \
and course. Peaks may be sharp and far apart.

A2, route deviation: the ship really makes an unusual manoeuvre, over K reports in a row. Favour \
the stretch where speed or course changes most against its surroundings. Give one smooth hill \
that climbs, holds and drops, with no lone peak.

A3, close approach: another ship, not shown, passes once at 0.1 to 0.3 nautical miles. Favour the \
report that best suits the moment when the two are nearest. Give one peak, at neither end.

Ratings are ranks, not probabilities or distances. Grade them finely, to three decimals at most: \
never all alike, and not just zeros and ones. If the track says little, still give the type's \
shape. Answer with this JSON and nothing else: {"scores": [T numbers, in time order]}"""

_TASK = """\
Vessel type: {vessel_type}
T = {length} reports, {step:g} h apart, covering {duration:g} h
Speed: mean {sog_mean:.1f} kn, deviation {sog_spread:.1f}
Course: mean {cog_mean:.1f} degrees, deviation {cog_spread:.1f}
SOG (kn): {sog}
COG (degrees): {cog}
Latitude: {lat}
Longitude: {lon}
Rate all {length} reports for {anomaly}, with K = {k}."""

_LONGEST_VESSEL_TYPE = 40


def task(request: ScoreRequest, row: int) -> str:
    """The user's message for one of a request's windows."""
    clean = request.clean
    window = clean.padded[row].hours(slice(1, -1))
    return _task(request.anomaly, str(clean.vessel_type[row]), window, int(request.k[row]))


def messages(task: str) -> list[dict[str, str]]:
    return [{"role": "system", "content": RULES}, {"role": "user", "content": task}]


def schema(length: int) -> dict[str, Any]:
    """The JSON schema of a reply: exactly `length` numbers in [0, 1]."""
    score = {"type": "number", "minimum": 0, "maximum": 1}
    scores = {"type": "array", "items": score, "minItems": length, "maxItems": length}
    return {
        "type": "object",
        "properties": {"scores": scores},
        "required": ["scores"],
        "additionalProperties": False,
    }


def grammar(length: int) -> str:
    """The schema as GBNF, for llama.cpp, whose own translation leaves out a number's range."""
    return (
        f'root ::= "{{\\"scores\\": [" score (", " score){{{length - 1}}} "]}}"\n'
        'score ::= "0" ("." [0-9]{1,6})? | "1" ("." "0"{1,6})?\n'
    )


def prompt_sha256() -> str:
    """Taken over finished examples, so that it covers how numbers are written too."""
    steps = np.arange(4.0)[None]
    window = Windows(steps / 7 - 30, steps / 3 + 110, steps * 1.3 + 9, (steps * 9 + 350) % 360)
    examples = [messages(_task(profile, "cargo", window, 3)) for profile in PROFILES]
    return hashlib.sha256(json.dumps([examples, schema(4)]).encode()).hexdigest()


def _task(profile: Profile, vessel_type: str, window: Windows, k: int) -> str:
    sog, cog = window.sog[0].astype(np.float64), window.cog[0].astype(np.float64)
    # As angles: the mean of 359 and 1 is 0.
    cog_mean = float(geo.course_degrees(geo.velocity_kn(1, cog).mean(axis=0)))
    return _TASK.format(
        # It comes from the user's file: quoted, it cannot pass for a line of ours.
        vessel_type=json.dumps(vessel_type[:_LONGEST_VESSEL_TYPE] or "unknown"),
        length=len(sog),
        step=window.step_hours,
        duration=window.step_hours * len(sog),
        sog_mean=sog.mean(),
        sog_spread=sog.std(),
        cog_mean=round(cog_mean, 1) % 360,
        cog_spread=np.sqrt((geo.wrap_degrees(cog - cog_mean) ** 2).mean()),
        sog=_series(sog, 1),
        cog=_series(cog, 1),
        lat=_series(window.lat[0], 4),
        lon=_series(window.lon[0], 4),
        anomaly=profile.upper(),
        k=k,
    )


def _series(values: Floats, decimals: int) -> str:
    return " ".join(f"{value:.{decimals}f}" for value in values.tolist())


Fault: TypeAlias = Literal["malformed", "cut_off", "wrong_length", "constant"]
FAULTS: tuple[Fault, ...] = get_args(Fault)


@dataclass(frozen=True)
class LlmQuestion:
    """`task` is the user's message, and `length` the number of scores that it asks for."""

    task: str
    length: int
    seed: int
    temperature: float
    top_p: float
    max_tokens: int


@dataclass(frozen=True)
class Reply:
    """`only_reasoning`: the model thought, and gave no answer."""

    text: str
    cut_off: bool = False
    only_reasoning: bool = False


Receiver: TypeAlias = Callable[[int, Reply], None]


class Backend(ABC):
    """A way to reach a model. `revision` says which weights answer, as far as can be known."""

    revision: str | None = None

    @abstractmethod
    def answer(self, questions: list[LlmQuestion], receive: Receiver) -> None:
        """Call `receive(index, reply)` as each reply arrives: in any order, one call at a time."""

    def check(self, questions: list[LlmQuestion]) -> None:  # noqa: B027
        """Raise now if these questions are sure to fail later."""

    def redacted(self, text: str) -> str:
        """The text as it may be shown or stored."""
        return text

    def close(self) -> None:  # noqa: B027
        """May be called twice."""


def read_scores(reply: Reply, length: int) -> list[float] | Fault:
    """The reply's scores, or what is wrong with it. Nothing is clipped, padded or repaired."""
    if reply.cut_off:
        return "cut_off"
    try:
        content = json.loads(reply.text)
    except (ValueError, RecursionError):
        return "malformed"
    scores = content.get("scores") if isinstance(content, dict) else None
    if not isinstance(scores, list):
        return "malformed"
    if not all(type(score) in (int, float) and 0 <= score <= 1 for score in scores):
        return "malformed"
    if len(scores) != length:
        return "wrong_length"
    if min(scores) == max(scores):
        return "constant"
    return [abs(float(score)) for score in scores]  # JSON allows -0.0
