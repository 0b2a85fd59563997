"""A lock: the fingerprints that a recipe must give, small enough to commit."""

import hashlib
import json
import os
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from maritad_bench.errors import MaritadError, invalid
from maritad_bench.release.manifest import Manifest
from maritad_bench.release.recipe import BUILT_IN, built_in_recipes
from maritad_bench.support.files import write_text

SUFFIX = ".lock.json"


class Lock(BaseModel):
    """The fingerprints decide. The rest says what they were made from, and explains a mismatch."""

    format: Literal["maritad-lock"] = "maritad-lock"
    format_version: Literal[1, 2] = 2
    name: str
    fingerprint: str
    seed: int
    scorer: str
    # An LLM's. Version 1 did not record them.
    model: str | None = None
    revision: str | None = None
    prompt_sha256: str | None = None
    sources: str
    configs: dict[str, str]

    @classmethod
    def of(cls, manifest: Manifest) -> "Lock":
        checksums = json.dumps(sorted(manifest.source.files.values()))
        return cls(
            name=manifest.name,
            fingerprint=manifest.fingerprint,
            seed=manifest.seed,
            scorer=manifest.scorer["name"],
            model=manifest.scorer.get("model"),
            revision=manifest.scorer.get("revision"),
            prompt_sha256=manifest.scorer.get("prompt_sha256"),
            sources=hashlib.sha256(checksums.encode()).hexdigest(),
            configs={name: config.fingerprint for name, config in manifest.configs.items()},
        )

    def other_inputs(self, manifest: Manifest) -> list[str]:
        """What the release was built from that the locked one was not."""
        built = Lock.of(manifest)
        revisions = f"{built.revision or 'unstated'}, not {self.revision or 'unstated'}"
        causes = {
            f"its seed is {built.seed}, not {self.seed}": built.seed != self.seed,
            f"its scorer is {built.scorer}, not {self.scorer}": built.scorer != self.scorer,
            f"its model is {built.model}, not {self.model}": _differ(built.model, self.model),
            f"its model's revision is {revisions}": (
                built.model == self.model and built.revision != self.revision
            ),
            "its source files are not the same": built.sources != self.sources,
        }
        return [cause for cause, holds in causes.items() if holds]

    def require(self, manifest: Manifest) -> None:
        if manifest.fingerprint == self.fingerprint:
            return
        built, causes = Lock.of(manifest), self.other_inputs(manifest)
        differing = [name for name in self.configs if built.configs.get(name) != self.configs[name]]
        # Not among the inputs: no option chooses it, so a build must not take it as meant.
        if _differ(built.prompt_sha256, self.prompt_sha256):
            causes.append(
                f"its prompt's hash is {built.prompt_sha256!s:.12}, not "
                f"{self.prompt_sha256!s:.12}, so another version of MariTAD built it"
            )
        cause = "; ".join(causes) or (
            "the seed, scorer and source files are the same, so the recipe, the scores or the "
            "builder changed. If that is intended, renew the lock with `maritad lock`"
        )
        raise MaritadError(
            f"This is not the locked {self.name} release: {len(differing)} of its "
            f"{len(self.configs)} configs differ. Cause: {cause}."
        )


def _differ(built: str | None, locked: str | None) -> bool:
    return None not in (built, locked) and built != locked


def lock_beside(recipe: Path) -> Path:
    return recipe.with_name(recipe.stem + SUFFIX)


def read_lock(lock: str | os.PathLike[str]) -> Lock:
    """A lock file, or the lock of the built-in recipe of that name."""
    path = BUILT_IN / f"{lock}{SUFFIX}" if lock in built_in_recipes() else Path(lock)
    if not path.is_file():
        raise MaritadError(f"There is no lock {lock}. `maritad lock` writes one from a release.")
    try:
        return Lock.model_validate_json(path.read_bytes())
    except ValidationError as error:
        faults = {fault["loc"]: fault["input"] for fault in error.errors()}
        if ("format_version",) in faults and ("format",) not in faults:
            raise MaritadError(
                f"{path} has format version {faults['format_version',]!r}, and this MariTAD "
                "reads versions 1 and 2. Upgrade MariTAD."
            ) from error
        raise invalid(f"The lock {path}", error) from error


def write_lock(path: Path, manifest: Manifest) -> None:
    if path.exists():
        read_lock(path)  # Never replace a file that is something else.
    write_text(path, Lock.of(manifest).model_dump_json(indent=2) + "\n")
