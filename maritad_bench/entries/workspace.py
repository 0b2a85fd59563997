"""The folder in which one entry is graded, and from which a killed grading resumes.

It lies in the user's cache, so no path that the entry can see leads to a clone or a release.
"""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from maritad_bench.entries.environment import PACKAGE, VirtualEnvironment
from maritad_bench.entries.sandbox import Sandbox
from maritad_bench.entries.submission import Submission
from maritad_bench.errors import MaritadError
from maritad_bench.harness.isolation.process import Environment
from maritad_bench.harness.results import Limits
from maritad_bench.support.files import cache_folder
from maritad_bench.support.progress import say

# What numerical libraries need to know of the machine. Nothing else reaches the entry.
_PASSED_ON = ("CUDA_VISIBLE_DEVICES", "LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
_SCORING_CODE = ("*.py", "support/*.py", "harness/**/*.py", "baselines/**/*.py")


@dataclass(frozen=True)
class Workspace:
    folder: Path
    # The copy of the entry that runs, under the entry's own name.
    code: Path
    sandbox: Sandbox | None

    @property
    def public(self) -> Path:
        """The finished fits on the release."""
        return self.folder / "public.json"

    @property
    def secret(self) -> Path:
        return self.folder / "secret.json"

    @property
    def venv(self) -> VirtualEnvironment:
        return VirtualEnvironment(self.folder / "venv")

    @property
    def home(self) -> Path:
        return self.folder / "home"

    @property
    def environment(self) -> Environment:
        variables = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        variables |= {
            "PATH": f"{self.venv.python.parent}{os.pathsep}{os.defpath}",
            "HOME": str(self.home),
            "TMPDIR": str(self.home),
            # PyTorch asks for a user's name, and a sandbox has no /etc/passwd to give one.
            "USER": "entry",
            "PYTHONUTF8": "1",
        }
        own = [self.venv.folder, self.code]
        wrapper = self.sandbox.wrapper(own, self.home) if self.sandbox else ()
        return Environment(self.venv.python, variables, self.home, wrapper)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


@contextmanager
def workspace(
    submission: Submission, fingerprint: str, limits: Limits, sandbox: Sandbox | None
) -> Iterator[Workspace]:
    """As an earlier grading left it, unless something that could change a number has changed."""
    where = _digest(str(submission.folder.resolve()), fingerprint)[:12]
    cache = cache_folder().resolve()
    folder = cache / "grading" / f"{submission.name}-{where}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(f"{folder}.lock").acquire(blocking=False)
    except Timeout as error:
        raise MaritadError(f"{submission.name} is being graded already. Wait for that.") from error
    with held:
        space = Workspace(folder, folder / "code" / submission.name, sandbox)
        stamp, bounds = folder / "terms", repr((limits, sandbox is not None))
        terms = _digest(submission.code_hash, bounds, sys.version, _own_source())
        if stamp.is_file() and stamp.read_text() != terms:
            say("The entry, its limits or confinement, Python or MariTAD changed: starting afresh")
            space.remove()
        for fresh in (space.code, space.home):
            shutil.rmtree(fresh, ignore_errors=True)
            fresh.mkdir(parents=True)
        submission.copy_to(space.code)
        stamp.write_text(terms)
        yield space


def _own_source() -> str:
    paths = [path for pattern in _SCORING_CODE for path in sorted(PACKAGE.glob(pattern))]
    return _digest(*(path.read_text("utf-8") for path in paths))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="surrogateescape")).hexdigest()
