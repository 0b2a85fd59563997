"""The files of a run. None replaces an earlier one until all of them are written."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench.support.files import replacing
from maritad_bench.support.progress import say
from maritad_bench.support.spreadsheet import TIME

FOUND = "found.csv"


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON: times as text, and None for whatever is missing or infinite."""
    times = {name: table[name].dt.strftime(TIME) for name in table.select_dtypes("datetimetz")}
    plain = table.assign(**times).astype(object)
    rows: list[dict[str, Any]] = plain.where(plain.notna() & (plain != np.inf), None).to_dict(
        "records"
    )
    return rows


def as_geojson(alerts: pd.DataFrame) -> str:
    """A point at each alert's peak, with every column as a property."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [alert["lon"], alert["lat"]]},
            "properties": alert,
        }
        for alert in as_records(alerts)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def write_files(folder: Path, texts: Mapping[str, str]) -> None:
    with ExitStack() as drafts:
        for name, text in texts.items():
            draft = drafts.enter_context(replacing(folder / name))
            draft.write_text(text, encoding="utf-8", newline="\n")
    if FOUND not in texts and (folder / FOUND).exists():
        say(f"Note: {folder / FOUND} is from an earlier run.")
