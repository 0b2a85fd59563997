"""An entry's own virtual environment: its pins, NumPy, and a copy of MariTAD."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import distributions, version
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import maritad_bench
from maritad_bench.entries.secret_seed import SECRET_VARIABLE
from maritad_bench.errors import MaritadError

PACKAGE = Path(maritad_bench.__file__).parent
INSTALL_SECONDS = 30 * 60


class InstallError(MaritadError):
    """pip could not install an entry's requirements."""


@dataclass(frozen=True)
class VirtualEnvironment:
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

    def install(self, requirements: Sequence[Requirement]) -> None:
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
        _pip_install(self, _with_numpy(requirements), borrow_pip)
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


def _with_numpy(requirements: Sequence[Requirement]) -> list[str]:
    """The detector's process needs NumPy 2: the entry's pin of it, or else our own version."""
    pinned = any(canonicalize_name(pin.name) == "numpy" for pin in requirements)
    return [*map(str, requirements), "numpy>=2,<3" if pinned else f"numpy=={version('numpy')}"]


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
