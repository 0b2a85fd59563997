"""A recipe: everything besides the source files that decides a release."""

import os
import tomllib
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.errors import MaritadError, invalid, unknown_name
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.release.real import RealSettings
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.synthesis.table import anomaly_type

BUILT_IN = Path(__file__).with_name("recipes")
FORMAT_VERSION = 2
# By type: the setting that version 2 corrected, the value that version 1 implies, and its flaw.
_CORRECTED = {
    "stop": (
        "drift",
        "steady",
        "This release's stops drift at exactly one speed and course, as no real ship does, so a "
        "rule on repeated values finds nearly all of them.",
    ),
    "warning": (
        "warning_reports",
        "all",
        "This release's warnings see the future: a row's last positions are interpolated from "
        "later reports, often from one made after the pass, which flatters every detector.",
    ),
}
_SUPERSEDED_BY = {"omtad-stress": "omtad-stress-2", "demo-stress": "demo-stress-2"}


class Recipe(BaseModel):
    """`split_seed` divides the vessels; unless it is set, `seed` does that too."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    name: str = Field(min_length=1)
    description: str = ""
    seed: int = Field(0, ge=0)
    split_seed: int | None = Field(None, ge=0)
    source: SourceSettings = SourceSettings()
    windows: WindowSettings = WindowSettings()
    scorer: ScorerSettings = ScorerSettings()
    synthesis: SynthesisSettings = SynthesisSettings()
    real: RealSettings | None = None

    @field_validator("synthesis")
    @classmethod
    def _has_known_types(cls, synthesis: SynthesisSettings) -> SynthesisSettings:
        try:
            for name in synthesis.types:
                anomaly_type(name)
        except MaritadError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return synthesis

    @model_validator(mode="after")
    def _keeps_its_fingerprint(self) -> Self:
        """A recipe that states no version is of version 1, if it may be and that would matter."""
        synthesis, types = self.synthesis, set(self.synthesis.types)
        may_be_older = types & set(_CORRECTED) and "turn-back" not in types
        if may_be_older and "format_version" not in self.model_fields_set:
            object.__setattr__(self, "format_version", 1)
        if self.format_version == 1:
            stated = synthesis.model_fields_set
            implied = {key: old for key, old, _ in _CORRECTED.values() if key not in stated}
            object.__setattr__(self, "synthesis", synthesis.model_copy(update=implied))
        return self

    @model_validator(mode="after")
    def _has_one_kind_of_labels(self) -> Self:
        if self.real and self.synthesis.types != SynthesisSettings().types:
            raise ValueError("a recipe has [real] labels or synthesis.types, and not both")
        if self.real and len(self.windows.lengths) > 1:
            raise ValueError("[real] labels take one window length: set windows.lengths = [24]")
        return self

    def flaws(self) -> list[str]:
        """Notes for the build and the card: what is flawed, and then what supersedes it."""
        held = self.real.taught_by if self.real else self.synthesis.types
        found = {
            key: flaw
            for name, (key, old, flaw) in _CORRECTED.items()
            if name in held and getattr(self.synthesis, key) == old
        }
        if not found:
            return []
        corrected = " and ".join(f'{key} = "{getattr(SynthesisSettings(), key)}"' for key in found)
        remedy = f"To correct it, set {corrected} under [synthesis] in the recipe."
        if self.name in _SUPERSEDED_BY:
            remedy = f"The recipe {_SUPERSEDED_BY[self.name]} corrects this, and supersedes it."
        elif self.format_version == 1:
            remedy = (
                "Format version 2 supersedes this: state format_version = 2 at the top of the "
                f"recipe, whose defaults are {corrected}. The fingerprint then changes."
            )
        return [*found.values(), remedy]

    @property
    def default_folder(self) -> Path:
        """Only a release of the paper's types may take the place of the frozen one unasked."""
        if self.source.kind.startswith("voyages"):
            return Path("maritad-voyages" + "-synthetic" * (self.real is None))
        if self.real:
            return Path("maritad-real")
        is_papers = all(anomaly_type(name).from_paper for name in self.synthesis.types)
        return Path("maritad" if is_papers else "maritad-stress")

    @property
    def vessel_seed(self) -> int:
        return self.seed if self.split_seed is None else self.split_seed

    def as_table(self) -> dict[str, Any]:
        """As a manifest holds it. Settings of the LLM scorers are left out unless they are set."""
        table = self.model_dump(mode="json") | {"scorer": self.scorer.overridden()}
        for key, old, _ in _CORRECTED.values():
            if self.format_version == 1 and table["synthesis"][key] == old:
                del table["synthesis"][key]
        return table

    def overridden(
        self, scorer: str | None = None, model: str | None = None, seed: int | None = None
    ) -> "Recipe":
        """The recipe after the options of `maritad build`."""
        table = self.as_table() | {"scorer": self.scorer.overridden(scorer, model)}
        table["seed"] = self.seed if seed is None else seed
        return recipe_of(table, f"The recipe {self.name!r}, with these options,")


def recipe_of(table: dict[str, Any], what: str) -> Recipe:
    try:
        return Recipe.model_validate(table)
    except ValidationError as error:
        raise invalid(what, error) from error


def built_in_recipes() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def recipe_path(recipe: str | os.PathLike[str]) -> Path:
    """The file of a built-in recipe's name, or the user's own file."""
    if recipe in built_in_recipes():
        return BUILT_IN / f"{recipe}.toml"
    path = Path(recipe).expanduser()
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise MaritadError(f"There is no recipe file {path}.")
    raise unknown_name("recipe", str(recipe), built_in_recipes())


def load_recipe(recipe: str | os.PathLike[str]) -> Recipe:
    path = recipe_path(recipe)
    try:
        table = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise MaritadError(f"The recipe {path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise MaritadError(f"The recipe {path} is not valid TOML: {error}.") from error
    return recipe_of({"name": path.stem} | table, f"The recipe {path}")
