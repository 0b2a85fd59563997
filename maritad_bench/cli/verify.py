"""`maritad verify`."""

from typing import Annotated

from typer import Argument, Option


def verify(
    data: Annotated[
        str, Argument(metavar="DIR", help="A release's folder, or ORG/NAME.")
    ] = "maritad",
    lock: Annotated[
        str | None,
        Option(metavar="FILE|RECIPE", help="Also require the fingerprint of this lock."),
    ] = None,
) -> None:
    """Recompute the fingerprints, and check each label against its equation or its event."""
    from maritad_bench.release.load import open_release
    from maritad_bench.release.lock import read_lock
    from maritad_bench.release.verifying.verify import verify as verify_release
    from maritad_bench.support.progress import say

    release = open_release(data)
    if lock is not None:
        read_lock(lock).require(release.manifest)
    verified = verify_release(release)
    basis = "their events, statuses or equations" if release.recipe.real else "their equations"
    print(
        f"{data} is whole: {verified.files} files match their fingerprints, and the "
        f"{verified.labelled_hours:,} labels of {verified.configs} configs follow {basis}."
    )
    for note in release.recipe.flaws():
        say(f"Note: {note}")
    print(f"Fingerprint: {verified.fingerprint}" + (", as locked" if lock else ""))
