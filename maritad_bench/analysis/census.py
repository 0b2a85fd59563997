"""Counts over a release's rows: labels, positions on land, and the risk levels of pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools
from maritad_bench.release import tables
from maritad_bench.release.load import Split
from maritad_bench.release.manifest import Config, Manifest
from maritad_bench.synthesis.approach import RISK_LEVELS
from maritad_bench.synthesis.table import anomaly_type
from maritad_bench.windows import CleanWindows, Texts, Windows, touches_land

LABELLED_SPLITS = ("train_labeled", "validation", "test")


@dataclass(frozen=True)
class Share:
    count: int
    total: int

    @classmethod
    def of(cls, flags: Bools) -> "Share":
        return cls(int(flags.sum()), flags.size)

    def __str__(self) -> str:
        percent = f" ({100 * self.count / self.total:.2f} %)" if self.total else ""
        return f"{self.count:,} of {self.total:,}{percent}"


def nearest_configs(manifest: Manifest, length: int, percent: int) -> dict[str, list[str]]:
    """By type, the configs of this length whose ratio is nearest to `percent`.

    A type has one of them for each size or lead, and they come from the greatest down.
    """
    found = {}
    for anomaly in dict.fromkeys(config.anomaly for config in manifest.configs.values()):
        configs = {
            name: config
            for name, config in manifest.configs.items()
            if (config.anomaly, config.length) == (anomaly, length)
        }
        if configs:
            ratios = [config.percent for config in configs.values()]
            nearest = min(ratios, key=lambda ratio: abs((ratio or 0) - percent))
            names = [name for name, config in configs.items() if config.percent == nearest]
            extent = {
                name: configs[name].size_nm or configs[name].lead_hours or 0 for name in names
            }
            found[anomaly] = sorted(names, key=extent.__getitem__, reverse=True)
    return found


def own_splits(config: Config) -> tuple[str, ...]:
    """The splits with this config's anomalies. Others than the paper's share `train_labeled`."""
    is_papers = config.labels == "injected" and anomaly_type(config.anomaly).from_paper
    return LABELLED_SPLITS if is_papers else LABELLED_SPLITS[1:]


def originals(clean: CleanWindows, ids: Texts) -> Windows:
    """The windows of these ids, as they were before synthesis."""
    return clean.windows[np.searchsorted(clean.id, ids)]


def on_land(split: Split) -> dict[str, Share]:
    """By kind, the positions of altered ships and of partners that are inside the coastline."""
    own, partner, anomalous = split.windows, split.windows.partner, split.labels.any(axis=1)
    if partner is None:
        aground = geo.on_land(own.lat[anomalous], own.lon[anomalous])
        return {"positions in anomalous windows": Share.of(aground)}
    aground, ashore = geo.on_land(partner.lat, partner.lon), touches_land(own)
    return {
        "partners in anomalous windows": Share.of(aground[anomalous]),
        "partners in normal windows at sea": Share.of(aground[~anomalous & ~ashore]),
        "partners in windows that touch land": Share.of(aground[~anomalous & ashore]),
    }


def risk_levels(split: Split) -> dict[str, Share]:
    levels = tables.texts(split.table, "risk_level")
    return {level: Share.of(np.asarray(levels == level)) for level in RISK_LEVELS}


def summed(parts: Sequence[dict[str, Share]]) -> dict[str, Share]:
    return {
        kind: Share(sum(p[kind].count for p in parts), sum(p[kind].total for p in parts))
        for kind in parts[0]
    }
