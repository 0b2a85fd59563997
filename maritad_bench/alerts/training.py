"""What a detector is fitted on, and the vessels that are held out to set its threshold."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from maritad_bench.ais.reports import keys_of
from maritad_bench.alerts.scoring import steps_to_score
from maritad_bench.alerts.steps import SHORTEST_TRACK, UNDER_WAY_KN, Grid
from maritad_bench.alerts.traffic import ResampledTraffic, traffic_of_windows
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.release.load import Release
from maritad_bench.support.draws import Draws
from maritad_bench.windows import CHANNELS, Windows

MOST_WINDOWS = 20_000


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """`held_out` has the keys of the vessels of `traffic` that set the threshold."""

    windows: Windows
    labels: Ints | None
    about: str
    traffic: ResampledTraffic
    held_out: Ints
    notes: list[str] = field(default_factory=list)


def training_set_of_traffic(
    traffic: ResampledTraffic, range_nm: float | None, seed: int
) -> TrainingSet:
    """Every other vessel of each type, in a seeded order, is held out."""
    fleet = _fleet_under_way(traffic)
    keys, draws = fleet.index.to_numpy(), _draws(seed, fleet.index.to_numpy())
    order = np.lexsort([draws, fleet.vessel_type])
    fitted, held_out, notes = keys[order[::2]], keys[order[1::2]], []
    training = _sampled_windows(traffic, fitted, range_nm, seed) if len(held_out) else None
    if training is None:
        fitted = held_out = keys
        training = _sampled_windows(traffic, keys, range_nm, seed)
        notes.append(
            "There are too few vessels to hold any out: the threshold is set on those that the "
            "detector was fitted on. Give more traffic with --fit-on."
        )
    if training is None:
        raise MaritadError(
            f"No two ships under way stay within {range_nm:g} NM of each other, so there is no "
            "pair to fit on. Raise --range-nm, or give more traffic with --fit-on."
        )
    return TrainingSet(training, None, f"{len(fitted):,} of the vessels", traffic, held_out, notes)


def training_set_of_release(
    release: Release,
    config: str,
    supervised: bool,
    grid: Grid,
    scratch: Path,
    traffic: ResampledTraffic | None = None,
) -> TrainingSet:
    """The threshold is set on `traffic`, or else on the release's clean windows. Either way, the
    vessels that the release trains on are left out."""
    split = release.split(config, "train_labeled" if supervised else "train")
    if traffic is None:
        clean = release.clean(release.config(config).length)
        traffic = traffic_of_windows(clean[~np.isin(clean.vessel, split.vessel)], grid, scratch)
    held_out = np.setdiff1d(
        _fleet_under_way(traffic).index, keys_of(np.unique(split.vessel).tolist())
    )
    if not len(held_out):
        raise MaritadError(
            f"{release.location} trains on every vessel of the other files of --fit-on, so none "
            "is left to set the threshold. Leave those files out."
        )
    about = f"{config} of {release.location}" + " (simulated)" * release.manifest.simulated
    return TrainingSet(
        split.windows, split.labels if supervised else None, about, traffic, held_out
    )


def config_to_fit(release: Release, config: str | None, paired: bool) -> str:
    """By default the release's own default, or for pairs the config that is most like it."""
    configs, ships = release.manifest.configs, "pairs" if paired else "lone ships"
    if config is not None:
        if release.config(config).paired != paired:
            cure = "Choose another, or leave out --pairs" if paired else "Add --pairs"
            raise MaritadError(f"The config {config} is not of {ships}. {cure}.")
        return config
    default = release.manifest.default_config
    usual = configs[default].length, configs[default].percent
    suited = [name for name in sorted(configs) if configs[name].paired == paired]
    if not suited:
        raise MaritadError(f"{release.location} has no config of {ships}.")
    return min(
        suited,
        key=lambda name: (name != default, (configs[name].length, configs[name].percent) != usual),
    )


def _fleet_under_way(traffic: ResampledTraffic) -> pd.DataFrame:
    if not len(traffic.fleet):
        raise MaritadError(
            f"No ship makes {UNDER_WAY_KN:g} kn on a track of {SHORTEST_TRACK} reports and as many "
            f"steps of {traffic.grid.step_minutes} min, so there is nothing to fit on. Leave out "
            "--step-minutes, or see how the files are read with `maritad inspect`."
        )
    return traffic.fleet


def _draws(seed: int, *columns: Ints) -> Floats:
    """(N,) in [0, 1), decided by each row's values alone."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys = keys * np.uint64(1_000_003) + column.astype(np.uint64)
    return Draws(seed, keys).uniform("fit")


def _sampled_windows(
    traffic: ResampledTraffic, vessels: Ints, range_nm: float | None, seed: int
) -> Windows | None:
    """A seeded sample of the longest windows that these vessels have, whatever the batches."""
    longest, draws, values = 0, np.zeros(0), np.zeros(0)
    for batch, _ in steps_to_score(traffic, range_nm):
        wanted = np.isin(batch.own("vessel"), vessels) & (batch.own("step") >= batch.since)
        if range_nm is not None:
            wanted &= np.isin(batch.partner, vessels)
        batch = batch[wanted]
        length = min(int(batch.room.max(initial=0)), traffic.grid.length)
        if length < max(longest, 2):
            continue
        batch = batch[batch.room >= length]
        windows, which, place = batch.windows(length)
        drawn = np.zeros(len(windows))
        starts = batch.own("step") - place
        drawn[which] = _draws(seed, batch.own("vessel"), batch.partner, starts)
        ships = [windows] if windows.partner is None else [windows, windows.partner]
        stacked = np.stack([getattr(ship, name) for ship in ships for name in CHANNELS], axis=1)
        if length == longest:
            drawn, stacked = np.concatenate([draws, drawn]), np.concatenate([values, stacked])
        kept = np.unique(drawn, return_index=True)[1][:MOST_WINDOWS]
        longest, draws, values = length, drawn[kept], stacked[kept]
    if not longest:
        return None

    def ship(first: int) -> Windows:
        lat, lon, sog, cog = values[:, first : first + len(CHANNELS)].transpose(1, 0, 2)
        return Windows(lat, lon, sog, cog, traffic.grid.step_hours)

    return ship(0) if range_nm is None else ship(0).paired_with(ship(len(CHANNELS)))
