"""Confining an entry with bubblewrap: no network, no other process, and few files in view."""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.errors import MaritadError

# What Python and compiled wheels need. Not all of /usr, where containers keep their work.
SYSTEM = (
    *(f"{root}/{name}" for root in ("", "/usr") for name in ("bin", "lib", "lib64")),
    *("/etc/ld.so.cache", "/etc/alternatives", "/sys/devices/system/cpu"),
)
# These lie in memory, where the limit on an entry's processes does not see them.
_SCRATCH, _SCRATCH_BYTES = ("/tmp", "/dev/shm"), 2**30


class NoSandbox(MaritadError):
    """Bubblewrap is missing, or this machine does not let it work."""


@dataclass(frozen=True)
class Sandbox:
    """The part of bubblewrap's command that is the same for every entry."""

    words: tuple[str, ...]

    def wrapper(self, readable: Iterable[Path], home: Path) -> tuple[str, ...]:
        """The command to put before an entry's Python. It starts in `home`, and may write there."""
        own = [word for path in readable for word in ("--ro-bind", str(path), str(path))]
        own += ["--bind", str(home), str(home), "--chdir", str(home)]
        return (*self.words, *own, "--remount-ro", "/", "--")


def open_sandbox(hidden: Iterable[Path] = ()) -> Sandbox:
    """One that has just run Python. `hidden` stays out of view even if it lies beside Python."""
    if not (program := shutil.which("bwrap")):
        raise NoSandbox("bubblewrap is not installed (on Debian or Ubuntu: apt install bubblewrap)")
    # Ubuntu 22.04's bubblewrap predates --size and --disable-userns.
    known = _run(program, "--help").stdout
    words = [program, "--unshare-all", "--unshare-user", "--die-with-parent", "--cap-drop", "ALL"]
    words += ["--disable-userns"] * ("--disable-userns" in known)
    words += ["--proc", "/proc", "--dev", "/dev"]
    for folder in _SCRATCH:
        words += [*["--size", str(_SCRATCH_BYTES)] * ("--size" in known), "--tmpfs", folder]
    words += ["--remount-ro", "/dev"]
    # A virtual environment's `python` is a link to this one.
    python = Path(getattr(sys, "_base_executable", sys.executable))
    ours = sysconfig.get_path("purelib", vars={"base": sys.base_prefix})
    words += _view([*map(Path, SYSTEM), *_needed_by(python)], [Path(ours), *hidden])
    tried = _run(*words, "--", str(python), "-I", "-S", "-c", "import ctypes")
    if tried.returncode:
        cause = tried.stderr.strip().rpartition("\n")[2] or f"exit code {tried.returncode}"
        raise NoSandbox(
            f"bubblewrap does not work here ({cause}). It needs user namespaces, which most "
            "containers forbid and Ubuntu restricts through AppArmor; see docs/grading.md"
        )
    return Sandbox(tuple(words))


def _needed_by(python: Path) -> list[Path]:
    prefixes = (sys.base_prefix, sys.base_exec_prefix, os.path.realpath(sys.base_prefix))
    libraries = [Path(prefix, name) for prefix in prefixes for name in ("lib", sys.platlibdir)]
    return [python.parent, python.resolve().parent, *libraries]


def _view(shown: list[Path], hidden: list[Path]) -> list[str]:
    folders = sorted({path for path in shown if path.exists()})
    outermost = [path for path in folders if set(path.parents).isdisjoint(folders)]
    words = []
    for folder in outermost:
        words += ["--ro-bind", str(folder), str(folder)]
        for path in sorted({path.resolve() for path in hidden if path.is_dir()}, reverse=True):
            if path.is_relative_to(folder.resolve()):
                seen_as = str(folder / path.relative_to(folder.resolve()))
                words += ["--tmpfs", seen_as, "--remount-ro", seen_as]
    return words


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    variables = {name: os.environ[name] for name in ("LD_LIBRARY_PATH",) if name in os.environ}
    return subprocess.run(
        command, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
