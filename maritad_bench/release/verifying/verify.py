"""Checking a whole release: its fingerprints, its splits, and each label against its equation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.release.building.plan import planned_configs
from maritad_bench.release.load import Release
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import GROUP_OF_SPLIT, GROUPS, share, vessel_groups
from maritad_bench.release.verifying.injected import InjectedRows
from maritad_bench.release.verifying.warnings import WarningRows
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import progress
from maritad_bench.synthesis import approach, checks
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import anomaly_type, teachers
from maritad_bench.windows import CleanWindows

_MOST_FAULTS_SHOWN = 12


@dataclass(frozen=True)
class Verified:
    """What was checked and found right."""

    fingerprint: str
    files: int
    configs: int
    labelled_hours: int


def verify(release: Release) -> Verified:
    """Raises a `MaritadError` that lists the faults, if there are any."""
    manifest, recipe = release.manifest, release.recipe
    clean = {length: release.clean(length) for length in manifest.clean}
    groups, plan = vessel_groups(clean, recipe.vessel_seed), planned_configs(recipe)
    faults = list(_attachment_faults(release))
    faults += [
        f"{name}: the manifest's config is not one that its recipe makes"
        for name, config in manifest.configs.items()
        if plan.get(name) != config.attributes
    ]
    planned = [manifest.configs[name] for name in plan if name in manifest.configs and not faults]
    with progress("Verifying", len(planned) * len(GROUPS)) as advance:
        for length, windows in clean.items():
            for group in range(len(GROUPS)):
                vessels = _Group(release, windows[groups[length] == group])
                for config in (each for each in planned if each.length == length):
                    for split in (name for name, its in GROUP_OF_SPLIT.items() if its == group):
                        faults += vessels.faults(config, split)
                    advance(1)
    if faults:
        more = len(faults) - _MOST_FAULTS_SHOWN
        listed = faults[:_MOST_FAULTS_SHOWN] + [f"and {more} more"] * (more > 0)
        raise MaritadError(
            f"{release.location} fails verification; build it again.\n  " + "\n  ".join(listed)
        )
    hours = sum(part.anomalous_hours for part in manifest.parts.values())
    files = len(manifest.parts) + len(manifest.attachments)
    return Verified(manifest.fingerprint, files, len(manifest.configs), hours)


def _attachment_faults(release: Release) -> Iterator[str]:
    for file, checksum in release.manifest.attachments.items():
        path = release.fetch(file)
        if not path.is_file():
            yield f"{file}: the file is missing"
        elif sha256(path) != checksum:
            yield f"{file}: the file changed after the build"


class _Group:
    """One group of vessels at one length. It is shown the configs in the recipe's order."""

    def __init__(self, release: Release, clean: CleanWindows) -> None:
        self._release, self._settings = release, release.recipe.synthesis
        self._injected = InjectedRows(clean, self._settings, release.land)
        self._warnings = WarningRows(release, clean, release.land)
        self._seen: set[str] = set()

    def faults(self, config: Config, split: str) -> list[str]:
        part, kind = config.splits[split], anomaly_type(config.anomaly)
        if part.file in self._seen:
            return []
        self._seen.add(part.file)
        stored = self._release.split(config.name, split)
        own, labels, size = stored.windows, stored.labels != 0, len(stored.labels)
        if (own.partner is not None) != kind.paired:
            return [f"{part.file}: its rows {'lack' if kind.paired else 'have'} a partner"]

        due = 0 if split == "train" else share(config.percent, size)
        if isinstance(kind, AnomalyType):
            if teaching := teachers(kind) * (split == "train_labeled"):
                due = len(teaching) * share(self._settings.teaching_percent, size)
            by_fault = self._injected.faults(config, stored, kind, teaching)
        else:
            by_fault = self._warnings.faults(config, split, stored)
        if isinstance(by_fault, str):
            return [f"{part.file}: {by_fault}"]

        by_fault |= checks.of_any_track(own)
        by_fault["a label is not 0 or 1"] = (stored.labels != labels).any(axis=1)
        if own.partner is not None:
            for fault, rows in checks.of_any_track(own.partner).items():
                by_fault[f"in the partner, {fault}"] = rows
            levels = approach.risk_level(stored.table["dcpa_nm"].to_numpy())
            by_fault["risk_level is wrong"] = stored.table["risk_level"].to_numpy() != levels
        faults = [
            f"{fault} ({rows.sum()} windows, such as {stored.id[rows][0]})"
            for fault, rows in by_fault.items()
            if np.any(rows)
        ]
        found = size, int(labels.any(axis=1).sum()), int(labels.sum())
        if found != (part.windows, part.anomalous_windows, part.anomalous_hours):
            faults.append("the manifest's counts are not the file's")
        if found[1] != due:
            faults.append(f"{found[1]} windows are anomalous, where the ratio asks for {due}")
        return [f"{part.file}: {fault}" for fault in faults]
