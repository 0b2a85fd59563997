"""A question to a model, its reply, and whether that reply can be used."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Fault: TypeAlias = Literal["malformed", "cut_off", "wrong_length", "constant"]
FAULTS: tuple[Fault, ...] = get_args(Fault)


@dataclass(frozen=True)
class Question:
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
    def answer(self, questions: list[Question], receive: Receiver) -> None:
        """Call `receive(index, reply)` as each reply arrives: in any order, one call at a time."""

    def check(self, questions: list[Question]) -> None:  # noqa: B027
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
