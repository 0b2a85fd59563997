"""The folder in which one entry is graded, with its own virtual environment.

A killed grading resumes from it. It lies in the user's cache, so no path that the entry can see
leads to a clone or a release.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import distributions, version
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock, Timeout
from packaging.utils import canonicalize_name

import maritad_bench
from maritad_bench.entries.sandbox import Sandbox
from maritad_bench.entries.secret_seed import SECRET_VARIABLE
from maritad_bench.entries.submission import Submission
from maritad_bench.errors import MaritadError
from maritad_bench.harness.isolation.process import Environment
from maritad_bench.harness.results import Limits
from maritad_bench.support.files import cache_folder
from maritad_bench.support.progress import say

PACKAGE = Path(maritad_bench.__file__).parent
INSTALL_SECONDS = 30 * 60
# What numerical libraries need to know of the machine. Nothing else reaches the entry.
_PASSED_ON = ("CUDA_VISIBLE_DEVICES", "LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
_SCORING_CODE = ("*.py", "support/*.py", "harness/**/*.py", "baselines/**/*.py")


class InstallError(MaritadError):
    """pip could not install an entry's requirements."""


@dataclass(frozen=True)
class VirtualEnvironment:
    """An entry's pins, NumPy, and a copy of MariTAD."""

    folder: Path

    @property
    def python(self) -> Path:
        return self._path("scripts") / "python"

    @property
    def site_packages(self) -> Path:
        return self._path("purelib")

    @property
    def packages(self) -> dict[str, str]:
        """Every installed version, read from disk: starting the interpreter runs entry code."""
        found = distributions(path=[str(self.site_packages)])
        return dict(sorted((str(canonicalize_name(item.name)), item.version) for item in found))

    def install(self, submission: Submission) -> None:
        """Unless an earlier call finished."""
        finished = self.folder / "installed"
        if finished.exists():
            return
        # Borrowing our pip saves seconds, but tools such as uv make environments that have none.
        borrow_pip = find_spec("pip") is not None
        try:
            venv.create(self.folder, clear=True, symlinks=True, with_pip=not borrow_pip)
        except subprocess.CalledProcessError as error:
            raise MaritadError("Grading needs pip. Install it beside MariTAD.") from error
        _pip_install(self, _with_our_needs(submission), borrow_pip)
        # A copy works however MariTAD was installed, and leads to no clone with a release in it.
        shutil.copytree(
            PACKAGE,
            self.site_packages / PACKAGE.name,
            ignore=shutil.ignore_patterns("__pycache__", ".*"),
            dirs_exist_ok=True,
        )
        finished.touch()

    def _path(self, kind: str) -> Path:
        return Path(sysconfig.get_path(kind, "venv", {"base": str(self.folder)}))


def _with_our_needs(submission: Submission) -> list[str]:
    """The detector's process needs NumPy 2: the entry's pin of it, or else our own version.

    `geo.distance_to_land_nm` needs SciPy near a coast, and any version gives the same distances.
    """
    requirements = submission.active_pins
    pinned = any(canonicalize_name(pin.name) == "numpy" for pin in requirements)
    code = (submission.folder / name for name in submission.files if name.endswith(".py"))
    asks = any(re.search(rb"distance_to_land_nm|lookout", path.read_bytes()) for path in code)
    numpy = "numpy>=2,<3" if pinned else f"numpy=={version('numpy')}"
    return [*map(str, requirements), numpy, *["scipy"] * asks]


def _pip_install(
    environment: VirtualEnvironment, requirements: list[str], borrow_pip: bool
) -> None:
    python = str(environment.python)
    pip = [sys.executable, "-m", "pip", "--python", python] if borrow_pip else [python, "-m", "pip"]
    # Wheels only: building a source package would run its code with pip's credentials at hand.
    options = ["--only-binary", ":all:", "--no-compile", "--no-input", "--quiet"]
    # With PYTHONPATH, pip would count packages outside the environment as installed.
    withheld = (SECRET_VARIABLE, "PYTHONPATH", "PYTHONHOME")
    try:
        done = subprocess.run(
            [*pip, "install", *options, *requirements],
            env={name: value for name, value in os.environ.items() if name not in withheld},
            cwd=environment.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=INSTALL_SECONDS,
        )
    except subprocess.TimeoutExpired as error:
        raise InstallError(f"pip did not finish in {INSTALL_SECONDS // 60} minutes.") from error
    if done.returncode:
        raise InstallError(
            f"pip could not install the requirements: {_cause(done.stderr)} Each pin needs a wheel "
            f"for Python {sysconfig.get_python_version()}, and NumPy must be 2.x."
        )


def _cause(stderr: str) -> str:
    lines = stderr.strip().splitlines()
    errors = [line.removeprefix("ERROR: ") for line in lines if line.startswith("ERROR: ")]
    # These lines list every version that exists, or link to pip's manual.
    noise = ("Could not find a version", "Ignored the following", "ResolutionImpossible")
    causes = [line for line in errors if not line.startswith(noise)] or lines[-1:]
    return " ".join(f"{cause.rstrip('.')}." for cause in causes)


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
        ours = [path for pattern in _SCORING_CODE for path in sorted(PACKAGE.glob(pattern))]
        source = [path.read_text("utf-8") for path in ours]
        terms = _digest(submission.code_hash, bounds, sys.version, *source)
        if stamp.is_file() and stamp.read_text() != terms:
            say("The entry, its limits or confinement, Python or MariTAD changed: starting afresh")
            space.remove()
        for fresh in (space.code, space.home):
            shutil.rmtree(fresh, ignore_errors=True)
            fresh.mkdir(parents=True)
        submission.copy_to(space.code)
        stamp.write_text(terms)
        yield space


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="surrogateescape")).hexdigest()
