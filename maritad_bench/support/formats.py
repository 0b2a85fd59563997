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
    """`what` names the content in an error, where it is only part of the file."""
    if (found := content.get("format_version")) != version:
        raise MaritadError(
            f"{path} has format version {found!r}, and this MariTAD reads version {version}. "
            "Upgrade MariTAD."
        )
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise invalid(what or str(path), error) from error
