"""`mb.detect` and `maritad detect`: from the options to the alerts and their files."""

import os
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from maritad_bench.ais.parsing.finding import find_files
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.ais.traffic import Traffic, loaded_traffic
from maritad_bench.alerts import output, summary
from maritad_bench.alerts.events import Events, find_events, known_events, usual_tolerance_minutes
from maritad_bench.alerts.page import page
from maritad_bench.alerts.region import RegionLike, Waters
from maritad_bench.alerts.scan import CalibratedDetector, DetectorCopies
from maritad_bench.alerts.steps import Grid, step_for
from maritad_bench.alerts.traffic import Sources, paths_of, traffic_of, usual_interval_minutes
from maritad_bench.alerts.training import (
    config_to_fit,
    training_set_of_release,
    training_set_of_traffic,
)
from maritad_bench.errors import MaritadError, invalid
from maritad_bench.harness import options
from maritad_bench.harness.results import Limits
from maritad_bench.release.load import Release, open_release
from maritad_bench.release.manifest import MANIFEST
from maritad_bench.release.recipe import load_recipe
from maritad_bench.support.files import check_writable
from maritad_bench.support.progress import say
from maritad_bench.support.spreadsheet import as_csv
from maritad_bench.support.wording import duration

ALERT_RATE, RANGE_NM = 10.0, 2.0
_REPOSITORY = re.compile(r"\w[\w-]*/\w[\w-]*(@.+)?")


def detect(
    detector: Any,
    traffic: Sources = (),
    *,
    recipe: str | os.PathLike[str] = "custom",
    fit_on: Sources | None = None,
    config: str | None = None,
    step_minutes: int | None = None,
    alert_rate: float = ALERT_RATE,
    region: RegionLike | None = None,
    pairs: bool = False,
    range_nm: float | None = None,
    events: Events | None = None,
    tolerance_minutes: float | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    ray: str | None = None,
    threads: int | None = None,
    fit_seconds: float | None = None,
    score_seconds: float | None = None,
    memory_gib: float | None = None,
) -> pd.DataFrame:
    """Run a detector on unlabelled traffic: a row per alert, the rarest first.

    `detector` is anything that `evaluate` takes. `traffic` and `fit_on` are a path, a DataFrame of
    AIS reports, or a list of them; `events` is a path or a DataFrame. `region` is
    `(west, south, east, north)`, or GeoJSON as a path or a dict. The other arguments are the
    options of `maritad detect`. A fit or a threshold on too little traffic gives a warning.

    `attrs` holds `step_minutes`, `ship_days`, `steps_scored`, `not_scored` and `notes`. With
    `events`, `pd.DataFrame(alerts.attrs["found"])` is the table of `found.csv`.

    The alerts are for research, and not for navigation.
    """
    request = DetectOptions.of(
        recipe=recipe,
        config=config,
        step_minutes=step_minutes,
        alert_rate=alert_rate,
        pairs=pairs,
        range_nm=range_nm,
        tolerance_minutes=tolerance_minutes,
        out=out,
        seed=seed,
        workers=workers,
        ray=ray,
    )
    limits = options.chosen_limits(
        threads=threads, fit_seconds=fit_seconds, score_seconds=score_seconds, memory_gib=memory_gib
    )
    detection = run(
        detector,
        traffic,
        request,
        fit_on=fit_on,
        region=region,
        events=events,
        settings=settings,
        limits=limits,
    )
    for note in detection.threshold_notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    alerts, found = detection.alerts, detection.found
    alerts.attrs = detection.figures
    if found is not None:
        # Not a DataFrame, which pandas cannot compare when it joins two tables' attrs.
        alerts.attrs["found"] = found.astype(object).where(found.notna(), None).to_dict("records")
    return alerts


