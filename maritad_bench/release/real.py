"""Labels that nobody injected: a recipe's `[real]` table, and the rules that it sets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from maritad_bench import geo
from maritad_bench.ais.events import EventSettings
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.release import tables
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import TYPES
from maritad_bench.windows import CleanWindows

# What a release keeps of each step: `verify` needs the status, and `audit` the gap.
EXTRAS = ("status", "gap_minutes")
# Under way using the engine, and under way sailing.
UNDER_WAY = (0, 8)
_TIME = pa.timestamp("ms", "UTC")
# The log as a release keeps it. A null time is without limit.
NO_EVENTS = pa.schema(
    {"vessel": pa.string(), "start": _TIME, "end": _TIME, "doubtful": pa.bool_()}
).empty_table()

_Status = Annotated[int, Field(ge=0, le=14)]
_Miles = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_ConfigName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]


class EventLog(EventSettings):
    """A table of vessel, start and end. `where` and `doubtful` give some columns their values.

    A row that matches `where` is an event. One that matches `doubtful` is no label, and the
    windows that it touches are left out: all of its ship's, if it has no times.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: str = Field(min_length=1)
    where: dict[str, list[str]] = Field({})
    doubtful: dict[str, list[str]] = Field({})


class RealConfig(BaseModel):
    """Its labels are the steps with `status`, or without one, the steps of the log's events.

    With `land_bands_nm`, controls are drawn to match the labelled windows' distance from land.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str = ""
    status: _Status | None = None
    least_land_nm: _Miles = 0
    land_bands_nm: tuple[_Miles, ...] = ()

    @field_validator("status")
    @classmethod
    def _is_not_routine(cls, status: int | None) -> int | None:
        if status in UNDER_WAY:
            raise ValueError(f"{status} means under way, which is what a label is a change from")
        return status


class RealSettings(BaseModel):
    """`labelled_by` and `limits` are sentences for the card."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    events: EventLog | None = None
    configs: dict[_ConfigName, RealConfig] = Field({"events": RealConfig()}, min_length=1)
    leave_out_statuses: tuple[_Status, ...] = ()
    taught_by: tuple[str, ...] = Field(("stop", "turn-back"), min_length=1)
    labelled_by: str = ""
    limits: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        for name, config in self.configs.items():
            if config.status is None and self.events is None:
                raise ValueError(f"the config {name} has no labels: set its status, or real.events")
            if config.status in self.leave_out_statuses:
                raise ValueError(f"leave_out_statuses leaves out every label of {name}")
        if len({kind.placement.hand for kind in self.teachers}) < len(self.taught_by):
            raise ValueError(
                "taught_by takes types of lone ships with no size, which alter different windows, "
                'such as ["stop", "turn-back"] or ["a1", "a2"]'
            )
        return self

    @property
    def teachers(self) -> list[AnomalyType]:
        kinds = [TYPES.get(name) for name in self.taught_by]
        return [k for k in kinds if isinstance(k, AnomalyType) and not (k.paired or k.sized)]


