"""The configs of injected types, and the table of each of their files."""

from collections.abc import Iterator, Mapping
from functools import partial

import pyarrow as pa

from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.inject import Anomalies, Injector
from maritad_bench.release.building.parts import SplitTables, altered_tables, row_table
from maritad_bench.release.building.plan import Material, SplitFile, configs_of_type
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUP_OF_SPLIT, check_size, share
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import TYPES, teachers


def injected_types(recipe: Recipe) -> dict[str, AnomalyType]:
    asked = recipe.synthesis.types
    return {n: kind for n, kind in TYPES.items() if n in asked and isinstance(kind, AnomalyType)}


def planned_injections(recipe: Recipe) -> dict[str, Attributes]:
    sizes = {f"-{size:.10g}nm": {"size_nm": size} for size in recipe.synthesis.sizes_nm}
    plan: dict[str, Attributes] = {}
    for kind in injected_types(recipe).values():
        plan |= configs_of_type(recipe, kind, sizes if kind.sized else {"": {}})
    return plan


class InjectedFiles:
    def __init__(self, material: Material, plan: Mapping[str, Attributes]) -> None:
        recipe, groups, self._plan = material.recipe, material.groups, plan
        self._clean, self._length, self._counts = material.clean, material.length, material.counts
        check_size(groups, self._length, min(each.percent or 0 for each in plan.values()))
        self._in_group = material.in_group
        self._injector = Injector(self._clean, groups, recipe.synthesis, recipe.seed, material.land)
        kinds = injected_types(recipe).values()
        self._candidates = {kind: self._injector.candidates(kind) for kind in kinds}
        self._taught: dict[tuple[str, ...], SplitTables] = {}

    def first_requests(self) -> list[ScoreRequest]:
        teaching = dict.fromkeys(each for kind in self._candidates for each in teachers(kind))
        every = [self._injector.candidates(teacher, teaching=True) for teacher in teaching]
        every[:0] = self._candidates.values()
        requests = [self._injector.request(each, each.wanted()) for each in every]
        return [request for request in requests if request is not None]

    def rehearse(self, scorer: Scorer) -> None:
        for kind, candidates in self._candidates.items():
            self._injector.inject(candidates, scorer)
            self._teaching(kind, scorer)

    def files(self, scorer: Scorer) -> Iterator[list[SplitFile]]:
        for kind in self._candidates:
            configs = {name: each for name, each in self._plan.items() if each.anomaly == kind.name}
            yield list(self._injected(kind, configs, scorer))
        self._counts.update(self._injector.counts)

    def _injected(
        self, kind: AnomalyType, configs: Mapping[str, Attributes], scorer: Scorer
    ) -> Iterator[SplitFile]:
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
                count = share(config.percent or 0, len(tables.normal))
                if split == "train":
                    folder, count = training, 0
                elif split == "train_labeled" and kind.taught_by:
                    tables = self._teaching_tables(kind, normal[group], scorer)
                    folder, count = training, len(tables.normal)
                table = partial(tables.with_anomalies, count)
                yield SplitFile(name, split, f"data/{folder}/{split}.parquet", table)

    def _teaching_tables(self, kind: AnomalyType, normal: pa.Table, scorer: Scorer) -> SplitTables:
        if kind.taught_by not in self._taught:
            injected = self._teaching(kind, scorer)
            tables = altered_tables(normal, self._clean, self._in_group[0], injected)
            self._taught[kind.taught_by] = tables
        return self._taught[kind.taught_by]

    def _teaching(self, kind: AnomalyType, scorer: Scorer) -> list[Anomalies]:
        candidates = [self._injector.candidates(each, teaching=True) for each in teachers(kind)]
        return [self._injector.inject(each, scorer)[None] for each in candidates]
