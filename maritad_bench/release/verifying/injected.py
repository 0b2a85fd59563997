"""Checking the files of injected types against the clean windows, and against each other."""

import numpy as np

from maritad_bench.geo import Bools
from maritad_bench.release import tables
from maritad_bench.release.building.injected import injected_types
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import share
from maritad_bench.synthesis import approach, checks
from maritad_bench.synthesis.kind import AnomalyType, Faults, Stored
from maritad_bench.synthesis.table import teachers
from maritad_bench.windows import CleanWindows, differs


class InjectedRows:
    """The files of one group of vessels, shown by type, then size, then ratio."""

    def __init__(self, release: Release, clean: CleanWindows) -> None:
        self._clean, self._settings, self._land = clean, release.recipe.synthesis, release.land
        self._kinds = injected_types(release.recipe)
        self._latest: dict[AnomalyType, tuple[Config, Split]] = {}
        self._labels: dict[tuple[AnomalyType, int | None], Bools] = {}

    def anomalous_windows_due(self, config: Config, name: str, windows: int) -> int:
        if teaching := self._teaching(config, name):
            return len(teaching) * share(self._settings.teaching_percent, windows)
        return 0 if name == "train" else share(config.percent or 0, windows)

    def _teaching(self, config: Config, name: str) -> list[AnomalyType]:
        """The types that a file holds in the place of the config's own."""
        return teachers(self._kinds[config.anomaly]) if name == "train_labeled" else []

    def faults(self, config: Config, name: str, split: Split) -> Faults | str:
        kind = self._kinds[config.anomaly]
        return self.faults_of(config, split, kind, self._teaching(config, name))

    def faults_of(
        self, config: Config, split: Split, kind: AnomalyType, teaching: list[AnomalyType]
    ) -> Faults | str:
        identity = tables.identity_columns(self._clean).items()
        if not all(split.table[name].combine_chunks().equals(each) for name, each in identity):
            return "its rows are not the windows of its vessels, in order of id"
        if lacking := [name for name in kind.columns if name not in split.table.column_names]:
            return f"it lacks the column {lacking[0]}"
        anomalous = np.asarray(split.labels.any(axis=1))
        is_scored = any(each.placement.profile for each in teaching or [kind])
        scored = split.table["plausibility"].is_valid().to_numpy()
        faults: Faults = {"scores and labels do not go together": scored != (anomalous & is_scored)}
        if kind.safe_pairs is not None and split.windows.partner is not None:
            faults |= kind.safe_pairs.check(self._stored(config, split, kind, slice(None)))
            # A unit in the last place allows for another processor's arcsine.
            dcpa_nm = approach.dcpa_nm(split.windows, split.windows.partner)
            faults["dcpa_nm is wrong"] = abs(split.table["dcpa_nm"].to_numpy() - dcpa_nm) > 1.5e-4

        by_type = [
            self._of_anomalies(config, split, each, anomalous) for each in teaching or [kind]
        ]
        if teaching:
            is_none = np.all([np.any(list(each.values()), axis=0) for each in by_type], axis=0)
            faults[f"an anomaly is not {' or '.join(each.short for each in teaching)}"] = is_none
        else:
            faults |= by_type[0] | self._across_configs(config, split, kind)
        changed = differs(self._clean.windows, split.windows).any(axis=1) & ~anomalous
        unlabelled = "an hour changed but has no label"
        return faults | {unlabelled: changed | faults.get(unlabelled, False)}

    def _of_anomalies(self, config: Config, split: Split, kind: AnomalyType, rows: Bools) -> Faults:
        stored = self._stored(config, split, kind, rows)
        faults = kind.check(stored) | checks.of_limits(stored)
        if kind.placement.profile:
            faults |= checks.of_scores(stored.scores)
        among_all = np.zeros((len(faults), len(rows)), bool)
        among_all[:, rows] = list(faults.values())
        return dict(zip(faults, among_all, strict=True))

    def _stored(
        self, config: Config, split: Split, kind: AnomalyType, rows: Bools | slice
    ) -> Stored:
        return Stored(
            self._clean.padded[rows],
            split.windows[rows],
            split.labels[rows] != 0,
            np.nan_to_num(split.plausibility[rows]),
            self._settings,
            config.size_nm or 0.0,
            self._land,
            {name: tables.texts(split.table, name)[rows] for name in kind.columns},
        )

    def _across_configs(self, config: Config, split: Split, kind: AnomalyType) -> Faults:
        anomalous, faults = split.labels.any(axis=1), {}
        if anomalous.any():
            labels = self._labels.setdefault((kind, config.percent), split.labels != 0)
            faults["the labels are not as at the other sizes"] = (labels != split.labels).any(1)
        for other, (earlier, lower) in self._latest.items():
            was_anomalous = lower.labels.any(axis=1)
            if other.placement.hand != kind.placement.hand:
                faults[f"the window is anomalous in {other.name} too"] = anomalous & was_anomalous
            elif other is kind and earlier.size_nm == config.size_nm:
                changed = differs(lower.windows, split.windows) | (lower.labels != split.labels)
                if lower.windows.partner is not None and split.windows.partner is not None:
                    changed |= differs(lower.windows.partner, split.windows.partner)
                newly_anomalous = anomalous & ~was_anomalous
                faults["a row is not as at the lower ratio"] = changed.any(1) & ~newly_anomalous
        self._latest[kind] = config, split
        return faults
