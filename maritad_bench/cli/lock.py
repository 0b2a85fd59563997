"""`maritad lock`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def lock(
    data: Annotated[
        str, Argument(metavar="DIR", help="A release's folder, or ORG/NAME.")
    ] = "maritad",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: the recipe's name, with .lock.json.")
    ] = None,
) -> None:
    """Verify a release, and write its fingerprints to a lock file."""
    from maritad_bench.release.load import open_release
    from maritad_bench.release.lock import SUFFIX, write_lock
    from maritad_bench.release.verifying.verify import verify

    release = open_release(data)
    verify(release)
    out = out or Path(re.sub(r"[^\w-]+", "-", release.manifest.name) + SUFFIX)
    write_lock(out, release.manifest)
    print(f"Locked {release.manifest.fingerprint} in {out}.")
