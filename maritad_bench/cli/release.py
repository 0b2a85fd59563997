"""The commands that check, describe and share a built release."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from maritad_bench.errors import MaritadError

_Release = Annotated[str, Argument(metavar="DIR", help="A release's folder, or ORG/NAME.")]


def verify(
    data: _Release = "maritad",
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


def audit(data: _Release = "maritad") -> None:
    """Look for shortcuts that give the labels away."""
    from tabulate import tabulate

    from maritad_bench.analysis.audit import audit as audit_release
    from maritad_bench.release.load import open_release

    findings = audit_release(open_release(data))
    rows = [
        [found.config, found.check, 100 * found.auroc, 100 * found.prior]
        + (
            [None, "reported"]
            if found.allowance is None
            else [100 * (found.prior + found.allowance), "pass" if found.passed else "FAIL"]
        )
        for found in findings
    ]
    print(tabulate(rows, ["Config", "Check", "AUROC", "Prior", "Limit", ""], floatfmt=".1f"))
    if failed := [f"{found.check} in {found.config}" for found in findings if not found.passed]:
        raise MaritadError(
            f"The audit found shortcuts to the labels: {'; '.join(failed)}. A detector could score "
            "well here without detecting anything, so do not publish this release."
        )
    print("The audit found no shortcut.")


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The release to describe.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The page. [default: DIR/report.html]")
    ] = None,
    gallery: Annotated[int, Option(min=0, help="Windows to draw of each type.")] = 6,
    audit: Annotated[bool, Option(help="Run the audit, which is the slowest part.")] = True,
) -> None:
    """Write the paper's analyses of a release as one self-contained HTML page."""
    from maritad_bench.analysis.report import write_report
    from maritad_bench.release.card import REPORT
    from maritad_bench.release.load import open_release

    release = open_release(folder)
    out = (out or folder / REPORT).expanduser()
    findings = write_report(release, out, gallery_size=gallery, with_audit=audit)
    print(f"Wrote {out}")
    if failed := [f"{row.check} on {row.config}" for row in findings if not row.passed]:
        raise MaritadError(f"The audit failed, as the page shows: {'; '.join(failed)}.")


def lock(
    data: _Release = "maritad",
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


def publish(
    folder: Annotated[Path, Argument(metavar="DIR", help="The release to publish.")],
    repo: Annotated[str, Option(metavar="ORG/NAME", help="The dataset repository.")],
    tag: Annotated[str, Option(help="The release's tag. A tag never moves.")] = "v1",
    public: Annotated[
        bool, Option("--public", help="Make a new repository public, not private.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Verify and list the files, without the network.")
    ] = False,
) -> None:
    """Verify a release, upload it to the Hugging Face Hub in one commit, and tag it."""
    from maritad_bench.release import publish as publishing

    if dry_run:
        sizes = publishing.prepare(folder, repo, tag).sizes
        for name, size in sizes.items():
            print(f"{size:>13,}  {name}")
        print(
            f"Would upload {len(sizes)} files ({sum(sizes.values()) / 1e6:.1f} MB) to {repo} as "
            f"{tag}. A new repository would be {'public' if public else 'private'}."
        )
        return

    done = publishing.publish(folder, repo, tag, public)
    for name in done.removed:
        print(f"Removed {name}, a file of the earlier release.")
    if done.changed:
        print(f"Published {repo}@{tag} (commit {done.commit[:8]}): {done.url}")
    else:
        print(f"{repo}@{tag} already holds this release; nothing was changed: {done.url}")
    visibility = "private" if done.private else "public"
    if done.private == public:
        print(f"The repository was {visibility} and stays so; its settings page can change that.")
    else:
        print(f"The repository is {visibility}.")
