"""Checking a whole release: its fingerprints, its splits, and each label against its equation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.labels import LABEL_SOURCES, materials, planned_configs
from maritad_bench.release.load import Release
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import GROUP_OF_SPLIT, GROUPS
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import progress
from maritad_bench.synthesis import approach, checks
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
    plan = planned_configs(recipe)
    faults = list(_attachment_faults(release))
    faults += [
        f"{name}: the manifest's config is not one that its recipe makes"
        for name, config in manifest.configs.items()
        if name not in plan or _unworded(plan[name]) != _unworded(config.attributes)
    ]
    planned = [manifest.configs[name] for name in plan if name in manifest.configs and not faults]
    with progress("Verifying", len(planned) * len(GROUPS)) as advance:
        for material in materials(recipe, clean, release.land, release.events):
            for group, in_group in enumerate(material.in_group):
                vessels = _Group(release, material.clean[in_group])
                for config in (each for each in planned if each.length == material.length):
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


def _unworded(attributes: Attributes) -> dict[str, Any]:
    """A later version may give a type another title."""
    return attributes.model_dump(exclude={"short", "title"})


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
        sources = {config.labels for config in release.manifest.configs.values()}
        self._release = release
        self._checkers = {each: LABEL_SOURCES[each].checker(release, clean) for each in sources}
        self._seen: set[str] = set()

    def faults(self, config: Config, split: str) -> list[str]:
        part, checker = config.splits[split], self._checkers[config.labels]
        if part.file in self._seen:
            return []
        self._seen.add(part.file)
        stored = self._release.split(config.name, split)
        own, labels, size = stored.windows, stored.labels != 0, len(stored.labels)
        if (own.partner is not None) != config.paired:
            return [f"{part.file}: its rows {'lack' if config.paired else 'have'} a partner"]

        by_fault = checker.faults(config, split, stored)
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
        if found[1] != (due := checker.anomalous_windows_due(config, split, size)):
            faults.append(f"{found[1]} windows are anomalous, where the ratio asks for {due}")
        return [f"{part.file}: {fault}" for fault in faults]
