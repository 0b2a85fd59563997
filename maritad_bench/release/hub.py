"""Reading a release from the Hugging Face Hub, and what its failures mean to a user."""

import json
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from huggingface_hub import (
    constants,
    errors,
    get_hf_file_metadata,
    hf_hub_download,
    hf_hub_url,
    try_to_load_from_cache,
)
from huggingface_hub.utils import httpx, parse_ratelimit_headers, validate_repo_id

from maritad_bench.errors import MaritadError
from maritad_bench.release.manifest import MANIFEST
from maritad_bench.support.progress import say

Answer = TypeVar("Answer")

LOG_IN = "Run `hf auth login`, or set HF_TOKEN"
# The client reports a failed transfer as a RuntimeError, and an answer that it cannot read or a
# refused card as a ValueError.
HUB_ERRORS = (httpx.HTTPError, OSError, RuntimeError, ValueError, errors.XetDownloadError)

_TRIES = 5
_LONGEST_WAIT_SECONDS = 300
_PASSING_STATUSES = (429, 500, 502, 503, 504)
# The client reads some answers before their status, so a gateway's error page ends as one of these.
_NOT_JSON = (json.JSONDecodeError, UnicodeDecodeError)
_XET_STATUS = re.compile(r"HTTP status \w+ error \((\d{3})")


def fetcher(repo: str, revision: str | None) -> Callable[[str], Path]:
    """A function that downloads one file of the release, or finds it in the cache.

    The revision is resolved once, so a branch that moves meanwhile cannot mix two releases.
    """
    check_repo_name(repo)
    revision = revision or "main"
    try:
        url = hf_hub_url(repo, MANIFEST, repo_type="dataset", revision=revision)
        # The client would hide an outage by serving its cache, so ask the Hub itself first.
        patiently(lambda: get_hf_file_metadata(url))
        manifest = _download(repo, MANIFEST, revision)
    except HUB_ERRORS as error:
        cached = try_to_load_from_cache(repo, MANIFEST, repo_type="dataset", revision=revision)
        if not (isinstance(cached, str) and _is_outage(error)):
            raise _read_failure(error, repo, revision, MANIFEST) from error
        commit = Path(cached).parent.name
        say(f"The Hub is not available; using the cached {repo}@{revision} (commit {commit[:8]}).")
        return _Snapshot(repo, commit, offline=True)
    return _Snapshot(repo, manifest.parent.name, offline=False)


@dataclass(frozen=True)
class _Snapshot:
    repo: str
    commit: str
    offline: bool

    def __call__(self, file: str) -> Path:
        try:
            return _download(self.repo, file, self.commit, self.offline)
        except HUB_ERRORS as error:
            raise _read_failure(error, self.repo, self.commit[:8], file) from error


def _download(repo: str, file: str, revision: str, offline: bool = False) -> Path:
    options: dict[str, Any] = {"revision": revision, "local_files_only": offline}
    return Path(patiently(lambda: hf_hub_download(repo, file, repo_type="dataset", **options)))


def check_repo_name(repo: str) -> None:
    rule = "A Hub repository is named ORG/NAME, in letters, digits and single '-', '_' or '.'"
    try:
        validate_repo_id(repo)
    except errors.HFValidationError as error:
        raise MaritadError(f"{rule}; {repo!r} is not.") from error
    if "/" not in repo:
        raise MaritadError(f"{rule}; {repo!r} names no organisation or user.")


def patiently(call: Callable[[], Answer]) -> Answer:
    """Repeat a call while the Hub is busy, waiting as long as it asks. It must be idempotent."""
    for tries in range(1, _TRIES):
        try:
            return call()
        except errors.HfHubHTTPError as error:
            asked = _seconds_asked(error.response)
            wait = 2**tries if asked is None else asked
            status = error.response.status_code
            if status not in _PASSING_STATUSES or wait > _LONGEST_WAIT_SECONDS:
                raise
            say(f"The Hub is busy (HTTP {status}); trying again in {wait} s.")
        except _NOT_JSON:
            wait = 2**tries
            say(f"The Hub's answer is not JSON; trying again in {wait} s.")
        time.sleep(wait)
    return call()


