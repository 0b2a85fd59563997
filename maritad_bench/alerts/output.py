"""The files of a run. None replaces an earlier one until all of them are written."""

import csv
import json
import re
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench.errors import MaritadError
from maritad_bench.support.files import replacing
from maritad_bench.support.progress import say

FOUND = "found.csv"
_TIME = "%Y-%m-%dT%H:%M:%SZ"
# What a spreadsheet would run as a formula, or would show changed: as a date, a truth value or a
# shortened number. It shows a plain number of up to 11 digits as it is, and so an MMSI.
_NOT_LEFT_AS_TEXT = re.compile(
    r"\s*[=+\-@'＝＋－＠]|[\t\r\n]|(?![1-9]\d{0,10}\Z)\s*[\d.][\d\s.,:/%eE+-]*\Z|(?i:true|false)\Z"  # noqa: RUF001
)


def check_writable(folder: Path) -> None:
    """Before the work, and not after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise MaritadError(
            f"Could not write in {folder}: {error.strerror}. Name a folder with --out."
        ) from error


def as_csv(table: pd.DataFrame) -> str:
    """An apostrophe goes before any text that a spreadsheet would not leave as it is."""
    table = table.copy()
    for name in table.select_dtypes("string"):
        table[name] = table[name].map(
            lambda text: f"'{text}" if _NOT_LEFT_AS_TEXT.match(text) else text, na_action="ignore"
        )
    # Every text is quoted, for a spreadsheet that splits at semicolons too.
    header = ",".join(table.columns)
    rows = table.to_csv(
        index=False,
        header=False,
        date_format=_TIME,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC,
    )
    return f"{header}\n{rows}"


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON: times as text, and None for whatever is missing or infinite."""
    times = {name: table[name].dt.strftime(_TIME) for name in table.select_dtypes("datetimetz")}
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
