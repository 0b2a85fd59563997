"""A recipe: everything besides the source files that decides a release."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.errors import MaritadError, invalid, unknown_name
from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.synthesis.table import anomaly_type

BUILT_IN = Path(__file__).with_name("recipes")
FORMAT_VERSION = 1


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

    @field_validator("synthesis")
    @classmethod
    def _has_known_types(cls, synthesis: SynthesisSettings) -> SynthesisSettings:
        try:
            for name in synthesis.types:
                anomaly_type(name)
        except MaritadError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return synthesis

    @property
    def default_folder(self) -> Path:
        """Only a release of the paper's types may take the place of the frozen one unasked."""
        is_papers = all(anomaly_type(name).from_paper for name in self.synthesis.types)
        return Path("maritad" if is_papers else "maritad-stress")

    @property
    def vessel_seed(self) -> int:
        return self.seed if self.split_seed is None else self.split_seed

    def as_table(self) -> dict[str, Any]:
        """As a manifest holds it. Settings of the LLM scorers are left out unless they are set."""
        return self.model_dump(mode="json") | {"scorer": self.scorer.overridden()}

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