def status_of(error: BaseException) -> int | None:
    response = _response_of(error)
    return None if response is None else response.status_code


def trouble(error: BaseException) -> str:
    """A sentence on a failure that has nothing to do with the repository or the token."""
    response = _response_of(error)
    if response is not None and response.status_code == 429:
        seconds = _seconds_asked(response)
        when = f"in {seconds} s" if seconds else "in a few minutes"
        return f"The Hub is limiting your requests (HTTP 429). Try again {when}."
    if response is not None:
        reason = response.headers.get("X-Error-Message", response.reason_phrase)
        return f"The Hub answered HTTP {response.status_code} ({reason})."
    if constants.is_offline_mode():
        return "HF_HUB_OFFLINE is set, so the Hub was not asked. Unset it."
    if isinstance(error, _NOT_JSON):
        return f"The answer from {constants.ENDPOINT} is not JSON, as when the Hub is down."
    for cause in _causes(error):
        if isinstance(cause, httpx.TransportError):
            return f"The connection to {constants.ENDPOINT} failed ({cause}). Check the network."
    words = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, RuntimeError | errors.XetDownloadError):
        # Xet has done its own retrying. The address that it quotes may be signed.
        status = _XET_STATUS.search(words)
        why = f"HTTP {status[1]}" if status else words.partition(", domain:")[0]
        way_round = "" if constants.HF_HUB_DISABLE_XET else ", or set HF_HUB_DISABLE_XET=1"
        return f"The transfer failed ({why}). Try again later{way_round}."
    return words + "."


def _read_failure(error: Exception, repo: str, revision: str, file: str) -> MaritadError:
    status = status_of(error)
    if isinstance(error, errors.RevisionNotFoundError):
        return MaritadError(f"{repo} has no tag, branch or commit {revision!r}.")
    if isinstance(error, errors.RemoteEntryNotFoundError):
        what = "a MariTAD release" if file == MANIFEST else "complete"
        return MaritadError(f"{repo}@{revision} is not {what}: it has no {file}.")
    if status == 403 or isinstance(error, errors.GatedRepoError):
        return MaritadError(
            f"You may not read {repo} (HTTP {status}). Ask its owner for access. {LOG_IN}, with a "
            "token that may read it."
        )
    if status in (401, 404):
        return MaritadError(
            f"{repo} is neither a folder here nor a Hub repository that you can see. Check the "
            f"name. If it is private: {LOG_IN}."
        )
    if isinstance(error, errors.LocalEntryNotFoundError) and error.__cause__ is None:
        return MaritadError(
            f"{file} of {repo} is not in the cache, and the Hub is not available. Load it once "
            "while online."
        )
    folder = f"{repo} is not a folder here, and " if file == MANIFEST else ""
    return MaritadError(f"{folder}{file} could not be fetched from {repo}. {trouble(error)}")


def _is_outage(error: Exception) -> bool:
    unreachable = isinstance(error, httpx.TransportError | errors.OfflineModeIsEnabled)
    return unreachable or status_of(error) in _PASSING_STATUSES


def _seconds_asked(response: httpx.Response) -> int | None:
    limit = parse_ratelimit_headers(response.headers)
    if limit is not None and limit.remaining == 0:
        return limit.reset_in_seconds
    header = response.headers.get("Retry-After", "")
    return int(header) if header.isdecimal() else None


def _response_of(error: BaseException) -> httpx.Response | None:
    answered = (cause for cause in _causes(error) if isinstance(cause, errors.HfHubHTTPError))
    return next((cause.response for cause in answered), None)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The client wraps what went wrong in errors of its own."""
    while error is not None:
        yield error
        error = error.__cause__
