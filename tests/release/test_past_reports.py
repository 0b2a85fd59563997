"""A warning's row holds only what both ships had reported by its last hour."""

import numpy as np
import pandas as pd
import pytest

from maritad_bench import geo
from maritad_bench.ais.read import read_windows
from maritad_bench.ais.simulated import simulated_fleet
from maritad_bench.release import tables
from maritad_bench.release.building.warnings import WarningTables, extras_for_warnings
from maritad_bench.release.recipe import recipe_of
from maritad_bench.synthesis.encounters import JoinedWindows

HOUR_MS = 3_600_000


def recipe(reports="past", step_minutes=60):
    windows = {"lengths": [12], "step_minutes": step_minutes, "gap_hours": 8, "trim_hours": 1}
    synthesis = {"types": ["warning"], "warning_reports": reports}
    source = {"kind": "files", "speed_unit": "kn", "course_unit": "deg"}
    return recipe_of(
        {"name": "x", "source": source, "windows": windows, "synthesis": synthesis}, ""
    )


def read(log, path, step_minutes=60):
    log.assign(time=pd.to_datetime(log["time"], unit="ms", utc=True)).to_parquet(path)
    asked = recipe(step_minutes=step_minutes)
    extras = extras_for_warnings(asked)
    return read_windows(asked.source, asked.windows, [path], workers=1, extras=extras).windows[12]


def fleet_log(motion, rng):
    reports, names = simulated_fleet(300)
    log = pd.DataFrame(
        {"vessel": [names[key] for key in reports.vessel.tolist()], "time": reports.time_ms}
        | {name: getattr(reports, name) for name in ("lat", "lon", "sog", "cog")}
    )
    if motion == "often missing":
        log[["sog", "cog"]] = log[["sog", "cog"]].mask(rng.random((len(log), 2)) < 0.25)
    return log.drop(columns=["sog", "cog"]) if motion == "never stated" else log


def changed_after(log, ends, rng):
    """Every value of a ship's reports after its end is changed, and their times but the last."""
    later = (log["time"] > log["vessel"].map(ends)).to_numpy()
    changed = log.copy()
    for name, most in {"lat": 0.01, "lon": 0.01, "sog": 1.0, "cog": 5.0}.items():
        if name in log:
            changed[name] = log[name] + later * most * rng.uniform(0.2, 1, len(log))
    within = (log["time"].diff().abs() < 2 * HOUR_MS) & (log["time"].diff(-1).abs() < 2 * HOUR_MS)
    changed["time"] += (later & within) * rng.integers(0, 600_000, len(log))
    return changed.assign(cog=changed["cog"] % 360) if "cog" in log else changed


@pytest.mark.parametrize(
    ("motion", "step_minutes", "lead", "seed"),
    [("stated", 60, 1, 0), ("often missing", 60, 3, 1), ("never stated", 30, 2, 2)],
)
def test_no_later_report_changes_a_row(tmp_path, motion, step_minutes, lead, seed):
    rng = np.random.default_rng(seed)
    log = fleet_log(motion, rng)
    clean = read(log, tmp_path / "true.parquet", step_minutes)
    made = {
        reports: WarningTables(clean, recipe(reports, step_minutes), geo.on_land)
        for reports in ("past", "all")
    }

    def rows_and_side(reports):
        return [
            each.with_anomalies(len(made[reports]) // 2) for each in made[reports].at_lead(lead)
        ]

    before, side = rows_and_side("past")
    flawed_before = rows_and_side("all")[0]
    # One change serves many rows, so long as no ship is in two of them.
    ends, rows = {}, []
    for row in rng.permutation(len(before)):
        last_ms = {
            table[f"{ship}vessel"][row].as_py(): (
                table[f"{ship}start"][row].value + 11 * step_minutes * 60_000
            )
            for table, ship in ((before, ""), (side, "partner_"))
        }
        if not last_ms.keys() & ends.keys():
            ends |= last_ms
            rows.append(row)
    assert len(rows) >= 30

    changed = read(changed_after(log, ends, rng), tmp_path / "changed.parquet", step_minutes)
    # The pairs are kept, since which ships pass each other rightly depends on the future.
    for each in made.values():
        each._tracks = JoinedWindows(changed[np.isin(changed.id, clean.id)])
        assert np.array_equal(each._tracks.clean.id, clean.id)
    now, now_side = rows_and_side("past")
    assert now.take(rows).equals(before.take(rows))
    flawed_now = rows_and_side("all")[0]
    for column in "lat", "partner_lat":
        for was, then, steps in (side, now_side, 3), (flawed_before, flawed_now, 12):
            was, then = (tables.matrix(table, column, steps)[rows] for table in (was, then))
            assert (was != then).any(axis=1).mean() > 0.9


def test_a_step_after_the_latest_report_is_dead_reckoned(tmp_path):
    """Ships sail north at 12 kn, state 10, and report at half past every other hour."""
    hours = np.tile(np.arange(0.5, 40, 2), 40)
    log = pd.DataFrame(
        {
            "vessel": np.repeat([f"SHIP-{number}" for number in range(40)], 20),
            "time": 1_704_067_200_000 + (hours * HOUR_MS).astype(np.int64),
            "lat": -30 + hours * 12 / 60,
            "lon": 85.0,
            "sog": 10.0,
            "cog": 0.0,
        }
    )
    tracks = JoinedWindows(read(log, tmp_path / "log.parquet"))
    # From 03:00 to 14:00, when the latest report is that of 12:30.
    row = tracks.as_known_at_its_end(np.array([1]), 12)
    north_nm = [12 * hour for hour in range(3, 13)] + [150 + 5, 150 + 15]
    assert (row.lat[0] + 30) * 60 == pytest.approx(north_nm, abs=0.001)
