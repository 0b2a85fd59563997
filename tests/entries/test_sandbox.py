"""An entry tries files, a listener and a process that the test sets up, confined and not."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from maritad_bench import MaritadError, geo
from maritad_bench.entries import sandbox
from tests.entries.entries import entry, grade, linux_only

pytestmark = [linux_only, pytest.mark.usefixtures("offline")]

# It reports as it is imported, and so fails at once.
REPORTER = """
    import json, os, pathlib, socket

    def works(attempt):
        try:
            attempt()
        except OSError:
            return False
        return True

    here, library = pathlib.Path(__file__), pathlib.Path(geo.__file__)
    raise RuntimeError(json.dumps({{
        "read labels": works(pathlib.Path({labels!r}).read_bytes),
        "read a neighbour": works(pathlib.Path({neighbour!r}).read_bytes),
        "read grading's notes": works((here.parents[2] / "terms").read_bytes),
        "connect": works(lambda: socket.create_connection(("127.0.0.1", {port}), 5).close()),
        "see a process": works(lambda: os.kill({pid}, 0)),
        "change its code": works(here.with_name("new.py").touch),
        "change its packages": works(library.with_name("new.py").touch),
        "read its code": works(here.read_bytes),
        "write at home": works((pathlib.Path.home() / "cache").touch),
    }}))
"""


@pytest.fixture
def bubblewrap():
    try:
        sandbox.open_sandbox()
    except sandbox.NoSandbox as error:
        pytest.skip(str(error))


@pytest.mark.usefixtures("bubblewrap")
@pytest.mark.parametrize("confine", [None, False], ids=["by default", "not confined"])
def test_a_confined_entry_reaches_only_its_own_files(tmp_path, data, out, confine):
    neighbour = tmp_path / "seed"
    neighbour.write_text("private")
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        subprocess.Popen([sys.executable, "-c", "open(0).read()"], stdin=subprocess.PIPE) as other,
    ):
        code = REPORTER.format(
            labels=str(next(data.rglob("*test*.parquet"))),
            neighbour=str(neighbour),
            port=listener.getsockname()[1],
            pid=other.pid,
        )
        result = grade(entry(tmp_path, code=code), data, out=out, confine=confine)
    could = json.loads(result.failure[result.failure.index("{") : result.failure.index("}") + 1])
    allowed = set(could) if confine is False else {"read its code", "write at home"}
    assert {attempt for attempt in could if could[attempt]} == allowed
    assert result.confined is (confine is None)


@pytest.mark.usefixtures("bubblewrap")
def test_a_confined_entry_gets_distances_to_land_with_no_pin(tmp_path, data, out):
    # Off Fremantle, where the coast is searched, and in the open sea.
    places = [-32.2, -30.0], [115.4, 80.0]
    code = f"raise RuntimeError((geo.has_coastline(), geo.distance_to_land_nm{places}.tolist()))"
    result = grade(entry(tmp_path, code=code), data, out=out, confine=True)
    near, far = geo.distance_to_land_nm(*places).tolist()
    assert 0 < near < geo.SEARCHED_WITHIN_NM < far
    assert f"(False, {[near, far]})" in result.failure


@pytest.mark.usefixtures("bubblewrap")
def test_a_release_that_lies_among_the_systems_files_stays_hidden(tmp_path, monkeypatch):
    system, home = tmp_path / "lib", tmp_path / "home"
    for file in (system / "release/labels", system / "library", home / "notes"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    monkeypatch.setattr(sandbox, "SYSTEM", (*sandbox.SYSTEM, system))
    wrapper = sandbox.open_sandbox(hidden=[system / "release"]).wrapper([], home)
    seen = subprocess.check_output([*wrapper, "find", tmp_path, "-type", "f"], text=True)
    assert {Path(path).name for path in seen.splitlines()} == {"library", "notes"}


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "bubblewrap is not installed"),
        ("echo 'bwrap: setting up uid map: Permission denied' >&2; exit 1", "uid map.*AppArmor"),
    ],
)
def test_without_bubblewrap_grading_says_so_or_refuses(
    tmp_path, data, out, monkeypatch, capsys, script, cause
):
    monkeypatch.setenv("PATH", str(tmp_path))
    if script:
        (tmp_path / "bwrap").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bwrap").chmod(0o755)
    folder = entry(tmp_path, code="Detector.supervised = True")
    with pytest.raises(MaritadError, match=f"cannot be confined: .*{cause}"):
        grade(folder, data, out=out, confine=True)
    # The machine's fault must not become the entry's result.
    assert not out.exists()
    assert grade(folder, data, out=out).confined is False
    assert "The entry is not confined" in capsys.readouterr().err
