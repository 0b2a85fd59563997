"""A build never costs a release that came from another source."""

import json
from pathlib import Path

import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.release.folder import replacing_release
from maritad_bench.release.manifest import FORMAT, MANIFEST
from maritad_bench.support.files import check_writable


def write(out, mark, files):
    """A release as far as its folder goes. With no `files`, it is of a simulated fleet."""
    manifest = {"format": FORMAT, "simulated": not files, "source": {"files": files}}
    with replacing_release(out) as draft:
        (draft / MANIFEST).write_text(json.dumps(manifest))
        (draft / "README.md").write_text(mark)


def marks(folder):
    return {each.name: (each / "README.md").read_text() for each in folder.iterdir()}


def test_each_release_from_another_source_is_moved_aside(tmp_path, capsys):
    out = tmp_path / "maritad"
    write(out, "real", {"a.csv": "1"})
    (out / "scores").mkdir()
    for mark, files in [("demo", {}), ("other", {"a.csv": "2"}), ("third", {"b.csv": "3"})]:
        write(out, mark, files)
    assert marks(tmp_path) == {
        "maritad.earlier-1": "real",
        "maritad.earlier-2": "demo",
        "maritad.earlier-3": "other",
        "maritad": "third",
    }
    assert (tmp_path / "maritad.earlier-1" / "scores").is_dir()
    assert f"now in {tmp_path / 'maritad.earlier-3'}." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("before", "after"),
    [({}, {}), ({"a": "1"}, {"renamed": "1"}), ({"a": "1"}, {"a": "1", "next day": "2"})],
)
def test_a_release_from_the_same_source_is_replaced(tmp_path, capsys, before, after):
    write(tmp_path / "maritad", "old", before)
    write(tmp_path / "maritad", "new", after)
    assert (marks(tmp_path), capsys.readouterr().err) == ({"maritad": "new"}, "")


def test_a_release_whose_source_cannot_be_told_is_moved_aside(tmp_path):
    write(tmp_path / "maritad", "old", {})
    (tmp_path / "maritad" / MANIFEST).write_text(json.dumps({"format": FORMAT, "source": 7}))
    write(tmp_path / "maritad", "new", {})
    assert marks(tmp_path) == {"maritad.earlier-1": "old", "maritad": "new"}


def test_a_build_that_fails_moves_nothing(tmp_path, monkeypatch):
    out, rename = tmp_path / "maritad", Path.rename
    write(out, "real", {"a.csv": "1"})
    with pytest.raises(ZeroDivisionError), replacing_release(out):
        raise ZeroDivisionError

    def refuse_the_draft(path, target):
        if path.name == "draft":
            raise PermissionError("in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refuse_the_draft)
    with pytest.raises(MaritadError, match="which is as it was"):
        write(out, "demo", {})
    assert marks(tmp_path) == {"maritad": "real"}


def test_a_folder_is_probed_once_and_left_as_it_was(tmp_path, monkeypatch):
    check_writable(tmp_path / "not" / "yet")
    assert not list(tmp_path.iterdir())
    tries = []

    def forbidden(path, **_):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", forbidden)
    with pytest.raises(MaritadError, match=r"Permission denied.*--out"):
        check_writable(tmp_path)
    assert len(tries) == 1
