"""What passes between the harness and a detector's process, and how running one can fail.

A message is JSON, then raw arrays, and never a pickle. The streams are unbuffered, so a process
holds no byte of a message that it has not asked for.
"""

import json
import math
from collections.abc import Mapping
from typing import IO, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.windows import CHANNELS, Windows

FailureStatus: TypeAlias = Literal["error", "timeout", "out_of_memory"]
Arrays: TypeAlias = dict[str, NDArray[Any]]

_LONGEST_HEADER = 2**22
_DTYPES = ("<f4", "<f8", "|i1", "|u1")


class DetectorFailure(MaritadError):
    """A step of a detector that gave no result. Python shows `traceback` below the message."""

    def __init__(self, message: str, status: FailureStatus = "error", traceback: str = "") -> None:
        super().__init__(message)
        self.status, self.traceback = status, traceback
        if traceback:
            self.add_note(traceback)


def checked_scores(returned: Any, shape: tuple[int, int], name: str) -> Floats:
    """What `score` returned, as (N, T) finite float64, or the failure that says why it is not."""
    expected = f"expected {shape}, one score per window and hour."
    if returned is None:
        raise DetectorFailure(f"{name}.score returned None; {expected}")
    try:
        scores = np.asarray(returned)
    except Exception as error:
        raise DetectorFailure(
            f"{name}.score returned a {type(returned).__name__} that NumPy cannot read ({error}). "
            "Return a NumPy array."
        ) from error
    if scores.dtype.kind not in "biuf":
        raise DetectorFailure(
            f"{name}.score returned a {type(returned).__name__} of {scores.dtype} values. "
            "Return an array of real numbers."
        )
    if scores.shape != shape:
        raise DetectorFailure(f"{name}.score returned shape {scores.shape}; {expected}")
    scores = scores.astype(np.float64)
    bad = ~np.isfinite(scores)
    if isinstance(returned, np.ma.MaskedArray):
        bad |= np.ma.getmaskarray(returned)
    if bad.any():
        raise DetectorFailure(
            f"{name}.score returned {bad.sum():,} of {bad.size:,} scores that are not finite "
            f"numbers, first at hour {np.argwhere(bad)[0, 1]} of a window. Look for a division by "
            "zero or a logarithm of zero: ships can be stopped, and tracks dead straight."
        )
    return scores


def send(stream: IO[bytes], header: Mapping[str, Any], arrays: Arrays | None = None) -> None:
    arrays = arrays or {}
    layout = {name: [values.dtype.str, values.shape] for name, values in arrays.items()}
    text = json.dumps([header, layout]).encode()
    _write(stream, len(text).to_bytes(8, "little") + text)
    for values in arrays.values():
        _write(stream, values.tobytes())


def receive(stream: IO[bytes], most_bytes: float = math.inf) -> tuple[dict[str, Any], Arrays]:
    """Raises EOFError if the other side is gone, and ValueError if this is not a message."""
    size = int.from_bytes(_read(stream, 8), "little")
    if size > _LONGEST_HEADER:
        raise ValueError("the header is too long")
    try:
        header, layout = json.loads(_read(stream, size))
        arrays = {}
        for name, (dtype, shape) in layout.items():
            size = np.dtype(dtype).itemsize * math.prod(map(int, shape))
            most_bytes -= size
            if dtype not in _DTYPES or most_bytes < 0:
                raise ValueError("an array is too large, or not of numbers")
            arrays[name] = np.frombuffer(_read(stream, size), dtype).reshape(shape)
        return dict(header), arrays
    except (TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError("the header is malformed") from error


def arrays_of(windows: Windows) -> Arrays:
    ships = {"": windows} | ({} if windows.partner is None else {"partner_": windows.partner})
    return {key + name: getattr(ship, name) for key, ship in ships.items() for name in CHANNELS}


def windows_of(arrays: Arrays, step_hours: float) -> Windows:
    def ship(key: str, partner: Windows | None) -> Windows:
        lat, lon, sog, cog = (arrays[key + name] for name in CHANNELS)
        return Windows(lat, lon, sog, cog, step_hours, partner)

    return ship("", ship("partner_", None) if "partner_lat" in arrays else None)


def _write(stream: IO[bytes], content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[stream.write(rest) :]


def _read(stream: Any, size: int) -> bytearray:
    content = bytearray(size)
    rest = memoryview(content)
    while rest:
        count = stream.readinto(rest)
        if not count:
            raise EOFError
        rest = rest[count:]
    return content
