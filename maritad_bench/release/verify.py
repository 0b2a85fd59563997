"""Checking a whole release: its fingerprints, its splits, and each label against its equation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools
from maritad_bench.plausibility.scorer import Anomaly
from maritad_bench.release import tables
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import SPLITS, Config
from maritad_bench.release.splits import GROUP_OF_SPLIT, GROUPS, share, vessel_groups
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import progress
from maritad_bench.synthesis import approach, checks
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import CleanWindows, differs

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
    groups = vessel_groups(clean, recipe.vessel_seed)
    faults = list(_attachment_faults(release))
    with progress("Verifying", len(manifest.configs) * len(GROUPS)) as advance:
        for length, windows in clean.items():
            configs = [config for config in manifest.configs.values() if config.length == length]
            for group in range(len(GROUPS)):
                vessels = _Group(release, recipe.synthesis, windows[groups[length] == group])
                for config in sorted(configs, key=lambda each: (each.anomaly, each.percent)):
                    for split in SPLITS:
                        if GROUP_OF_SPLIT[split] == group:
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
    """One group of vessels at one length. It is shown each type's files in order of ratio."""

    def __init__(self, release: Release, settings: SynthesisSettings, clean: CleanWindows) -> None:
        self._release, self._settings, self._clean = release, settings, clean
        self._seen: set[str] = set()
        self._lower_ratio: dict[Anomaly, Split] = {}

    def faults(self, config: Config, split: str) -> list[str]:
        part, clean = config.splits[split], self._clean
        if part.file in self._seen:
            return []
        self._seen.add(part.file)
        stored = self._release.split(config.name, split)
        identity = tables.identity_columns(clean).items()
        if not all(stored.table[name].combine_chunks().equals(each) for name, each in identity):
            return [f"{part.file}: its rows are not the windows of its vessels, in order of id"]
        if (stored.windows.partner is not None) != (config.anomaly == "a3"):
            return [f"{part.file}: A3, and no other type, has a partner in every row"]

        faults = []
        anomalous = np.asarray(stored.labels.any(axis=1))
        found = len(clean), int(anomalous.sum()), int(stored.labels.sum())
        if found != (part.windows, part.anomalous_windows, part.anomalous_hours):
            faults.append("the manifest's counts are not the file's")
        if found[1] != (due := 0 if split == "train" else share(config.percent, len(clean))):
            faults.append(f"{found[1]} windows are anomalous, where the ratio asks for {due}")
        for ids, by_fault in (
            (clean.id, self._of_every_row(stored) | self._across_configs(config.anomaly, stored)),
            (clean.id[anomalous], self._of_anomalies(config.anomaly, stored, anomalous)),
        ):
            faults += [
                f"{fault} ({rows.sum()} windows, such as {ids[rows][0]})"
                for fault, rows in by_fault.items()
                if rows.any()
            ]
        self._lower_ratio[config.anomaly] = stored
        return [f"{part.file}: {fault}" for fault in faults]

    def _of_every_row(self, stored: Split) -> checks.Faults:
        clean, own, labels = self._clean.windows, stored.windows, stored.labels != 0
        scored = stored.table["plausibility"].is_valid().to_numpy()
        faults = checks.of_any_track(own) | {
            "a label is not 0 or 1": (stored.labels != labels).any(axis=1),
            "scores and labels do not go together": scored != labels.any(axis=1),
        }
        if own.partner is None:
            return faults | checks.of_changes(clean, own, labels)
        dcpa_nm = approach.dcpa_nm(own, own.partner)
        for fault, rows in checks.of_any_track(own.partner).items():
            faults[f"in the partner, {fault}"] = rows
        # A unit in the last place allows for another processor's arcsine.
        faults["dcpa_nm is wrong"] = abs(stored.table["dcpa_nm"].to_numpy() - dcpa_nm) > 1.5e-4
        levels = tables.texts(stored.table, "risk_level")
        faults["risk_level is wrong"] = levels != approach.risk_level(dcpa_nm)
        return faults | checks.of_any_pair(clean, own, own.partner, labels)

    def _across_configs(self, anomaly: Anomaly, stored: Split) -> checks.Faults:
        anomalous, faults = stored.labels.any(axis=1), {}
        for other, lower in self._lower_ratio.items():
            was_anomalous = lower.labels.any(axis=1)
            if other != anomaly:
                faults[f"the window is anomalous in {other} too"] = anomalous & was_anomalous
                continue
            changed = differs(lower.windows, stored.windows) | (lower.labels != stored.labels)
            if lower.windows.partner is not None and stored.windows.partner is not None:
                changed |= differs(lower.windows.partner, stored.windows.partner)
            newly_anomalous = anomalous & ~was_anomalous
            faults["a row is not as at the lower ratio"] = changed.any(axis=1) & ~newly_anomalous
        return faults

    def _of_anomalies(self, anomaly: Anomaly, stored: Split, rows: Bools) -> checks.Faults:
        own, labels = stored.windows[rows], stored.labels[rows] != 0
        clean, scores = self._clean[rows], np.nan_to_num(stored.plausibility[rows])
        thetas = self._settings
        if own.partner is not None:
            faults = checks.of_approaches(own, own.partner, labels, scores)
        elif anomaly == "a1":
            faults = checks.of_spikes(clean.padded, own, labels, scores, thetas.theta_position)
        else:
            faults = checks.of_deviations(
                clean.windows, own, labels, scores, thetas.theta_speed, thetas.theta_course
            )
        synthetic = own if own.partner is None else own.partner
        return faults | checks.of_any_anomaly(clean.windows, synthetic, scores)
