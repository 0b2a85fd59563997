"""Every reply that a model gave, as JSON Lines: a header, then a record a line.

A working store is a folder with one such file for each `Origin`, appended to as replies arrive.
A release holds one sealed file: the replies that its build used, in order, with their checksum.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Self

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from maritad_bench.errors import MaritadError, invalid
from maritad_bench.plausibility.prompt import Fault, prompt_sha256
from maritad_bench.plausibility.scorer import Profile
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.support.files import write_text
from maritad_bench.support.formats import parsed

FORMAT = "maritad-scores"
FORMAT_VERSION = 1
IN_RELEASE = Path("scores", "replies.jsonl")


class Origin(BaseModel):
    """All that decides a reply, apart from the window and the seed."""

    model_config = ConfigDict(frozen=True)

    name: str
    model: str
    revision: str | None
    prompt_sha256: str
    chat_template_sha256: str | None
    dtype: str | None
    temperature: float
    top_p: float
    tokens_per_score: int

    @classmethod
    def of(cls, settings: ScorerSettings, revision: str | None) -> Self:
        # A server chooses its own template and number format.
        offline = settings.name == "vllm"
        template = settings.chat_template if offline else None
        return cls(
            name=settings.name,
            model=str(settings.model),
            revision=revision,
            prompt_sha256=prompt_sha256(),
            chat_template_sha256=_sha256(template.encode()) if template else None,
            dtype=settings.dtype if offline else None,
            temperature=settings.temperature,
            top_p=settings.top_p,
            tokens_per_score=settings.tokens_per_score,
        )

    @property
    def digest(self) -> str:
        return _sha256(json.dumps(self.model_dump(), sort_keys=True).encode())


class Header(BaseModel):
    """`named_revision` is the recipe's word for the origin's: perhaps a branch or a tag."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    origin: Origin
    named_revision: str | None = None
    # Only once sealed.
    attempts: int | None = None
    records_sha256: str | None = None


class Record(BaseModel):
    """One reply: its `scores`, or else its `fault` and the start of its `text`."""

    model_config = ConfigDict(frozen=True)

    key: str
    window: str
    anomaly: Profile
    seed: int
    attempt: int
    scores: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    fault: Fault | None = None
    text: str | None = None

    @model_validator(mode="after")
    def _has_scores_or_a_fault(self) -> Self:
        if (self.scores is None) == (self.fault is None):
            raise ValueError("a record has either scores or a fault")
        return self


class Store:
    """The records of one file, by key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header = _read_header(path)
        body = path.read_bytes().partition(b"\n")[2]
        if self.header.records_sha256 not in (None, _sha256(body)):
            raise MaritadError(
                f"{path} does not match its checksum: it was cut short or changed after the build. "
                "Copy or download the release again."
            )
        # What follows the last newline is a record that a kill cut short.
        *lines, self._torn = body.split(b"\n")
        self.records: dict[str, Record] = {}
        for number, line in enumerate(lines, start=2):
            try:
                record = Record.model_validate_json(line)
            except ValidationError as error:
                problem = invalid(f"Line {number} of {path}", error)
                raise MaritadError(f"{problem} Delete that line to keep the others.") from error
            self.records[record.key] = record

    def close(self) -> None:
        pass


class WorkingStore(Store):
    """The file of one origin in `folder`, held by this process until it is closed."""

    def __init__(self, folder: Path, header: Header) -> None:
        path = folder / f"{header.origin.digest[:16]}.jsonl"
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(path.with_suffix(".lock"), thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise MaritadError(
                f"Another run is saving scores to {path}. Wait for it, or choose another --out."
            ) from None
        try:
            if not path.exists():
                write_text(path, header.model_dump_json() + "\n")
            super().__init__(path)
            os.truncate(path, path.stat().st_size - len(self._torn))
        except BaseException:
            self._lock.release()
            raise

    def add(self, record: Record) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(_line(record).encode())
        except OSError as error:
            raise MaritadError(
                f"Could not save a reply to {self.path}: {error.strerror or error}. "
                "The earlier ones are kept."
            ) from error
        self.records[record.key] = record

    def close(self) -> None:
        self._lock.release()


def seal(release: Path, header: Header, records: Iterable[Record]) -> None:
    """Write a release's store. The same replies give the same bytes, however they arrived."""
    ordered = sorted(records, key=lambda record: (record.anomaly, record.window, record.attempt))
    body = "".join(map(_line, ordered))
    sealed = header.model_copy(update={"records_sha256": _sha256(body.encode())})
    write_text(release / IN_RELEASE, f"{sealed.model_dump_json()}\n{body}")


def store_to_replay(place: Path, settings: ScorerSettings) -> Store:
    """The store that fits `settings` in a release, its `scores/`, a working store or one file."""
    if (place / IN_RELEASE).is_file():
        place /= IN_RELEASE
    paths = [place] if place.is_file() else sorted(place.glob("*.jsonl"))
    if not paths:
        found = "holds no scores" if place.exists() else "does not exist"
        raise MaritadError(
            f"{place} {found}. --scores takes a release that an LLM scored, its scores folder, "
            "or the working store .<name>.scores that lies beside it."
        )
    differences = {path: _differences(_read_header(path), settings) for path in paths}
    fitting = [path for path in paths if not differences[path]]
    if not fitting:
        nearest = min(differences.values(), key=len)
        raise MaritadError(
            f"The scores in {place} do not fit the recipe: {'; '.join(nearest)}. "
            "Use the recipe, the options and the version of MariTAD that made them."
        )
    if len(fitting) > 1:
        raise MaritadError(
            f"{place} holds more than one store that fits the recipe: "
            f"{', '.join(path.name for path in fitting)}. Give --scores one of these files."
        )
    return Store(fitting[0])


def _differences(header: Header, settings: ScorerSettings) -> list[str]:
    revision = settings.revision
    # An unpinned recipe takes the commit that the first build found.
    if settings.name == "vllm" and revision in (None, header.named_revision):
        revision = header.origin.revision
    wanted = Origin.of(settings, revision).model_dump() | {"attempts": settings.attempts}
    stored = header.origin.model_dump() | {"attempts": header.attempts or settings.attempts}
    return [
        f"{name} is {stored[name]!r} in the store and {wanted[name]!r} here"
        for name in wanted
        if stored[name] != wanted[name]
    ]


def _read_header(path: Path) -> Header:
    try:
        with path.open("rb") as file:
            content = json.loads(file.readline())
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise MaritadError(f"{path} is not a MariTAD score store: its first line is no header.")
    return parsed(Header, FORMAT_VERSION, content, path, f"The header of {path}")


def _line(record: Record) -> str:
    # Python's own floats and ASCII, so that a new pydantic cannot change a sealed file's bytes.
    return json.dumps(record.model_dump(exclude_none=True), separators=(",", ":")) + "\n"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
