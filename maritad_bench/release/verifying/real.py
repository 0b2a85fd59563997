"""Checking the files of real labels against the events and statuses that the release keeps."""

import numpy as np

from maritad_bench.geo import Bools
from maritad_bench.release import tables
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.release.real import RealLabels
from maritad_bench.release.splits import GROUP_OF_SPLIT, share
from maritad_bench.release.verifying.injected import InjectedRows
from maritad_bench.synthesis.kind import Faults
from maritad_bench.windows import CleanWindows, differs


class RealRows:
    """The files of one group of vessels."""

    def __init__(self, release: Release, clean: CleanWindows) -> None:
        recipe = release.recipe
        assert recipe.real is not None
        self._release, self._settings = release, recipe.real
        self._everyone = np.ones(len(clean), bool)
        self._real = RealLabels(recipe.real, clean, release.events, recipe.vessel_seed)

    def anomalous_windows_due(self, config: Config, name: str, windows: int) -> int:
        if GROUP_OF_SPLIT[name]:
            return int(self._real.labelled(self._settings.configs[config.name]).sum())
        taught = share(self._release.recipe.synthesis.teaching_percent, windows)
        return len(self._settings.teachers) * taught * (name == "train_labeled")

    def faults(self, config: Config, name: str, split: Split) -> Faults | str:
        real, rule = self._real, self._settings.configs[config.name]
        if not GROUP_OF_SPLIT[name]:
            teachers = self._settings.teachers
            train = InjectedRows(self._release, real.clean[real.training_rows(self._everyone)])
            return train.faults_of(config, split, teachers[0], teachers)
        clean = real.clean[real.rows(rule, self._everyone)]
        identity = tables.identity_columns(clean).items()
        if not all(split.table[column].combine_chunks().equals(each) for column, each in identity):
            return "its rows are not the labelled windows and controls of its vessels, in order"
        status = clean.extras["status"][:, 1:-1]
        due = self._in_events(clean) if rule.status is None else status == rule.status
        return {
            "a track is not the clean window": differs(clean.windows, split.windows).any(axis=1),
            "a label is not that of the events or statuses": (due != split.labels).any(axis=1),
            "a row has scores": split.table["plausibility"].is_valid().to_numpy(),
        }

    def _in_events(self, clean: CleanWindows) -> Bools:
        """(N, T). One event at a time, and in times, so as not to repeat the builder's sums."""
        step = np.timedelta64(round(clean.windows.step_hours * 3_600_000), "ms")
        times = clean.start[:, None] + np.arange(clean.windows.shape[1]) * step
        events, inside = self._real.events, np.zeros(times.shape, bool)
        columns = (events[name].to_numpy() for name in ("vessel", "start", "end", "doubtful"))
        for vessel, start, end, doubtful in zip(*columns, strict=True):
            own = np.flatnonzero((clean.vessel == vessel) & (not doubtful))
            inside[own] |= (times[own] > start - step // 2) & (times[own] <= end + step // 2)
        return inside