@dataclass(frozen=True, eq=False)
class RealLabels:
    """Which windows each config has, and their labels. Only `groups` looks beyond one split."""

    settings: RealSettings
    clean: CleanWindows
    events: pa.Table
    seed: int

    @cached_property
    def land_nm(self) -> Floats:
        """(N, T)."""
        return geo.distance_to_land_nm(self.clean.windows.lat, self.clean.windows.lon)

    @property
    def status(self) -> Ints:
        """(N, T)."""
        return self.clean.extras["status"][:, 1:-1]

    @cached_property
    def touched(self) -> tuple[Ints, Ints, Bools]:
        """Each row of the log with each window that it touches, and (M, T) the steps that it
        covers there, from the one nearest its start to the one nearest its end."""
        clean, windows = self.clean, self.clean.windows
        by_vessel = np.argsort(clean.vessel, kind="stable")
        vessels, logged = clean.vessel[by_vessel], tables.texts(self.events, "vessel")
        first = np.searchsorted(vessels, logged)
        count = np.searchsorted(vessels, logged, side="right") - first
        event = np.repeat(np.arange(len(logged)), count)
        window = by_vessel[np.arange(count.sum()) + (first - np.cumsum(count) + count)[event]]
        step_ms = round(windows.step_hours * 3_600_000)
        start, end = (
            (self.events[name].cast(pa.int64()).fill_null(never).to_numpy() + step_ms // 2)[event]
            // step_ms
            - clean.start[window].astype("datetime64[ms]").astype(np.int64) // step_ms
            for name, never in (("start", 0), ("end", 2**62))
        )
        near, steps = (start < windows.shape[1]) & (end >= 0), np.arange(windows.shape[1])
        return event[near], window[near], (start[near, None] <= steps) & (steps <= end[near, None])

    def _logged(self, doubtful: bool) -> Bools:
        event, window, steps = self.touched
        chosen = self.events["doubtful"].to_numpy()[event] == doubtful
        covered = np.zeros(self.clean.windows.shape, bool)
        np.logical_or.at(covered, window[chosen], steps[chosen])
        return covered

    def labels(self, config: RealConfig) -> Bools:
        """(N, T)."""
        return self._logged(False) if config.status is None else self.status == config.status

    def left_out(self, least_land_nm: float) -> dict[str, Bools]:
        """(N,) by reason: the windows that no config has, at this distance from land."""
        statuses = self.settings.leave_out_statuses
        return {
            f"within {least_land_nm:g} NM of land": self.land_nm.min(axis=1) < least_land_nm,
            "left out for the ship's status": np.isin(self.status, statuses).any(axis=1),
            "touched by a doubtful row": np.asarray(self._logged(True).any(axis=1)),
        }

    def _usable(self, least_land_nm: float) -> Bools:
        return np.asarray(~np.any(list(self.left_out(least_land_nm).values()), axis=0))

    def labelled(self, config: RealConfig) -> Bools:
        """(N,): the config's windows that have a label. A status must begin inside the window."""
        labels = self.labels(config)
        if config.status is not None:
            labels = labels & np.logical_or.accumulate(np.isin(self.status, UNDER_WAY), axis=1)
        return np.asarray(labels.any(axis=1) & self._usable(config.least_land_nm))

    @cached_property
    def _marked(self) -> Bools:
        """(N,): the windows of ships in the log, and those with any config's status."""
        statuses = [each.status for each in self.settings.configs.values() if each.status]
        in_log = np.isin(self.clean.vessel, tables.texts(self.events, "vessel"))
        return np.asarray(in_log | np.isin(self.status, statuses).any(axis=1))

    @cached_property
    def groups(self) -> Ints:
        """(N,) in `GROUPS`. Half of the unmarked ships train. Every third of the others is for
        validation, counted among ships that have labels in the same configs."""
        vessels, which = np.unique(self.clean.vessel, return_inverse=True)

        def of_ship(windows: Bools) -> Bools:
            return np.bincount(which[windows], minlength=len(vessels)) > 0

        draw = Draws.of(self.seed, vessels).uniform("split")
        shuffled, group = np.argsort(draw, kind="stable"), np.full(len(vessels), 2)
        unmarked = shuffled[~of_ship(self._marked)[shuffled]]
        group[unmarked[: len(unmarked) // 2]] = 0
        configs = [self.settings.configs[name] for name in sorted(self.settings.configs)]
        dealt = np.lexsort([draw, *(~of_ship(self.labelled(each)) for each in configs)])
        group[dealt[group[dealt] > 0][::3]] = 1
        return group[which]

    def training_rows(self, among: Bools) -> Bools:
        """(N,): of the training ships' windows, those that every config trains on."""
        return among & self._usable(min(c.least_land_nm for c in self.settings.configs.values()))

    def rows(self, config: RealConfig, among: Bools) -> Bools:
        """(N,): of one held-out group's windows, the labelled ones and their controls."""
        labelled = among & self.labelled(config)
        controls = among & self._usable(config.least_land_nm) & ~self._marked
        if config.land_bands_nm:
            band = np.searchsorted(sorted(config.land_bands_nm), self.land_nm.min(axis=1), "right")
            controls = self._matched(controls, labelled, band)
        return labelled | controls

    def _matched(self, controls: Bools, labelled: Bools, band: Ints) -> Bools:
        """The same number of controls for each labelled window, as many as every band allows."""
        wanted, there = (
            np.bincount(band[rows], minlength=band.max() + 1) for rows in (labelled, controls)
        )
        shared = (wanted > 0) & (there > 0)
        each = max(min((there[shared] // wanted[shared]).tolist(), default=0), 1)
        draw = Draws.of(self.seed, self.clean.id).uniform("controls")
        order = np.flatnonzero(controls)[np.lexsort([draw[controls], band[controls]])]
        place_in_band = np.arange(len(order)) - (np.cumsum(there) - there)[band[order]]
        matched = np.zeros(len(controls), bool)
        matched[order[place_in_band < each * wanted[band[order]]]] = True
        return matched
