"""Run docs/tutorial.ipynb in an empty folder. With `--save`, write it out as docs/tutorial.md.

`--voyages DATA` serves a copy of the voyages on the loopback, in place of their download.
"""

import argparse
import base64
import itertools
import os
import re
import sys
import tempfile
import textwrap
import threading
from collections.abc import Iterator
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from maritad_bench.support.files import replacing, write_text

DOCS = Path(__file__).resolve().parents[1] / "docs"
NOTEBOOK = DOCS / "tutorial.ipynb"
NOTICE = "<!-- Made from tutorial.ipynb by `python scripts/run_tutorial.py --save`. -->"
# A shell command in a cell takes itself to be in a terminal.
_ESCAPES, _BAR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]"), "\N{BOX DRAWINGS HEAVY HORIZONTAL}"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: object, **__: object) -> None:
        pass


def serve_voyages(folder: Path) -> None:
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=str(folder)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    os.environ.update(MARITAD_VOYAGES_URL=f"http://127.0.0.1:{server.server_port}")


def run(notebook: nbformat.NotebookNode) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # The kernel and `maritad` are this environment's, and nothing stays in a cache.
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        os.environ.update(PATH=path, HF_HOME=folder, MARITAD_CACHE=folder, HF_HUB_OFFLINE="1")
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=900, coalesce_streams=True, resources=resources).execute()


def paragraphs(notebook: nbformat.NotebookNode) -> Iterator[str]:
    """The cells as Markdown, with what they printed. Their plots are saved as pictures."""
    numbers = itertools.count(1)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield cell.source
            continue
        yield f"```python\n{cell.source}\n```"
        for output in () if "hide-output" in cell.metadata.get("tags", ()) else cell.outputs:
            shown = output.get("data", {})
            if "image/png" in shown:
                picture = f"images/tutorial-{next(numbers)}.png"
                with replacing(DOCS / picture) as draft:
                    draft.write_bytes(base64.b64decode(shown["image/png"]))
                yield f"![The plot that this cell draws]({picture})"
            # Progress goes to stderr, and tells a reader nothing.
            elif output.get("name") != "stderr":
                printed = (output.get("text") or shown["text/plain"]).splitlines()
                lines = [_ESCAPES.sub("", line).rstrip() for line in printed if _BAR not in line]
                yield textwrap.indent("\n".join(["```text", *lines, "```"]), "> ", bool)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true")
    parser.add_argument("--voyages", type=Path, metavar="DATA")
    options = parser.parse_args()
    if options.voyages:
        serve_voyages(options.voyages)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    run(notebook)
    if options.save:
        write_text(DOCS / "tutorial.md", "\n\n".join([*paragraphs(notebook), NOTICE]) + "\n")
    print(f"Every cell of {NOTEBOOK.name} ran.")


if __name__ == "__main__":
    main()
