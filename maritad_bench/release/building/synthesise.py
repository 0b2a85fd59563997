"""From clean windows to the table of every file of every config."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from maritad_bench import geo
from maritad_bench.plausibility.scorer import Request, Scorer
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.inject import Anomalies, Injector
from maritad_bench.release.building.parts import SplitTables, altered_tables, row_table
from maritad_bench.release.building.shortage import TooFewPairs
from maritad_bench.release.building.warnings import WarningTables
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUP_OF_SPLIT, GROUPS, check_size, share, vessel_groups
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.limits import Land
from maritad_bench.synthesis.table import anomaly_type, teachers
from maritad_bench.windows import CleanWindows

_Table = Callable[[], pa.Table]


@dataclass(frozen=True, eq=False)
class File:
    """One split of one config. Files of one `path` hold the same table, made when it is needed."""

    config: str
    split: str
    path: str
    table: _Table
    ahead: _Table | None = None


class Synthesis:
    """The configs of `plan` that have the length of these windows."""

    def __init__(
        self,
        recipe: Recipe,
        plan: Mapping[str, Attributes],
        clean: CleanWindows,
        groups: geo.Ints,
        land: Land,
    ) -> None:
        self._recipe, self._clean, self._land = recipe, clean, land
        self._length = clean.windows.shape[1]
        self._plan = {name: each for name, each in plan.items() if each.length == self._length}
        check_size(groups, self._length, min(each.percent for each in self._plan.values()))
        self._in_group = [groups == group for group in range(len(GROUPS))]
        self._injector = Injector(clean, groups, recipe.synthesis, recipe.seed, land)
        self.counts = self._injector.counts
        self._kinds = [
            anomaly_type(n) for n in dict.fromkeys(c.anomaly for c in self._plan.values())
        ]
        injected = [kind for kind in self._kinds if isinstance(kind, AnomalyType)]
        self._candidates = {kind: self._injector.candidates(kind) for kind in injected}
        self._taught: dict[tuple[str, ...], SplitTables] = {}

    def first_requests(self) -> list[Request]:
        teaching = dict.fromkeys(each for kind in self._candidates for each in teachers(kind))
        every = [self._injector.candidates(teacher, teaching=True) for teacher in teaching]
        every[:0] = self._candidates.values()
        requests = [self._injector.request(each, each.wanted()) for each in every]
        return [request for request in requests if request is not None]

    def rehearse(self, scorer: Scorer) -> None:
        """Raise whatever shortage `files` would, without making its safe partners or tables."""
        for kind in self._kinds:
            if not isinstance(kind, AnomalyType):
                self._real_pairs(kind.name)
                continue
            self._injector.inject(self._candidates[kind], scorer)
            self._teaching(kind, scorer)

    def files(self, scorer: Scorer) -> Iterator[list[File]]:
        """One type at a time, which bounds the memory."""
        for kind in self._kinds:
            configs = {name: each for name, each in self._plan.items() if each.anomaly == kind.name}
            if isinstance(kind, AnomalyType):
                yield list(self._injected(kind, configs, scorer))
            else:
                yield list(self._warnings(kind.name, configs))

    def _injected(
        self, kind: AnomalyType, configs: Mapping[str, Attributes], scorer: Scorer
    ) -> Iterator[File]:
        clean, by_size = self._clean, self._injector.inject(self._candidates[kind], scorer)
        windows = self._injector.normal(kind, next(iter(by_size.values())))
        # `datasets` needs the same columns in every split, and these types share their training.
        sharing = [k for k in self._candidates if k.taught_by == kind.taught_by != () or k is kind]
        columns = list(dict.fromkeys(name for each in sharing for name in each.columns))
        normal = [row_table(clean[at], windows[at], empty_columns=columns) for at in self._in_group]
        training = f"t{self._length}" + "-pairs" * kind.paired
        if columns or kind.taught_by or (kind.paired and not kind.from_paper):
            training = "-".join([f"t{self._length}", *(kind.taught_by or [kind.name])])
        by_group = {
            size: [
                altered_tables(table, clean, at, [anomalies])
                for table, at in zip(normal, self._in_group, strict=True)
            ]
            for size, anomalies in by_size.items()
        }
        for name, config in configs.items():
            for split, group in GROUP_OF_SPLIT.items():
                tables, folder = by_group[config.size_nm][group], name
                count = share(config.percent, len(tables.normal))
                if split == "train":
                    folder, count = training, 0
                elif split == "train_labeled" and kind.taught_by:
                    tables = self._teaching_tables(kind, normal[group], scorer)
                    folder, count = training, len(tables.normal)
                table = partial(tables.with_anomalies, count)
                yield File(name, split, f"data/{folder}/{split}.parquet", table)

    def _teaching_tables(self, kind: AnomalyType, normal: pa.Table, scorer: Scorer) -> SplitTables:
        if kind.taught_by not in self._taught:
            injected = self._teaching(kind, scorer)
            tables = altered_tables(normal, self._clean, self._in_group[0], injected)
            self._taught[kind.taught_by] = tables
        return self._taught[kind.taught_by]

    def _teaching(self, kind: AnomalyType, scorer: Scorer) -> list[Anomalies]:
        candidates = [self._injector.candidates(each, teaching=True) for each in teachers(kind)]
        return [self._injector.inject(each, scorer)[None] for each in candidates]

    def _real_pairs(self, anomaly: str) -> list[WarningTables]:
        """For each group of vessels."""
        least = min(each.percent for each in self._plan.values() if each.anomaly == anomaly)
        pairs = []
        for whose, in_group in zip(GROUPS, self._in_group, strict=True):
            pairs.append(WarningTables(self._clean[in_group], self._recipe, self._land))
            if not share(least, len(pairs[-1])):
                raise TooFewPairs(
                    f"These tracks are too sparse for real pairs: {len(pairs[-1])} of the {whose} "
                    f"vessels' {in_group.sum():,} windows at T={self._length} have both a "
                    f"dangerous and a safe partner, and a ratio of {least} % needs "
                    f"{-(-50 // least)}. No synthetic partner stands in for a real one.",
                    f'Give denser traffic, or leave "{anomaly}" out of `types` under [synthesis].',
                    self._length,
                    anomaly,
                )
        return pairs

    def _warnings(self, anomaly: str, configs: Mapping[str, Attributes]) -> Iterator[File]:
        recipe, pairs = self._recipe, self._real_pairs(anomaly)
        self.counts["windows_with_real_partners"] = sum(map(len, pairs))
        mixed, training = pairs[0].at_lead(None), f"t{self._length}-{anomaly}"
        for name, config in configs.items():
            lead = round((config.lead_hours or 0) / recipe.windows.step_hours)
            for split, group in GROUP_OF_SPLIT.items():
                count = 0 if split == "train" else share(config.percent, len(pairs[group]))
                folder = name if group else training + f"-r{config.percent:02d}" * (count > 0)
                rows, ahead = (
                    partial(tables.with_anomalies, count)
                    for tables in (pairs[group].at_lead(lead) if group else mixed)
                )
                yield File(name, split, f"data/{folder}/{split}.parquet", rows, ahead)


def syntheses(
    recipe: Recipe, plan: Mapping[str, Attributes], clean: Mapping[int, CleanWindows], land: Land
) -> dict[int, Synthesis]:
    """By window length."""
    groups = vessel_groups(clean, recipe.vessel_seed)
    return {
        length: Synthesis(recipe, plan, windows, groups[length], land)
        for length, windows in sorted(clean.items())
    }
