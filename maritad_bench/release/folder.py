"""Replacing a release's folder in one step, so that no failure harms the earlier release."""

import ctypes
import itertools
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from maritad_bench.errors import MaritadError
from maritad_bench.release.manifest import FORMAT, MANIFEST
from maritad_bench.support.progress import say

# These describe the earlier release, and would be false of this one.
_OUTDATED = {"scores", "report.html"}
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def replacing_release(out: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `out` if the block succeeds.

    A release there that was built from another source is moved aside, and never deleted.
    """
    out = out.expanduser().resolve()
    _check_replaceable(out)
    work = out.with_name(f".{out.name}.build")
    draft, aside = work / "draft", work / "earlier"
    lock = FileLock(work / "lock", timeout=0)
    try:
        work.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise MaritadError(f"Another build is writing {out}. Wait for it to end.") from None
    except OSError as error:
        raise MaritadError(f"Could not write beside {out}: {error.strerror}.") from error
    try:
        _clear(out, draft, aside)
        draft.mkdir()
        yield draft
        _check_replaceable(out)
        _keep_other_files(out, draft)
        if (out / MANIFEST).exists() and not _has_same_source(draft, out):
            _swap_and_keep(draft, out)
        else:
            _swap(draft, out, aside)
    except OSError as error:
        raise MaritadError(f"Could not build {out}, which is as it was: {error}.") from error
    finally:
        _clear(out, draft, aside)
        lock.release()
        shutil.rmtree(work, ignore_errors=True)


def _check_replaceable(out: Path) -> None:
    if out == Path.cwd() or out in Path.cwd().parents:
        raise MaritadError(f"{out} holds the current folder. Give --out a folder of its own.")
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    try:
        is_release = json.loads((out / MANIFEST).read_bytes())["format"] == FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        is_release = False
    if not is_release:
        raise MaritadError(
            f"{out} exists and is not a MariTAD release, so it will not be replaced. "
            "Give --out another name."
        )


def _keep_other_files(out: Path, draft: Path) -> None:
    """Whatever the user put in the folder stays there."""
    for entry in sorted(out.iterdir()) if out.exists() else []:
        if entry.name not in _OUTDATED and not (draft / entry.name).exists():
            if entry.is_dir() and not entry.is_symlink():
                shutil.copytree(entry, draft / entry.name, symlinks=True)
            else:
                shutil.copy2(entry, draft / entry.name, follow_symlinks=False)
            say(f"Kept {entry.name}, which was in the folder before this build.")


def _has_same_source(draft: Path, out: Path) -> bool:
    """Whether the draft read every file that the earlier release did, under whatever name."""
    try:
        new, old = (json.loads((each / MANIFEST).read_bytes()) for each in (draft, out))
        new_files, old_files = (set(each["source"]["files"].values()) for each in (new, old))
        return bool(new["simulated"] == old["simulated"] and new_files >= old_files)
    except (ValueError, KeyError, TypeError, AttributeError):
        return False


def _swap_and_keep(draft: Path, out: Path) -> None:
    names = (out.with_name(f"{out.name}.earlier-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    out.rename(kept)
    try:
        draft.rename(out)
    except BaseException:
        kept.rename(out)
        raise
    say(f"Note: {out} held a release from another source, which is now in {kept}.")


def _swap(draft: Path, out: Path, aside: Path) -> None:
    if out.exists():
        if _exchanged(draft, out):
            return
        out.rename(aside)
    draft.rename(out)


def _exchanged(first: Path, second: Path) -> bool:
    """Swap two folders at once, where the system can. Elsewhere `_clear` mends a kill midway."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    paths = _AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second)
    return exchange is not None and exchange(*paths, _RENAME_EXCHANGE) == 0


def _clear(out: Path, draft: Path, aside: Path) -> None:
    if aside.exists() and not out.exists():
        aside.rename(out)
    for leftover in draft, aside:
        shutil.rmtree(leftover, ignore_errors=True)
