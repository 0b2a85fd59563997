"""`maritad new`: a submission folder that already passes the check."""

import json
import secrets
import shutil
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import ValidationError

from maritad_bench.entries.submission import FORMAT_VERSION, Metadata, check_name
from maritad_bench.errors import MaritadError, invalid
from maritad_bench.harness.locating import SUBMISSIONS


def scaffold(
    name: str,
    parent: Path = SUBMISSIONS,
    *,
    authors: Sequence[str] = (),
    paper: str = "",
    description: str = "",
    track: str = "unsupervised",
) -> Path:
    """Write `parent/name`, and return it."""
    check_name(name)
    folder = parent / name
    if folder.exists():
        raise MaritadError(f"{folder} already exists. Choose another name, or remove it first.")
    shown = {"name": name, "authors": [*authors] or ["Anonymous"], "paper": paper, "track": track}
    shown["description"] = description
    try:
        Metadata.model_validate(shown | {"detector": "detector.py:Detector"})
    except ValidationError as error:
        raise invalid("The entry", error) from error

    # JSON's strings and lists are TOML's too, but for one character that TOML wants escaped.
    as_toml = {
        key: json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        for key, value in shown.items()
    }
    templates = Environment(
        loader=PackageLoader("maritad_bench.entries", "starter"),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
    )
    draft = parent / f".{name}.{secrets.token_hex(4)}.tmp"
    draft.mkdir(parents=True)
    try:
        for template in templates.list_templates(extensions=["jinja"]):
            text = templates.get_template(template).render(
                **as_toml,
                format_version=FORMAT_VERSION,
                supervised=track == "supervised",
                numpy=version("numpy"),
            )
            (draft / Path(template).stem).write_text(text, encoding="utf-8", newline="\n")
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder
