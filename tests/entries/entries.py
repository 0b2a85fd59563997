"""Entries for tests, and grading without a package index."""

import textwrap
from importlib.metadata import distribution

from maritad_bench.entries.scaffold import scaffold


def entry(parent, name="my-net", *, code=None, requirements=None, **metadata):
    """The starter entry. `code` goes after the starter's, and may subclass its `Detector`."""
    folder = scaffold(name, parent, **metadata)
    if code:
        with (folder / "detector.py").open("a") as file:
            file.write(textwrap.dedent(code))
    if requirements is not None:
        (folder / "requirements.txt").write_text(requirements)
    return folder


def link_numpy(environment, requirements, borrow_pip):
    """Stands in for pip: the environment gets our NumPy, and nothing else."""
    numpy = distribution("numpy")
    for top in {file.parts[0] for file in numpy.files} - {".."}:
        (environment.site_packages / top).symlink_to(numpy.locate_file(top))


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
