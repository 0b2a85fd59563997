"""An invented fleet with a log of events and statuses, in the open Indian Ocean."""

import numpy as np
import pandas as pd

from maritad_bench.release.building.build import build
from maritad_bench.release.recipe import load_recipe

START = pd.Timestamp("2024-03-01")
FIRST_SHIP, SHIPS, HOURS = 219_000_100, 60, 32
# Ships 0 to 11 stop and are logged, and ships 12 to 23 stop under status 2.
LOGGED, NOT_UNDER_COMMAND = range(12), range(12, 24)
RECIPE = """
name = "port-log"
seed = 7

[windows]
lengths = [24]
step_minutes = 15
gap_hours = 1
trim_hours = 0

[real]
leave_out_statuses = [1, 5]
labelled_by = "A test invented them."

[real.events]
file = "log.csv"

[real.configs.manoeuvre]
title = "Manoeuvres"
least_land_nm = 50

[real.configs.not-under-command]
status = 2
land_bands_nm = [50, 200]
"""


def stop_of(ship):
    """Its start and end, 90 minutes apart."""
    start = START + pd.Timedelta(minutes=60 + 137 * (ship % 12))
    return start, start + pd.Timedelta(minutes=90)


def track(ship, start=START, hours=HOURS, stop=None, lat=-30.0, lon=80.0):
    """A report every 5 minutes, eastwards at about 12 kn."""
    noise = np.random.default_rng(ship)
    time = pd.date_range(start, periods=hours * 12 + 1, freq="5min")
    stopped = (time >= stop[0]) & (time <= stop[1]) if stop else np.zeros(len(time), bool)
    sog = np.where(stopped, 0.8, 12) + noise.normal(0, 0.15, len(time))
    cog = 90 + noise.normal(0, 2, len(time))
    north, east = (np.cumsum(sog * part(np.radians(cog))) / 720 for part in (np.cos, np.sin))
    lat = lat + noise.uniform(-1, 1) + north
    lon = lon + noise.uniform(-1, 1) + east / np.cos(np.radians(lat))
    columns = {"MMSI": ship, "time": time, "lat": lat.round(5), "lon": lon.round(5)}
    return pd.DataFrame(columns | {"sog": sog.round(1), "cog": cog.round(1), "stopped": stopped})


def traffic():
    tracks = []
    for ship in range(SHIPS):
        rows = track(FIRST_SHIP + ship, stop=stop_of(ship) if ship < 24 else None)
        adrift = rows.pop("stopped") & (ship in NOT_UNDER_COMMAND)
        tracks.append(rows.assign(status=np.where(adrift, 2, 0)))
    return pd.concat(tracks, ignore_index=True)


def log():
    rows = [(FIRST_SHIP + ship, *stop_of(ship)) for ship in LOGGED]
    return pd.DataFrame(rows, columns=["vessel", "start", "end"])


def write_inputs(folder, reports=None, events=None, recipe=RECIPE):
    """`folder/ais` holds the traffic, and `folder` the log and the recipe, which is returned."""
    (folder / "ais").mkdir(parents=True, exist_ok=True)
    (traffic() if reports is None else reports).to_csv(folder / "ais/traffic.csv", index=False)
    (log() if events is None else events).to_csv(folder / "log.csv", index=False)
    (folder / "recipe.toml").write_text(recipe)
    return folder / "recipe.toml"


def real_release(folder, **inputs):
    """Build it, with the configs of `voyages`, and return its path."""
    recipe, out = load_recipe(write_inputs(folder, **inputs)), folder / "maritad-real"
    build(recipe, out, [folder / "ais"], recipe_folder=folder)
    return out
