"""CSV that is meant for a spreadsheet: text stays text, and its accents are read rightly."""

import csv
import re

import pandas as pd

# What a spreadsheet would run as a formula, or would show changed: as a date, a truth value or a
# shortened number. It shows a plain number of up to 11 digits as it is, and so an MMSI.
# The board's page uses this pattern too, so it keeps to what JavaScript can read.
NOT_LEFT_AS_TEXT = re.compile(
    r"^(?:\s*[=+\-@'＝＋－＠]|[\t\r\n]|(?![1-9]\d{0,10}$(?!\n))\s*[\d.][\d\s.,:/%e+-]*$|(?:true|false)$)",  # noqa: RUF001
    re.IGNORECASE,
)
TIME = "%Y-%m-%dT%H:%M:%SZ"


def guarded(text: str) -> str:
    """An apostrophe goes before any text that a spreadsheet would not leave as it is."""
    return f"'{text}" if NOT_LEFT_AS_TEXT.match(text) else text


def as_csv(table: pd.DataFrame, quote_every_text: bool = True) -> str:
    """To be written as UTF-8. Excel takes a file for that only if a byte order mark opens it."""
    cells = table.copy()
    for name in table.select_dtypes(["object", "string", "category"]):
        cells[name] = table[name].map(
            lambda cell: guarded(cell) if isinstance(cell, str) else cell, na_action="ignore"
        )
    header = table.head(0).rename(columns=guarded).to_csv(index=False, lineterminator="\n")
    rows: str = cells.to_csv(
        index=False,
        header=False,
        date_format=TIME,
        lineterminator="\n",
        # Quotes keep a text whole in a spreadsheet that splits at semicolons too.
        quoting=csv.QUOTE_NONNUMERIC if quote_every_text else csv.QUOTE_MINIMAL,
    )
    text = f"{header}{rows}"
    return text if text.isascii() else f"\ufeff{text}"
