"""Entries for tests, and grading without a package index."""

import sys
import textwrap
from importlib.metadata import distribution

import pytest
from packaging.requirements import Requirement

from maritad_bench.entries import grading, sandbox, secret_seed, workspace
from maritad_bench.entries.submission import read_submission, scaffold
from maritad_bench.release.load import open_release

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="grading needs Linux")


def entry(parent, name="my-net", *, code=None, requirements=None, **metadata):
    """The starter entry. `code` goes after the starter's, and may subclass its `Detector`."""
    folder = scaffold(name, parent, **metadata)
    if code:
        with (folder / "detector.py").open("a") as file:
            file.write(textwrap.dedent(code))
    if requirements is not None:
        (folder / "requirements.txt").write_text(requirements)
    return folder


def without_an_index(patch):
    """Stands in for pip: the environment gets links to what grading adds, and nothing else."""
    added = [distribution("numpy"), distribution("scipy")]
    tops = {
        top: package.locate_file(top)
        for package in added
        for top in {file.parts[0] for file in package.files} - {".."}
    }

    def link(venv, requirements, borrow_pip):
        asked = tuple(Requirement(line).name for line in requirements)
        for top, path in tops.items():
            if top.startswith(asked):
                (venv.site_packages / top).symlink_to(path)

    patch.setattr(workspace, "_pip_install", link)
    patch.setattr(sandbox, "SYSTEM", (*sandbox.SYSTEM, *tops.values()))


def grade(folder, data, *, secret=None, **options):
    submission = read_submission(folder)
    seed = secret and secret_seed.entry_seed(secret, submission.code_hash)
    return grading.grade(submission, open_release(data), entry_seed=seed, **options)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
