"""`maritad detect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from maritad_bench.cli.evaluate import DetectorArgument, SettingsOption, showing_tracebacks

_ALERTS_SHOWN = 10
_OF_AN_ALERT = ("vessel", "name", "partner", "peak", "rate", "what", "reason")
_OF_AN_EVENT = (
    *("name", "vessel", "time", "end", "status", "kind", "partner"),
    *("rate", "delay_minutes", "own_rank", "own_moments"),
)


def detect(
    detector: DetectorArgument,
    paths: Annotated[
        list[str] | None,
        Argument(metavar="PATH...", help="Files, folders or globs of AIS reports."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write alerts.csv, alerts.geojson and alerts.html here."),
    ] = None,
    alert_rate: Annotated[
        float, Option(metavar="N", help="Alerts per 100 ship-days under way.")
    ] = 10,
    region: Annotated[
        str | None,
        Option(metavar="W,S,E,N|FILE", help="Keep the alerts in this box, or GeoJSON polygon."),
    ] = None,
    step_minutes: Annotated[
        int | None, Option(help="Default: picked from the report intervals.")
    ] = None,
    fit_on: Annotated[
        list[str] | None,
        Option(metavar="PATH", help="Fit on these files or this release. May be repeated."),
    ] = None,
    config: Annotated[
        str | None, Option(metavar="NAME", help="The config of that release to fit on.")
    ] = None,
    pairs: Annotated[bool, Option("--pairs", help="Score pairs of neighbours.")] = False,
    range_nm: Annotated[float | None, Option(help="How near neighbours are.  [default: 2]")] = None,
    events: Annotated[
        Path | None,
        Option(metavar="FILE", help="Known events: vessel, time, end, name. Writes found.csv."),
    ] = None,
    tolerance_minutes: Annotated[
        float | None, Option(help="Before and after an event. Default: 10, or two steps if longer.")
    ] = None,
    recipe: Annotated[
        str, Option(metavar="NAME|FILE", help="Read the files as this recipe says.")
    ] = "custom",
    settings: SettingsOption = None,
    seed: Annotated[int, Option(help="For the detector, and the vessels held out.")] = 0,
    workers: Annotated[
        int | None, Option(min=1, help="Threads that read. Default: up to 8 cores.")
    ] = None,
    ray: Annotated[
        str | None, Option(metavar="ADDRESS", help="Read the files on this Ray cluster.")
    ] = None,
    threads: Annotated[int | None, Option(help="Threads for the detector.  [default: 1]")] = None,
    fit_seconds: Annotated[float | None, Option(help="For the fit.  [default: 3600]")] = None,
    score_seconds: Annotated[float | None, Option(help="For one batch.  [default: 600]")] = None,
    memory_gib: Annotated[float | None, Option(help="For the detector.  [default: 8]")] = None,
) -> None:
    """Run a detector on unlabelled traffic, and list its alerts.

    The alerts are for research, and not for navigation.
    """
    from maritad_bench.alerts import output
    from maritad_bench.alerts.api import DetectOptions, run
    from maritad_bench.alerts.summary import DISCLAIMER, events_summary, listing
    from maritad_bench.harness import options
    from maritad_bench.support.spreadsheet import as_csv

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
    with showing_tracebacks():
        detection = run(
            detector,
            paths or [],
            request,
            fit_on=fit_on,
            region=region,
            events=events,
            settings=options.parse_settings(settings or []),
            limits=limits,
        )
    print(detection.summary)
    if len(alerts := detection.alerts):
        first = (
            "The alerts" if len(alerts) <= _ALERTS_SHOWN else f"The first {_ALERTS_SHOWN} alerts"
        )
        print(f"\n{first}\n{listing(alerts.head(_ALERTS_SHOWN), _OF_AN_ALERT)}")
    if (found := detection.found) is not None:
        print(f"\nKnown events, within {detection.tolerance_minutes:g} min")
        print(listing(found, _OF_AN_EVENT), events_summary(found), sep="\n\n", end="\n\n")
        if out is None:
            output.write_files(Path(), {output.FOUND: as_csv(found)})
        print(f"The events are in {(out or Path()) / output.FOUND}.")
    where = f"Open {out / 'alerts.html'}." if out else "--out DIR writes them as a table and maps."
    print(f"\n{DISCLAIMER} {where}")
