"""Scoring with a language model: ask only for what is not stored, retry, and count."""

import hashlib
import json
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.plausibility import prompt
from maritad_bench.plausibility.prompt import FAULTS, Backend, LlmQuestion, Reply, read_scores
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.plausibility.store import (
    Header,
    Origin,
    Record,
    Store,
    WorkingStore,
    seal,
    store_to_replay,
)
from maritad_bench.support.draws import Draws
from maritad_bench.support.progress import progress, say
from maritad_bench.windows import CHANNELS

# A small first batch shows up a model that gets nothing right before much is paid for.
_FIRST_BATCH = 32
_BATCH = 1024
_QUOTED_CHARACTERS = 200
_ONLY_REASONING = "[only reasoning]"


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One try at one window of a request. `number` counts from 0."""

    request: ScoreRequest
    row: int
    number: int
    seed: int
    key: str

    @property
    def window(self) -> str:
        return str(self.request.clean.id[self.row])

    @property
    def length(self) -> int:
        return self.request.clean.padded.shape[1] - 2


class LlmScorer(Scorer):
    """Reads every score from its store. A subclass says what happens when one is not there."""

    def __init__(self, settings: ScorerSettings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._origin_digest = store.header.origin.digest
        self._used: dict[str, Record] = {}
        self._expected = self._windows = 0
        self._passed_over: list[Record] = []

    @abstractmethod
    def _announce(self, missing: list[_Attempt]) -> None:
        """Say what the first round will take, or raise if it cannot succeed."""

    @abstractmethod
    def _fetch(self, missing: list[_Attempt], arrived: Callable[[Record], None]) -> None:
        """Put these into the store, or raise."""

    def expect(self, requests: list[ScoreRequest]) -> None:
        self._expected = sum(len(request.clean) for request in requests)
        missing = []
        for request in requests:
            rows = list(range(len(request.clean)))
            for number in range(self._settings.attempts):
                attempts = self._attempts(request, rows, number)
                stored = [(each, self._store.records.get(each.key)) for each in attempts]
                missing += [each for each, record in stored if record is None]
                rows = [each.row for each, record in stored if record and record.fault]
        self._announce(missing)

    def score(self, request: ScoreRequest) -> Floats:
        scores = np.full(request.clean.windows.shape, np.nan)
        count, length = scores.shape
        with progress(f"Scoring {request.anomaly}-t{length}", count) as advance:
            start = 0
            while start < count:
                end = min(count, start + (_BATCH if self._windows else _FIRST_BATCH))
                self._score_rows(request, list(range(start, end)), scores, advance)
                self._windows += end - start
                self._stop_if_too_many_passed_over()
                start = end
        return scores

    def describe(self) -> dict[str, Any]:
        faults = Counter(record.fault for record in self._used.values())
        return self._store.header.origin.model_dump(exclude_none=True) | {
            "attempts": self._settings.attempts,
            "windows": self._windows,
            "replies": len(self._used),
            "faults": {fault: faults[fault] for fault in FAULTS},
            "passed_over": len(self._passed_over),
        }

    def save(self, release: Path) -> None:
        header = Header(
            origin=self._store.header.origin,
            named_revision=self._settings.revision,
            attempts=self._settings.attempts,
        )
        seal(release, header, self._used.values())

    def close(self) -> None:
        self._store.close()

    def _score_rows(
        self, request: ScoreRequest, rows: list[int], scores: Floats, advance: Callable[[int], None]
    ) -> None:
        records = self._store.records

        def is_last(record: Record) -> bool:
            return record.fault is None or record.attempt + 1 == self._settings.attempts

        for number in range(self._settings.attempts):
            attempts = self._attempts(request, rows, number)
            advance(sum(is_last(records[each.key]) for each in attempts if each.key in records))
            if missing := [each for each in attempts if each.key not in records]:
                self._fetch(missing, lambda record: advance(is_last(record)))
            rows = []
            for each in attempts:
                record = self._used[each.key] = records[each.key]
                if record.scores is not None:
                    if len(record.scores) != each.length:
                        raise MaritadError(
                            f"{self._store.path} is damaged: window {each.window} has "
                            f"{len(record.scores)} scores, not {each.length}. Delete that line."
                        )
                    scores[each.row] = record.scores
                elif is_last(record):
                    self._passed_over.append(record)
                else:
                    rows.append(each.row)

    def _attempts(self, request: ScoreRequest, rows: list[int], number: int) -> list[_Attempt]:
        if not rows:
            return []
        clean = request.clean[rows]
        draws = Draws.of(request.seed, clean.id)
        seeds = draws.integers(f"llm/{request.anomaly}/attempt {number}", 2**31).tolist()
        windows = clean.windows
        # The values and not their text: a statistic's last digit may differ between processors.
        content = np.stack([getattr(windows, name) for name in CHANNELS], axis=1).astype("<f4")
        attempts = []
        for at, row in enumerate(rows):
            asked = [self._origin_digest, request.anomaly, int(request.k[row]), seeds[at], number]
            about = [
                str(clean.id[at]),
                str(clean.vessel_type[at]),
                round(windows.step_hours * 3600),
            ]
            digest = hashlib.sha256(json.dumps(asked + about).encode() + content[at].tobytes())
            attempts.append(_Attempt(request, row, number, seeds[at], digest.hexdigest()[:32]))
        return attempts

    def _stop_if_too_many_passed_over(self) -> None:
        settings, count = self._settings, len(self._passed_over)
        planned = max(self._expected, self._windows)
        hopeless = count == self._windows >= _FIRST_BATCH and settings.max_passed_over < 1
        if count <= settings.max_passed_over * planned and not hopeless:
            return
        ((fault, _),) = Counter(record.fault for record in self._passed_over).most_common(1)
        example = next(record for record in self._passed_over if record.fault == fault)
        raise MaritadError(
            f"{settings.model} gave no usable reply for {count:,} of the first {self._windows:,} "
            f"windows, in {settings.attempts} attempt(s) each; max_passed_over allows "
            f"{settings.max_passed_over * 100:g} % of {planned:,}. For example, the last reply for "
            f"window {example.window} ({example.anomaly}) was {example.fault}: {example.text!r}. "
            f"{self._cure(example)} To ask afresh, delete {self._store.path}."
        )

    def _cure(self, example: Record) -> str:
        more_room = f"the recipe's tokens_per_score, now {self._settings.tokens_per_score}"
        if example.text == _ONLY_REASONING:
            return f"Turn thinking off on the server, or leave room for it: raise {more_room}."
        if example.fault == "cut_off":
            return f"The reply reached its token limit: raise {more_room}."
        if example.fault == "malformed" and self._settings.name == "server":
            return (
                "This server does not hold the model to the JSON schema, or not to its range of 0 "
                "to 1. Choose a better model (`maritad scorer-study` compares them), or use vLLM."
            )
        return (
            "Choose a better model (`maritad scorer-study` compares them), or raise the recipe's "
            "attempts or temperature."
        )


class AskingScorer(LlmScorer):
    """Asks the model for what the working store in `folder` lacks."""

    _store: WorkingStore

    def __init__(self, settings: ScorerSettings, backend: Backend, folder: Path) -> None:
        origin = Origin.of(settings, backend.revision)
        header = Header(origin=origin, named_revision=settings.revision)
        super().__init__(settings, WorkingStore(folder, header))
        self._backend = backend

    def close(self) -> None:
        try:
            self._backend.close()
        finally:
            super().close()

    def _announce(self, missing: list[_Attempt]) -> None:
        say(
            f"{self._settings.model} scores {self._expected:,} windows: {len(missing):,} requests "
            f"to make, {self._expected - len(missing):,} already answered. Retries and replaced "
            f"windows come on top. Replies are saved in {self._store.path.parent}."
        )
        if missing:
            self._backend.check([self._question(each) for each in missing])

    def _fetch(self, missing: list[_Attempt], arrived: Callable[[Record], None]) -> None:
        def receive(index: int, reply: Reply) -> None:
            record = self._record(missing[index], reply)
            # Until the model has answered once, this is the set-up's fault, and is not stored.
            stored = self._store.records.values()
            if reply.only_reasoning and not any(each.scores for each in stored):
                raise MaritadError(
                    f"The reply of {self._settings.model} holds only reasoning, and no answer: "
                    f"the server did not turn thinking off. {self._cure(record)}"
                )
            self._store.add(record)
            arrived(record)

        self._backend.answer([self._question(each) for each in missing], receive)

    def _question(self, attempt: _Attempt) -> LlmQuestion:
        settings = self._settings
        return LlmQuestion(
            task=prompt.task(attempt.request, attempt.row),
            length=attempt.length,
            seed=attempt.seed,
            temperature=settings.temperature,
            top_p=settings.top_p,
            max_tokens=settings.reply_tokens(attempt.length),
        )

    def _record(self, attempt: _Attempt, reply: Reply) -> Record:
        found = read_scores(reply, attempt.length)
        outcome: dict[str, Any] = {"scores": found}
        if isinstance(found, str):
            # A lone surrogate is valid in a server's JSON, and in no file.
            text = self._backend.redacted(reply.text).encode(errors="replace").decode()
            text = _ONLY_REASONING if reply.only_reasoning else text
            outcome = {"fault": found, "text": text[:_QUOTED_CHARACTERS]}
        return Record(
            key=attempt.key,
            window=attempt.window,
            anomaly=attempt.request.anomaly,
            seed=attempt.request.seed,
            attempt=attempt.number,
            **outcome,
        )


class ReplayingScorer(LlmScorer):
    """Has no model: a reply that is not stored is an error."""

    def __init__(self, settings: ScorerSettings, place: Path) -> None:
        super().__init__(settings, store_to_replay(place, settings))

    def _announce(self, missing: list[_Attempt]) -> None:
        if missing:
            raise self._misfit(missing)
        say(f"Replaying what {self._settings.model} said, from {self._store.path}.")

    def _fetch(self, missing: list[_Attempt], arrived: Callable[[Record], None]) -> None:
        raise self._misfit(missing)

    def _misfit(self, missing: list[_Attempt]) -> MaritadError:
        first, records = missing[0], self._store.records.values()
        seed, anomaly = first.request.seed, first.request.anomaly
        seeds = sorted({record.seed for record in records})
        asked = {(each.window, each.anomaly, each.seed, each.attempt) for each in records}
        if seeds and seed not in seeds:
            cause = f"seed is {', '.join(map(str, seeds))} in the store and {seed} here"
        elif (first.window, anomaly, seed, first.number) in asked:
            cause = (
                f"window {first.window} was scored with other values or another K, so the source "
                "or the splits differ"
            )
        else:
            cause = (
                f"they lack {len(missing):,} replies, such as that for window {first.window} "
                f"({anomaly}-t{first.length}), so the source, lengths, ratios or splits differ, "
                "or their build did not finish"
            )
        return MaritadError(
            f"The scores in {self._store.path} do not fit the recipe: {cause}. "
            "Use the recipe, the source and the options that made them."
        )


def open_backend(settings: ScorerSettings) -> Backend:
    if settings.name == "vllm":
        from maritad_bench.plausibility.engine import VllmEngine

        return VllmEngine(settings)
    from maritad_bench.plausibility.server import Server

    return Server(settings)
