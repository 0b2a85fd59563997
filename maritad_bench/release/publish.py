"""Putting a verified release on the Hub, in one commit, under a tag that never moves."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from huggingface_hub import (
    CommitOperationAdd,
    CommitOperationDelete,
    HfApi,
    RepoFile,
    errors,
    get_token,
)

from maritad_bench.errors import MaritadError
from maritad_bench.release import card, hub
from maritad_bench.release.load import open_release
from maritad_bench.release.manifest import MANIFEST, Manifest, read_manifest
from maritad_bench.release.verifying.verify import verify
from maritad_bench.support.progress import say

_TAG = re.compile(r"[A-Za-z0-9]+([._-][A-Za-z0-9]+)*")
_NOT_A_TAG = re.compile(r"main|HEAD|[0-9a-f]{7,40}|.*\.lock")
# What the Hub or its web form puts into a new repository.
_FURNITURE = {".gitattributes", "LICENSE", card.CARD}


@dataclass(frozen=True)
class Upload:
    """A verified release on its way: each file's path in the repository, and its content."""

    repo: str
    tag: str
    manifest: Manifest
    files: dict[str, Path | bytes]

    @property
    def sizes(self) -> dict[str, int]:
        return {
            name: len(content) if isinstance(content, bytes) else content.stat().st_size
            for name, content in self.files.items()
        }


@dataclass(frozen=True)
class Published:
    """`changed` is false if the tag held this release already."""

    url: str
    commit: str
    private: bool
    changed: bool
    removed: list[str]


def prepare(folder: Path, repo: str, tag: str) -> Upload:
    """Verify a release and list what would go. Only files that belong to it do. No network."""
    hub.check_repo_name(repo)
    if not _TAG.fullmatch(tag) or _NOT_A_TAG.fullmatch(tag):
        raise MaritadError(
            f"{tag!r} cannot be a tag. Use letters and digits joined by '.', '-' or '_', such as "
            "v1.1, and nothing that reads as a branch or a commit."
        )
    folder = folder.expanduser()
    release = open_release(folder)
    manifest = release.manifest
    files: dict[str, Path | bytes] = {name: folder / name for name in _data_files(manifest)}
    files[card.CARD] = card.for_hub(folder, manifest, repo, tag).encode()
    say(f"Verifying {folder}")
    verify(release)
    if (folder / card.PICTURE).is_file():
        files[card.PICTURE] = folder / card.PICTURE
    if (report := folder / card.REPORT).is_file():
        if manifest.fingerprint.encode() in report.read_bytes():
            files[card.REPORT] = report
        else:
            say(f"Leaving out {report}, which is of another release. `maritad report` renews it.")
    return Upload(repo, tag, manifest, dict(sorted(files.items())))


def publish(folder: Path, repo: str, tag: str, public: bool = False) -> Published:
    """Verify, upload and tag. After any failure, the same call takes up where it stopped."""
    if get_token() is None:
        raise MaritadError(
            f"Publishing needs a Hugging Face token, and none was found. {hub.LOG_IN}, with a "
            f"token that may write to {repo}."
        )
    upload = prepare(folder, repo, tag)
    try:
        return hub.patiently(lambda: _send(HfApi(), upload, public))
    except hub.HUB_ERRORS as error:
        raise _write_failure(error, repo) from error


def _send(api: HfApi, upload: Upload, public: bool) -> Published:
    repo, tag, fingerprint = upload.repo, upload.tag, upload.manifest.fingerprint
    try:
        head = api.dataset_info(repo, revision="main")
    except errors.RepositoryNotFoundError:
        api.create_repo(repo, repo_type="dataset", private=not public, exist_ok=True)
        head = api.dataset_info(repo, revision="main")
    url, private = f"{api.endpoint}/datasets/{repo}", bool(head.private)

    if tagged := _commit_of(api, repo, tag):
        there = _manifest_at(api, repo, tagged)
        if there is None or there.fingerprint != fingerprint:
            holds = f"the release {there.fingerprint[:12]}" if there else "no MariTAD release"
            raise MaritadError(
                f"The tag {tag} of {repo} holds {holds}, and this one is {fingerprint[:12]}. "
                "A tag never moves: choose a new one with --tag."
            )
        return Published(url, tagged, private, changed=False, removed=[])

    removed = sorted(_replaced_files(api, repo, str(head.sha)) - set(upload.files))
    say(f"Uploading {len(upload.files)} files to {repo}")
    commit = api.create_commit(
        repo,
        [CommitOperationAdd(name, content) for name, content in upload.files.items()]
        + [CommitOperationDelete(name) for name in removed],
        repo_type="dataset",
        commit_message=f"Release {tag}",
        commit_description=f"Fingerprint {fingerprint}",
        # What to remove was worked out from this commit, and holds for no other.
        parent_commit=head.sha,
    ).oid
    api.create_tag(repo, repo_type="dataset", tag=tag, revision=commit, tag_message=fingerprint)
    return Published(url, commit, private, changed=True, removed=removed)


def _replaced_files(api: HfApi, repo: str, commit: str) -> set[str]:
    """The files of the release that a commit holds. Files that its owner added are not ours."""
    tree = api.list_repo_tree(repo, repo_type="dataset", revision=commit, recursive=True)
    present = {entry.path for entry in tree if isinstance(entry, RepoFile)}
    earlier = _manifest_at(api, repo, commit) if MANIFEST in present else None
    if earlier is not None:
        return present & {*_data_files(earlier), card.PICTURE, card.REPORT}
    if foreign := sorted(present - _FURNITURE):
        raise MaritadError(
            f"{repo} holds files that are not a MariTAD release, such as {foreign[0]}. Publish "
            "to a new or empty repository."
        )
    return set()


def _data_files(manifest: Manifest) -> list[str]:
    return [MANIFEST, *manifest.parts, *manifest.attachments]


def _commit_of(api: HfApi, repo: str, tag: str) -> str | None:
    try:
        return api.dataset_info(repo, revision=tag).sha
    except errors.RevisionNotFoundError:
        return None


def _manifest_at(api: HfApi, repo: str, commit: str) -> Manifest | None:
    """None if there is none that this version can read."""
    with tempfile.TemporaryDirectory() as cache:
        try:
            path = api.hf_hub_download(
                repo, MANIFEST, repo_type="dataset", revision=commit, cache_dir=cache
            )
            return read_manifest(Path(path))
        except (errors.RemoteEntryNotFoundError, MaritadError):
            return None


def _write_failure(error: Exception, repo: str) -> MaritadError:
    status = hub.status_of(error)
    if status == 401:
        return MaritadError(f"The Hub does not accept your token (HTTP 401). {hub.LOG_IN}, anew.")
    if status == 403:
        return MaritadError(
            f"Your token may not write to {repo} (HTTP 403). It needs write access, and its "
            f"account must be {repo.split('/')[0]} or belong to it. {hub.trouble(error)}"
        )
    if status in (409, 412):
        reason = f"Someone else changed {repo} during the upload."
    elif isinstance(error, ValueError) and status == 400:
        return MaritadError(f"The Hub refused the release: {' '.join(str(error).split())}")
    else:
        reason = hub.trouble(error)
    return MaritadError(
        f"Publishing to {repo} did not finish. {reason} The same command is safe to run again."
    )
