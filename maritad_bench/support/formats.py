"""Reading a stored format, whose version is checked before its content."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from maritad_bench.errors import MaritadError, invalid

Model = TypeVar("Model", bound=BaseModel)


def parsed(
    model: type[Model], version: int, content: Mapping[str, Any], path: Path, what: str = ""
) -> Model:
    """`model` reads every version up to `version`. `what` names the content in an error."""
    if (found := content.get("format_version")) not in range(1, version + 1):
        known = "version 1" if version == 1 else f"versions 1 to {version}"
        raise MaritadError(
            f"{path} has format version {found!r}, and this MariTAD reads {known}. Upgrade MariTAD."
        )
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise invalid(what or str(path), error) from error
