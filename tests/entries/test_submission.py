import shutil
from pathlib import Path

import pytest

from maritad_bench import MaritadError
from maritad_bench.entries.submission import read_submission, scaffold
from maritad_bench.harness.check import check
from tests.entries.entries import edit, entry
from tests.support import ROOT


@pytest.mark.parametrize("track", ["unsupervised", "supervised"])
def test_a_new_entry_passes_the_check(tmp_path, track):
    folder = scaffold("my-net", tmp_path, track=track)
    findings = check(folder)
    assert findings and all(finding.passed for finding in findings), findings
    assert read_submission(folder).files == ["detector.py", "requirements.txt", "submission.toml"]
    assert [path.name for path in tmp_path.iterdir()] == ["my-net"]


def test_an_authors_text_comes_back_as_it_was_typed(tmp_path):
    authors = ['A "B" \\ {{ 1 }}', "Zoë 🚢\x7f!", 'x"]\ndetector = "other.py:Other']
    metadata = read_submission(scaffold("my-net", tmp_path, authors=authors)).metadata
    assert (metadata.authors, metadata.detector) == (authors, "detector.py:Detector")


@pytest.mark.parametrize("name", ["", "../up", "My Net", "-rf", "a;b", "a\n", "x" * 51, "iforest"])
def test_a_name_that_is_unsafe_or_taken_writes_nothing(tmp_path, name):
    with pytest.raises(MaritadError, match=r"cannot name an entry|built-in"):
        scaffold(name, tmp_path / "submissions")
    assert not list(tmp_path.iterdir())


def test_an_entrys_bare_name_leads_to_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scaffold("my-net")
    for attempt in (lambda: check("my-net"), lambda: read_submission(Path("my-net"))):
        with pytest.raises(MaritadError, match="by its folder: submissions/my-net"):
            attempt()


def test_new_leaves_an_existing_entry_alone(tmp_path):
    folder = entry(tmp_path, code="# my work")
    with pytest.raises(MaritadError, match="already exists"):
        scaffold("my-net", tmp_path)
    assert "# my work" in (folder / "detector.py").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 2", "format_version = 3", "version 3.*Upgrade"),
        ("format_version = 2", "", "Add: format_version = 2"),
        ("[settings]", "[settings]\nseed = 1", "settings: the seed is not a setting"),
        ("[settings]", "[settings]\nrate = nan", "settings: .*rate=nan cannot be recorded"),
        ("[settings]", "[settings]\nday = 2026-01-01", "settings: .*day=.* cannot be recorded"),
        ("[settings]", "settings = 3", "settings: "),
        ('paper = ""', 'paper = "javascript:alert(1)"', "paper: expected an http"),
        ('paper = ""', 'papre = ""', "papre: there is no such setting"),
        ('track = "unsupervised"', 'track = "both"', "track: "),
        ('["Anonymous"]', "[]", "authors: "),
        ('name = "my-net"', "name = my-net", "not valid TOML"),
        ("detector.py:Detector", "detector.py", "expected FILE.py:Class"),
        ("detector.py:Detector", "../other/detector.py:Detector", "not a file in that folder"),
    ],
)
def test_bad_metadata_is_named(tmp_path, old, new, message):
    entry(tmp_path, "other")
    edit(entry(tmp_path) / "submission.toml", old, new)
    with pytest.raises(MaritadError, match=message):
        read_submission(tmp_path / "my-net")


def test_a_file_of_version_1_has_no_settings(tmp_path):
    (entry(tmp_path) / "submission.toml").write_text(
        'format_version = 1\ndetector = "detector.py:Detector"\nname = "Old"\nauthors = ["A"]\n'
        'paper = ""\ntrack = "unsupervised"\n'
    )
    metadata = read_submission(tmp_path / "my-net").metadata
    assert (metadata.name, metadata.settings, metadata.description) == ("Old", {}, "")


@pytest.mark.parametrize(
    "line",
    ["scipy", "scipy>=1", "scipy==1.*", "x @ https://example.org/x.whl", "-e .", "--no-index", "."],
)
def test_a_requirement_must_be_an_exact_pin(tmp_path, line):
    with pytest.raises(MaritadError, match=r"line 2: .* is not an exact pin"):
        read_submission(entry(tmp_path, requirements=f"# first\n{line}\n"))


def test_maritad_itself_is_not_a_requirement(tmp_path):
    with pytest.raises(MaritadError, match="provides maritad_bench itself"):
        read_submission(entry(tmp_path, requirements="MariTAD_bench==0.1.0"))


def test_files_saved_on_windows_are_read(tmp_path):
    folder = entry(tmp_path, requirements="a[x]==1.0  # why\n\nb==2; os_name == 'nt'\n")
    for path in (folder / "requirements.txt", folder / "submission.toml"):
        path.write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert [pin.name for pin in read_submission(folder).requirements] == ["a", "b"]
    (folder / "requirements.txt").write_text("a==1", encoding="utf-16")
    with pytest.raises(MaritadError, match="Save it as UTF-8"):
        read_submission(folder)


def test_the_hash_covers_every_file_that_runs_and_not_the_place(tmp_path):
    folder = entry(tmp_path)
    (folder / "weights").mkdir()
    (folder / "weights/a.bin").write_bytes(b"1")
    first = read_submission(folder).code_hash

    moved = shutil.copytree(folder, tmp_path / "elsewhere/my-net")
    (moved / "__pycache__").mkdir()
    for litter in ("__pycache__/detector.cpython-311.pyc", ".DS_Store", "helper.pyc"):
        (moved / litter).touch()
    assert read_submission(moved).code_hash == first
    read_submission(moved).copy_to(tmp_path / "copy")
    assert {path.name for path in (tmp_path / "copy").rglob("*")} == {
        path.name for path in folder.rglob("*")
    }

    (folder / "weights/a.bin").write_bytes(b"2")
    edited = read_submission(folder).code_hash
    (folder / "weights/a.bin").rename(folder / "weights/b.bin")
    assert len({first, edited, read_submission(folder).code_hash}) == 3


def test_a_link_out_of_the_entry_is_refused(tmp_path):
    (entry(tmp_path) / "data").symlink_to(tmp_path)
    with pytest.raises(MaritadError, match="data is a symbolic link"):
        read_submission(tmp_path / "my-net")


def test_the_example_has_a_dependency_of_its_own():
    example = read_submission(ROOT / "submissions/kalman-smoother")
    assert "simdkalman" in [pin.name for pin in example.requirements]
    assert "simdkalman" not in (ROOT / "pyproject.toml").read_text()