class DetectOptions(BaseModel):
    """The options of `maritad detect` that are plain values."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    recipe: str | Path = "custom"
    config: str | None = None
    step_minutes: int | None = Field(None, ge=1, le=1440)
    alert_rate: float = Field(ALERT_RATE, gt=0)
    pairs: bool = False
    range_nm: float | None = Field(None, gt=0, le=100)
    tolerance_minutes: float | None = Field(None, ge=0)
    out: Path | None = None
    seed: int = Field(0, ge=0, lt=2**32)
    workers: int | None = Field(None, ge=1)
    ray: str | None = None

    @classmethod
    def of(cls, **given: Any) -> "DetectOptions":
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise invalid("An option", error) from error


@dataclass(frozen=True, eq=False)
class Detection:
    """`found` is None without events. `summary` is all but the two tables, as text."""

    alerts: pd.DataFrame
    found: pd.DataFrame | None
    tolerance_minutes: float
    summary: str
    threshold_notes: list[str]
    figures: dict[str, Any]


def run(
    detector: Any,
    sources: Sources,
    request: DetectOptions,
    *,
    fit_on: Sources | None = None,
    region: RegionLike | None = None,
    events: Events | None = None,
    settings: Mapping[str, Any] | None = None,
    limits: Limits | None = None,
) -> Detection:
    """Whatever can be refused is refused before the traffic is read."""
    recipe, out = load_recipe(request.recipe), request.out and request.out.expanduser()
    # The region limits the alerts alone: the traffic outside it helps to set the threshold.
    chosen = recipe.source.region if region is None else region
    waters = None if chosen is None else Waters.of(chosen)
    source = recipe.source.model_copy(update={"region": None})
    known = None if events is None else known_events(events)
    if out:
        check_writable(out)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="maritad-detect-")))
        paths, fit_paths = (
            paths_of(each, scratch, request.ray is not None)
            for each in (sources, [] if fit_on is None else fit_on)
        )
        release, fit_paths = _release_and_files(fit_paths)
        if not paths and recipe.source.kind == "files":
            raise MaritadError("Name the AIS files, or add --recipe demo for a simulated fleet.")
        if (paths or fit_paths) and recipe.source.kind == "simulated":
            raise MaritadError("This recipe simulates its fleet. For files, leave out --recipe.")
        for each in filter(None, (paths, fit_paths)):
            find_files(each)
        detectors = DetectorCopies(
            stack, detector, options.chosen_settings(settings), request.seed, limits or Limits()
        )
        declared = detectors.declared
        supervised, paired = declared.track == "supervised", request.pairs or declared.needs_pairs
        _refuse_what_cannot_apply(request, declared.name, supervised, paired, release)
        range_nm = (request.range_nm or RANGE_NM) if paired else None
        config = release and config_to_fit(release, request.config, paired)
        step = _stated_step(request, recipe.windows, release)
        length = release.config(config).length if release and config else None

        with ExitStack() as reading:
            how = partial(loaded_traffic, source, workers=request.workers, ray=request.ray)
            groups = [paths, fit_paths] if fit_paths else [paths]
            loaded = [reading.enter_context(how(each)) for each in groups]
            step = step or _picked_step(loaded)
            grid = Grid.of(step, recipe.windows, length, detectors.window_minutes)
            traffic, *others = (traffic_of(each, grid, scratch) for each in loaded)
        other = others[0] if others else None
        if release and config:
            training = training_set_of_release(release, config, supervised, grid, scratch, other)
        else:
            training = training_set_of_traffic(other or traffic, range_nm, request.seed)
        calibrated = CalibratedDetector(detectors, training, range_nm, scratch)
        scan = calibrated.scan(traffic, request.alert_rate, waters)

        tolerance = request.tolerance_minutes
        tolerance = usual_tolerance_minutes(grid) if tolerance is None else tolerance
        found = None if known is None else find_events(scan, known, tolerance)
        if out:
            texts = {
                "alerts.csv": as_csv(scan.table),
                "alerts.geojson": output.as_geojson(scan.table),
                "alerts.html": page(scan, found, tolerance),
            }
            if found is not None:
                texts[output.FOUND] = as_csv(found)
            output.write_files(out, texts)
        figures = {
            "step_minutes": grid.step_minutes,
            "ship_days": float(scan.ship_days.sum()),
            "steps_scored": scan.counts["scored"],
            "not_scored": summary.unscored(scan),
            "notes": summary.notes(scan),
        }
        return Detection(
            scan.table,
            found,
            tolerance,
            summary.summary(scan),
            summary.threshold_notes(scan),
            figures,
        )


def _release_and_files(paths: Sequence[str]) -> tuple[Release | None, list[str]]:
    def is_release(path: str) -> bool:
        folder = Path(path).expanduser()
        on_hub = _REPOSITORY.fullmatch(path) and not folder.parent.exists()
        return bool(on_hub or (folder / MANIFEST).is_file())

    releases = list(filter(is_release, paths))
    if len(releases) > 1:
        raise MaritadError(f"--fit-on takes one release, and got {' and '.join(releases)}.")
    release = open_release(releases[0]) if releases else None
    return release, [path for path in paths if path not in releases]


def _refuse_what_cannot_apply(
    request: DetectOptions, name: str, supervised: bool, paired: bool, release: Release | None
) -> None:
    if supervised and release is None:
        raise MaritadError(
            f"{name} is supervised, and needs the labels of a release. Build one from your traffic "
            "with `maritad build --recipe custom --source PATH --out my-waters`, and add "
            "--fit-on my-waters."
        )
    if request.config is not None and release is None:
        raise MaritadError("--config chooses part of a release. Name one with --fit-on.")
    if request.range_nm is not None and not paired:
        raise MaritadError("--range-nm is for pairs of ships. Add --pairs.")


def _stated_step(
    request: DetectOptions, windows: WindowSettings, release: Release | None
) -> int | None:
    step = request.step_minutes
    if step is None and "step_minutes" in windows.model_fields_set:
        step = windows.step_minutes
        say(f"The step is {step} min, as in the recipe.")
    if release is not None:
        theirs = round(release.manifest.step_hours * 60)
        if step is None:
            say(f"The step is {theirs} min, as in {release.location}.")
        elif step != theirs:
            raise MaritadError(
                f"{release.location} has a step of {theirs} min, and a detector fitted on it "
                f"cannot score steps of {step} min. Use --step-minutes {theirs}, or build a "
                f"release whose recipe has windows.step_minutes = {step}."
            )
        return theirs
    return step


def _picked_step(loaded: Sequence[Traffic]) -> int:
    """The step must suit the traffic to fit on as well."""
    interval = max(map(usual_interval_minutes, loaded))
    step = step_for(interval)
    why = f"ships under way report about every {duration(interval / 60)}"
    say(f"The step is {step} min, since {why if interval else 'no ship is under way'}.")
    return step
