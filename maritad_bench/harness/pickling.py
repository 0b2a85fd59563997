"""Sending a class or an instance of the user's own session to the detector's process."""

import hashlib
import io
import linecache
import marshal
import pickletools
import re
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle


def pickle_hash(detector: Any) -> str:
    """The same in every session: without cloudpickle's random class ids and the file names."""
    digest = hashlib.sha256()
    for opcode, value, _ in pickletools.genops(cloudpickle.dumps(detector)):
        if isinstance(value, str) and re.fullmatch(r"[0-9a-f]{32}|.*\.py|<.*>", value):
            continue
        if opcode.name != "FRAME":
            digest.update(value if isinstance(value, bytes | bytearray) else b"%a" % (value,))
            digest.update(opcode.name.encode())
    return digest.hexdigest()


def pickled_with_cells(detector: Any) -> tuple[bytes, dict[str, list[str]]]:
    """For tracebacks, its code keeps its file names, and those that are no file get their lines."""
    names: set[str] = set()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            names.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)

    Pickler(content := io.BytesIO()).dump(detector)
    cells = {name: linecache.getlines(name) for name in sorted(names) if not Path(name).is_file()}
    return content.getvalue(), cells
