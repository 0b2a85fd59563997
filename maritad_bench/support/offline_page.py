"""One HTML page that holds all that it needs, and may fetch nothing."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from jinja2 import Environment, StrictUndefined


def offline_page(folder: Traversable, template: str, scripts: Sequence[str], **values: Any) -> str:
    """Fill `template` with `values`, and with `style`, `script` and `policy`.

    `style` is the folder's style.css. `script` is elements.js, from beside this file, and then
    `scripts`. `policy` is a Content-Security-Policy under which only those two may run.
    """
    style = _text(folder / "style.css")
    parts = [files("maritad_bench.support") / "elements.js", *(folder / name for name in scripts)]
    script = "\n".join(['"use strict";', *map(_text, parts)])
    policy = (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; "
        f"script-src '{_digest(script)}'; base-uri 'none'; form-action 'none'"
    )
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text(folder / template))
    return page.render(values, style=style, script=script, policy=policy)


def _text(file: Traversable) -> str:
    return file.read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
