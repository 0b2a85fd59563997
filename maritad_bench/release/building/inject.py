"""Giving one window length its anomalies: choose windows, ask the scorer, and replace failures."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from maritad_bench import geo
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest, normalised
from maritad_bench.release.building.shortage import TooFewTaken
from maritad_bench.release.splits import GROUPS, share
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, limits
from maritad_bench.synthesis.kind import AnomalyType, Offer, Stored
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import CHANNELS, CleanWindows, Texts, Windows, under_way

# Safe partners are made for every window, in batches that bound the memory and fit the cache.
_HOURS_AT_ONCE = 50_000
# More would only wait for the interpreter.
_THREADS = 2
# Part of the frozen release: neither follows the number of types.
_HANDS = _TURNS = 3


@dataclass(eq=False)
class _Queue:
    group: int
    rows: Ints
    slots: Ints
    offered: int = 0
    filled: int = 0


class Candidates:
    """One type's queues at one window length, to fill `percents` of each group of vessels.

    Each group's eligible windows are shuffled and dealt into three hands, like cards, and a type
    deals its hand into three queues. The queues take turns to fill its slots, and a ratio uses the
    first slots. So ratios nest, and K comes in equal thirds whatever the physical limits turn down.

    `slot`, `turn` and `k` are (N,). The slot is -1 where there is no anomaly.
    """

    def __init__(
        self,
        kind: AnomalyType,
        length: int,
        groups: Ints,
        eligible: Bools,
        draws: Draws,
        percents: Sequence[int],
    ) -> None:
        self.kind, self.length = kind, length
        self.slot = np.full(len(groups), -1)
        self.turn = np.zeros(len(groups), np.int64)
        self._queues: list[_Queue] = []
        shuffled = np.argsort(draws.uniform("candidates"), kind="stable")
        for group, percent in enumerate(percents):
            in_group = groups == group
            hand = shuffled[(in_group & eligible)[shuffled]][kind.placement.hand :: _HANDS]
            slots = np.arange(share(percent, int(in_group.sum())))
            for turn in range(_TURNS):
                self._queues.append(_Queue(group, hand[turn::_TURNS], slots[turn::_TURNS]))
                self.turn[hand[turn::_TURNS]] = turn
        self.k: Ints = np.array(kind.placement.k(length))[self.turn]

    def wanted(self) -> Ints:
        """The next windows to try: one for each slot that is still empty."""
        return np.sort(np.concatenate([self._next_in(queue) for queue in self._queues]))

    def settle(self, accepted: Ints) -> None:
        """Of the windows in `wanted()`, these took their anomaly."""
        for queue in self._queues:
            tried = self._next_in(queue)
            taken = tried[np.isin(tried, accepted)]
            self.slot[taken] = queue.slots[queue.filled : queue.filled + len(taken)]
            queue.offered += len(tried)
            queue.filled += len(taken)

    def _next_in(self, queue: _Queue) -> Ints:
        empty = len(queue.slots) - queue.filled
        if queue.offered + empty > len(queue.rows):
            raise TooFewTaken(
                f"Too few of the {GROUPS[queue.group]} windows at T={self.length} can take an "
                f"anomaly of type {self.kind.short}: the others average under 2 kn, touch land, "
                "or break a physical limit when altered.",
                "Give more tracks of ships under way.",
                self.length,
                self.kind.name,
            )
        return queue.rows[queue.offered : queue.offered + empty]


@dataclass(frozen=True, eq=False)
class Anomalies:
    """The M anomalies of one type and size, at the highest ratio.

    `rows` is each one's window, and `slot` its place among its group's. `scores` is None for a
    type that no scorer places.
    """

    rows: Ints
    slot: Ints
    windows: Windows
    labels: Bools
    scores: Floats | None
    columns: Mapping[str, Texts]


class Injector:
    """The synthesis of one window length. `counts` says what the physical limits did.

    With `sham`, every anomaly is labelled and none changes anything.
    """

    def __init__(
        self,
        clean: CleanWindows,
        groups: Ints,
        settings: SynthesisSettings,
        seed: int,
        land: limits.Land = geo.on_land,
        sham: bool = False,
    ) -> None:
        self._clean, self._groups, self._settings, self._seed = clean, groups, settings, seed
        self._land, self._sham = land, sham
        windows = clean.windows
        self.draws = Draws.of(seed, clean.id)
        self._eligible, moving = limits.can_take_anomaly(windows, land), under_way(windows)
        fleet = windows.sog[self._eligible & (groups == 0)]
        self._fleet_kn = fleet.astype(np.float64).mean(axis=1)
        self.counts = Counter(
            windows=len(clean),
            windows_under_2_kn=int((~moving).sum()),
            windows_under_way_touching_land=int((moving & ~self._eligible).sum()),
        )

    def candidates(self, kind: AnomalyType, teaching: bool = False) -> Candidates:
        """With `teaching`, for the training vessels alone, in the place of another type."""
        settings, length = self._settings, self._clean.windows.shape[1]
        if length < kind.placement.shortest_window:
            raise MaritadError(
                f"The type {kind.name} needs windows of {kind.placement.shortest_window} reports "
                f"or more, not {length}. Change `lengths` under [windows] in the recipe, or leave "
                "it out of `types` under [synthesis]."
            )
        percents = [settings.teaching_percent] if teaching else settings.percents[-1:] * len(GROUPS)
        return Candidates(kind, length, self._groups, self._eligible, self.draws, percents)

    def request(self, candidates: Candidates, rows: Ints) -> ScoreRequest | None:
        profile = candidates.kind.placement.profile
        if profile is None:
            return None
        return ScoreRequest(profile, self._clean[rows], candidates.k[rows], self._seed)

    def inject(self, candidates: Candidates, scorer: Scorer) -> dict[float | None, Anomalies]:
        """By size, which is None for a type without. A window takes every size, or none."""
        kind = candidates.kind
        sizes = self._settings.sizes_nm if kind.sized and not self._sham else (None,)
        rounds: list[tuple[Ints, Floats, Bools, list[limits.Injection]]] = []
        counts = Counter(passed_over_by_scorer=0, redraws=0, passed_over_by_limits=0)
        while len(wanted := candidates.wanted()):
            request = self.request(candidates, wanted)
            asked = np.zeros((len(wanted), candidates.length), np.float32)
            if request is not None:
                asked = normalised(scorer.score(request))
            scored = np.isfinite(asked).all(axis=1)
            rows = wanted[scored]
            offer = self._offer(rows, asked[scored], candidates.k[rows], candidates.turn[rows])
            offers = [replace(offer, size_nm=size or 0.0) for size in sizes]
            made = [kind.inject(each) for each in offers]
            passed = np.all([each.passed for each in made], axis=0)
            counts.update(
                passed_over_by_scorer=int((~scored).sum()),
                redraws=sum(each.redraws for each in made),
                passed_over_by_limits=int((~passed).sum()),
            )
            if not self._sham:
                unfit = np.any(
                    [_at_fault(kind, *each) for each in zip(offers, made, strict=True)], 0
                )
                if (unfit := unfit & passed).any():
                    counts.update(passed_over_by_their_check=int(unfit.sum()))
                passed &= ~unfit
            candidates.settle(rows[passed])
            rounds.append((rows, offer.scores, passed, made))
        self.counts.update({f"{kind.name}_{name}": count for name, count in counts.items()})

        rows, scores, kept = (np.concatenate([each[part] for each in rounds]) for part in range(3))
        kept = np.flatnonzero(kept)[np.argsort(rows[kept])]
        by_size: dict[float | None, Anomalies] = {}
        for index, size in enumerate(sizes):
            made = [each[-1][index] for each in rounds]
            by_size[size] = Anomalies(
                rows[kept],
                candidates.slot[rows[kept]],
                _joined([each.windows for each in made])[kept],
                np.concatenate([each.labels for each in made])[kept],
                scores[kept] if kind.placement.profile else None,
                {c: np.concatenate([each.columns[c] for each in made])[kept] for c in kind.columns},
            )
        return by_size

    def normal(self, kind: AnomalyType, anomalies: Anomalies) -> Windows:
        """(N, T): every window as it is where it has no anomaly."""
        if kind.safe_pairs is None:
            return self._clean.windows
        assert anomalies.scores is not None
        profiles = anomalies.scores[self._groups[anomalies.rows] == 0]
        rows, batch = np.arange(len(self._clean)), _HOURS_AT_ONCE // profiles.shape[1]
        make = kind.safe_pairs.make

        def with_partners(some: Ints) -> limits.Injection:
            unused = np.zeros(len(some), np.int64)
            return make(self._offer(some, profiles, unused, unused))

        partners = []
        with ThreadPoolExecutor(_THREADS) as threads:
            for safe in threads.map(with_partners, np.split(rows, range(batch, len(rows), batch))):
                assert safe.windows.partner is not None
                partners.append(safe.windows.partner)
                self.counts.update(
                    safe_partner_redraws=safe.redraws,
                    safe_partners_outside_limits=int((~safe.passed).sum()),
                )
        return self._clean.windows.paired_with(_joined(partners))

    def _offer(self, rows: Ints, scores: Floats, k: Ints, turn: Ints) -> Offer:
        return Offer(
            self._clean.padded[rows],
            scores,
            k,
            turn,
            self.draws[rows],
            self._settings,
            scale=0.0 if self._sham else 1.0,
            land=self._land,
            fleet_kn=self._fleet_kn,
        )


def _at_fault(kind: AnomalyType, offer: Offer, made: limits.Injection) -> Bools:
    """(N,): what `verify` would refuse. No tracks are so odd that a build may fail its check."""
    stored = Stored(
        offer.padded,
        made.windows,
        made.labels,
        offer.scores,
        offer.settings,
        offer.size_nm,
        offer.land,
        made.columns,
    )
    return np.asarray(
        np.any(list((kind.check(stored) | checks.of_limits(stored)).values()), axis=0)
    )


def _joined(parts: list[Windows]) -> Windows:
    lat, lon, sog, cog = (np.concatenate([getattr(p, name) for p in parts]) for name in CHANNELS)
    partners = [part.partner for part in parts if part.partner is not None]
    return Windows(lat, lon, sog, cog, parts[0].step_hours, _joined(partners) if partners else None)
