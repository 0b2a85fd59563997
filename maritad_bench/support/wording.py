"""Counts, durations and lists as they stand in a sentence."""

from collections.abc import Sequence


def counted(number: int, noun: str, plural: str = "") -> str:
    """As in "1 ship", "1,200 ships"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(hours: float) -> str:
    """As in "2.5 h", "90 min", "45 s"."""
    if hours >= 2:
        return f"{round(hours, 1):g} h"
    return f"{round(hours * 60, 1):g} min" if hours >= 1 / 30 else f"{hours * 3600:.0f} s"


def first_few(names: Sequence[str], most: int = 3) -> str:
    """As in "a, b, c and 4 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" * (len(names) > most))
