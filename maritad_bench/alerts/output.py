"""The files of a run, which replace those of an earlier run together or not at all."""

import json
import secrets
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench.errors import MaritadError
from maritad_bench.support.files import write_text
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
    """Replace all of the files, or none. If one cannot be, the new ones stay in a folder inside."""
    new, keep = folder / f"new-{secrets.token_hex(4)}", False
    try:
        for name, text in texts.items():
            write_text(new / name, text)
        try:
            _replace_together(folder, new, list(texts))
        except OSError as error:
            keep, held = True, Path(error.filename2 or error.filename or "a file").name
            raise MaritadError(
                f"Could not replace {held} in {folder}: {error.strerror or error}. Is it open in "
                f"another program? The earlier files are as they were. The new ones are in {new}."
            ) from error
    finally:
        if not keep:
            shutil.rmtree(new, ignore_errors=True)
    if FOUND not in texts and (folder / FOUND).exists():
        say(f"Note: {folder / FOUND} is from an earlier run.")


def _replace_together(folder: Path, new: Path, names: list[str]) -> None:
    earlier = new / "earlier"
    earlier.mkdir()
    with ExitStack() as undo:
        undo.callback(shutil.rmtree, earlier)
        for name in names:
            if existed := (folder / name).is_file():
                shutil.copy2(folder / name, earlier / name)
            (new / name).replace(folder / name)
            if existed:
                undo.callback((earlier / name).replace, folder / name)
            undo.callback((folder / name).replace, new / name)
        undo.pop_all()
