"""The tables and pictures of docs/incidents.md, from what `incidents.py` found."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tabulate import tabulate

from maritad_bench import geo
from maritad_bench.ais.reports import keys_of
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.alerts.api import ALERT_RATE
from maritad_bench.alerts.events import usual_tolerance_minutes
from maritad_bench.alerts.records import Records
from maritad_bench.alerts.steps import Grid
from maritad_bench.alerts.summary import figure
from maritad_bench.alerts.traffic import ResampledTraffic
from maritad_bench.analysis import palette
from maritad_bench.analysis.track_map import draw_coast, projected
from maritad_bench.support.files import write_text

sys.path.append(str(Path(__file__).resolve().parents[1]))
from scripts.results_page.markers import filled

# By detector, and then by event.
Found: TypeAlias = Mapping[str, Mapping[str, Any]]

DRAWN = {"lookout": palette.DETECTOR, "motion-density": palette.PLAUSIBILITY}
STEPS_AROUND = 20
_ROLES = {"vessel": palette.SHIP, "other": palette.PARTNER}


def tables(facts: Mapping[str, Any], found: Found) -> dict[str, str]:
    kinds = {name: kind for kind, names in facts["detectors"].items() for name in names}

    def table(cell: Callable[[Mapping[str, Any]], str]) -> str:
        rows = [
            [f"`{name}`", kinds.get(name, "")]
            + [cell(own[key]) if own[key]["own_rank"] else "not scored" for key in facts["events"]]
            for name, own in found.items()
        ]
        headers = ["Detector", "Kind", *(event["name"] for event in facts["events"].values())]
        align = ["left", "left", *["right"] * len(facts["events"])]
        return tabulate(rows, headers, "pipe", disable_numparse=True, colalign=align)

    return {
        "rate": table(_rate),
        "own-rank": table(lambda event: f"{event['own_rank']:,} of {event['own_moments']:,}"),
    }


def _rate(event: Mapping[str, Any]) -> str:
    rate = event["detector_rate"]
    if rate is None:
        return "never"
    if rate > ALERT_RATE:
        return figure(float(f"{rate:.2g}"))
    delay = f" ({event['delay_minutes']:+g} min)" if event["rate"] == rate else ""
    return f"**{rate:.2g}**{delay}"


def write_page(page: Path, made: Mapping[str, str]) -> None:
    write_text(page, filled(page.read_text(encoding="utf-8"), made))


def draw_cases(
    facts: Mapping[str, Any],
    found: Found,
    read: Callable[[str, Grid], ResampledTraffic],
    folder: Path,
) -> None:
    folder.mkdir(exist_ok=True)
    for key, event in facts["events"].items():
        step_minutes = facts["sources"][event["source"]]["step_minutes"]
        traffic = read(event["source"], Grid.of(step_minutes, WindowSettings()))
        picture = _picture(event, traffic, {name: found[name][key] for name in DRAWN})
        picture.savefig(folder / f"incident-{key}.png", dpi=100)


def _picture(event: Mapping[str, Any], traffic: ResampledTraffic, found: Found) -> Figure:
    step_minutes = traffic.grid.step_minutes
    now = pd.Timestamp(event["time"], tz="UTC").timestamp() / 60 / step_minutes

    def track(vessel: str) -> Records:
        key = keys_of([vessel])[0]
        return traffic.steps.where(
            lambda steps: (steps["vessel"] == key) & (np.abs(steps["step"] - now) <= STEPS_AROUND)
        )

    ships = {event[role]: colour for role, colour in _ROLES.items() if role in event}
    tracks = {vessel: track(vessel) for vessel in ships}
    picture = Figure(figsize=(9, 3.6), layout="constrained")
    axes = picture.subplot_mosaic([["map", "speed"], ["map", "rate"]], width_ratios=[2, 3])
    own = tracks[event["vessel"]]
    nearest = own[np.argmin(np.abs(own["step"] - now))]
    centre = geo.points(nearest["lat"], nearest["lon"])
    placed = {name: projected(centre, geo.points(t["lat"], t["lon"])) for name, t in tracks.items()}
    reach = max(1.1 * np.abs(np.concatenate(list(placed.values()))).max(), 0.5)
    draw_coast(axes["map"], centre, reach)
    axes["map"].set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes["map"].set(facecolor=palette.SEA, xlabel="NM east", ylabel="NM north")
    for vessel, colour in ships.items():
        steps = tracks[vessel]
        style: dict[str, Any] = {"color": colour, "marker": ".", "linewidth": 1.2}
        axes["map"].plot(*placed[vessel].T, **style)
        axes["map"].plot(*placed[vessel][:1].T, "s", color=colour, markersize=5)
        axes["speed"].plot(
            (steps["step"] - now) * step_minutes, steps["sog"], label=vessel, **style
        )
    axes["map"].plot(0, 0, "o", color=palette.LABELLED, mfc="none", markersize=11)

    for name, colour in DRAWN.items():
        minutes = (np.array(found[name]["steps"]) - now) * step_minutes
        rates = np.clip(found[name]["rates"], 0, 3000)
        axes["rate"].plot(minutes, rates, ".-", color=colour, linewidth=1.2, label=name)
    axes["rate"].axhline(ALERT_RATE, color=palette.CLEAN, linestyle="--", linewidth=1)
    axes["rate"].set_yscale("symlog", linthresh=1, linscale=0.6)
    axes["rate"].set_yticks([0, 1, 10, 100, 1000], ["0", "1", "10", "100", "1,000"])
    axes["rate"].set(ylim=(5000, -0.5), ylabel="Alert rate")
    axes["rate"].set_xlabel(f"Minutes from {event['time']} UTC")
    axes["speed"].set(ylabel="Speed, kn", ylim=(-0.5, None))
    axes["speed"].tick_params(labelbottom=False)
    tolerance, span = usual_tolerance_minutes(traffic.grid), STEPS_AROUND * step_minutes
    for panel in (axes["speed"], axes["rate"]):
        panel.axvspan(-tolerance, tolerance, color=palette.LABELLED, alpha=0.08, linewidth=0)
        panel.set_xlim(-span, span)
        panel.legend(
            fontsize="small", frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 0.96)
        )
        panel.spines[["top", "right"]].set_visible(False)
    return picture
