"""The configs of real labels, and the table of each of their files."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.inject import Injector
from maritad_bench.release.building.parts import altered_tables, row_table
from maritad_bench.release.building.plan import Material, SplitFile
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUP_OF_SPLIT
from maritad_bench.support.wording import counted

# Five in `test`. An interval resamples ships, and with fewer it would say nothing.
FEWEST_LABELLED_SHIPS = 8


def planned_real_labels(recipe: Recipe) -> dict[str, Attributes]:
    return {
        name: Attributes(
            anomaly=name,
            short=config.title or name,
            title=config.title or name,
            labels="real",
            length=recipe.windows.lengths[0],
            percent=None,
        )
        for name, config in (recipe.real.configs if recipe.real else {}).items()
    }


class RealFiles:
    def __init__(self, material: Material, plan: Mapping[str, Attributes]) -> None:
        assert material.real is not None
        self._material, self._real, recipe = material, material.real, material.recipe
        self._configs = {name: self._real.settings.configs[name] for name in plan}
        for name in plan:
            self._require_ships(name)
        self._train = material.clean[self._real.training_rows(material.groups == 0)]
        if not len(self._train):
            raise MaritadError(
                "No window is left to train on. Training takes half of the ships that are not in "
                "the log and never have a label, so add the traffic of such ships."
            )
        one_group = np.zeros(len(self._train), np.int64)
        self._injector = Injector(
            self._train, one_group, recipe.synthesis, recipe.seed, material.land
        )
        teachers = self._real.settings.teachers
        self._teaching = [self._injector.candidates(kind, teaching=True) for kind in teachers]

    def _require_ships(self, name: str) -> None:
        config, real = self._configs[name], self._real
        ships = len(np.unique(real.clean.vessel[real.labelled(config)]))
        if ships >= FEWEST_LABELLED_SHIPS:
            return
        cure = "Add events or a longer period, or lower least_land_nm."
        if config.status is not None and (real.status < 0).all():
            cure = "The files state no status. If they have one, name it in source.columns.status."
        raise MaritadError(
            f"The config {name} has labels on {counted(ships, 'ship')}, which is too few to give "
            f"an interval: that takes {FEWEST_LABELLED_SHIPS}. {cure}"
        )

    def first_requests(self) -> list[ScoreRequest]:
        requests = [self._injector.request(each, each.wanted()) for each in self._teaching]
        return [request for request in requests if request is not None]

    def rehearse(self, scorer: Scorer) -> None:
        for candidates in self._teaching:
            self._injector.inject(candidates, scorer)

    def files(self, scorer: Scorer) -> Iterator[list[SplitFile]]:
        material, train = self._material, self._train
        injected = [self._injector.inject(each, scorer)[None] for each in self._teaching]
        everyone = np.ones(len(train), bool)
        taught = altered_tables(row_table(train, train.windows), train, everyone, injected)
        for name, config in self._configs.items():
            files, labels = [], self._real.labels(config)
            for split, group in GROUP_OF_SPLIT.items():
                if group:
                    rows = self._real.rows(config, material.groups == group)
                    if labels[rows].any(axis=1).all():
                        raise MaritadError(
                            f"The {split} split of {name} has no control windows. They come from "
                            "ships that are not in the log, so add the traffic of such ships."
                        )
                    chosen, folder = material.clean[rows], name
                    table = partial(row_table, chosen, chosen.windows, labels[rows])
                else:
                    folder = f"t{material.length}"
                    table = partial(taught.with_anomalies, len(train) * (split != "train"))
                files.append(SplitFile(name, split, f"data/{folder}/{split}.parquet", table))
            ships = np.unique(material.clean.vessel[self._real.labelled(config)])
            material.counts[f"ships_labelled_in_{name}"] = len(ships)
            yield files
