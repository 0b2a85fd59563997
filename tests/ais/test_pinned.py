"""The download, copies and clones of OMTAD, and the real tracks."""

import hashlib
import os
import shutil
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from maritad_bench.ais import pinned
from maritad_bench.ais.read import read_windows
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.errors import MaritadError
from tests.ais.voyages import content, read, save, table, voyage

CARGO = "2018/cargo/Apr/MPF_Apr_2018_Grid_Cargo.csv"
TANKER = "2018/tanker/Apr/MPF_Apr_2018_Grid_Tanker.csv"
FISHING = "2018/fishing/Apr/MPF_Apr_2018_Grid_Fishing.csv"


def omtad_file(*tracks):
    header = ["CRAFT_ID", "TIMESTAMP", "LAT", "LON", "SPEED", "COURSE", "Track_ID"]
    end = dict(zip(header, ["END", *["NA"] * 6], strict=True))
    return table([row for track in tracks for row in [*track, end]], header)


@pytest.fixture
def grid(tmp_path, monkeypatch):
    """A clone's `West Grid`, whose cargo and tanker files are the pinned ones."""
    folder = tmp_path / "OMTAD" / "West Grid"
    cargo = voyage(1, track="a") + voyage(1, lon=-30.0, track="b")
    save(folder / CARGO, omtad_file(cargo[:60], cargo[60:]))
    save(folder / TANKER, omtad_file(voyage(2, track="c")))
    save(folder / FISHING, omtad_file(voyage(3, track="d")))
    save(folder / "2018" / "Cargo 2018.png", b"\x89PNG")
    save(folder.parent / "README.md", "# OMTAD")
    pins = {n: hashlib.sha256((folder / n).read_bytes()).hexdigest() for n in (CARGO, TANKER)}
    monkeypatch.setattr(pinned.PinnedSource, "checksums", lambda self: pins)
    return folder


@pytest.fixture
def faults():
    """What the next requests get in place of their files: (status, Retry-After), or no answer."""
    return []


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(pinned, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def requests(grid, faults, waits, tmp_path, monkeypatch):
    """Serve the clone on the loopback interface, and list the paths asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if not faults:
                super().do_GET()
            elif fault := faults.pop(0):
                self.send_response(fault[0])
                self.send_header("Retry-After", fault[1])
                self.end_headers()

        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=grid.parent)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/West%20Grid"
        monkeypatch.setenv("MARITAD_OMTAD_URL", url)
        monkeypatch.setenv("MARITAD_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        server.shutdown()


def test_a_whole_clone_leaves_out_other_tracks_and_is_the_pinned_data(grid):
    found = read(grid.parent, kind="omtad")
    assert found.files == pinned.OMTAD.checksums()
    assert not found.caveats
    clean = found.windows[4]
    assert set(zip(clean.vessel, clean.vessel_type, strict=True)) == {
        ("1", "cargo"),
        ("2", "tanker"),
    }


def test_a_zipped_clone_leaves_out_other_tracks_too(grid, tmp_path):
    archive = shutil.make_archive(tmp_path / "clone", "zip", grid.parent)
    assert content(read(archive, kind="omtad")) == content(read(grid, kind="omtad"))


def test_a_track_is_a_track_id_and_end_rows_are_not_reports(grid):
    found = read(grid, kind="omtad")
    assert found.counts["reports_read"] == found.counts["reports_kept"] == 180
    assert found.counts["tracks"] == 3
    assert len(set(found.windows[4].id)) == 12


def test_a_copy_that_differs_says_how(grid):
    (grid / TANKER).rename(grid / "more.csv")
    save(grid / CARGO, (grid / CARGO).read_text().replace("12.0", "12.1", 1))
    (caveat,) = read(grid, kind="omtad").caveats
    assert caveat.endswith(f"1 missing ({TANKER}); 1 changed ({CARGO}); 1 extra (more.csv).")


def test_other_files_are_never_built_under_the_name_of_omtad(tmp_path):
    with pytest.raises(MaritadError, match="--recipe custom"):
        read(save(tmp_path / "mine.csv", voyage(1)), kind="omtad")


def test_the_download_is_checked_cached_and_mended(grid, requests, tmp_path):
    assert content(read(kind="omtad")) == content(read(grid, kind="omtad"))
    assert requests == [f"/West%20Grid/{CARGO}", f"/West%20Grid/{TANKER}"]
    save(tmp_path / "cache" / "omtad" / pinned.OMTAD.commit / TANKER, "half a file")
    assert read(kind="omtad").files == pinned.OMTAD.checksums()
    assert requests[2:] == [f"/West%20Grid/{TANKER}"]


def test_a_download_with_another_hash_is_not_kept(grid, requests, tmp_path):
    save(grid / CARGO, "something else")
    with pytest.raises(MaritadError, match=f"{CARGO} does not have its pinned SHA-256"):
        read(kind="omtad")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_failed_download_names_the_other_way(grid, requests, waits):
    (grid / TANKER).unlink()
    with pytest.raises(MaritadError, match=f"{TANKER}.*HTTP 404.*--source"):
        read(kind="omtad")
    assert waits == []


def test_a_busy_server_is_waited_for_as_long_as_it_asks(requests, faults, waits):
    faults += [None, (429, "60"), (503, ""), (502, "1")]
    assert [file.name for file in pinned.OMTAD.download()] == [CARGO, TANKER]
    assert waits == [2, 60, 8, 16]


@pytest.mark.parametrize(
    ("fault", "slept", "cause"),
    [
        ((429, ""), [2, 4, 8, 16, 32, 64, 128], "HTTP 429"),
        ((429, "3600"), [], "HTTP 429"),
        (None, [2, 4, 8, 16, 32, 64, 128], "ConnectionError"),
    ],
)
def test_patience_ends_with_the_cause(requests, faults, waits, fault, slept, cause):
    faults += [fault] * 20
    with pytest.raises(MaritadError, match=f"{cause}.*--source"):
        pinned.OMTAD.download()
    assert waits == slept


def test_someone_who_is_offline_hears_it_soon(requests, waits, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MARITAD_OMTAD_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(MaritadError, match=r"ConnectionError.*--source"):
            pinned.OMTAD.download()
    assert waits == [2, 4, 8]


def test_the_real_tracks(shared):
    found = read_windows(SourceSettings(kind="omtad"), WindowSettings(), [shared / "omtad"])
    assert len(found.files) == 72
    assert not found.caveats
    expected = {
        "reports_read": 1_110_174,
        "tracks": 18_415,
        "vessels": 4_748,
        "missing_speed": 1,
        "dropped_stray": 3,
        "t12_windows": 57_747,
        "t24_windows": 25_470,
    }
    assert {name: found.counts[name] for name in expected} == expected


def test_voyages_download_only_what_is_read_and_a_clone_gives_only_what_is_pinned(
    grid, requests, monkeypatch
):
    texts = {"voyages/have/1#2.csv": "a", "voyages/dont/3#4.csv": "b", "voyages/dont/5#6.csv": ""}
    for name, text in (texts | {"voyages/dont/7#8.csv": "not pinned"}).items():
        save(grid / name, text)
    pins = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
    monkeypatch.setattr(pinned.PinnedSource, "checksums", lambda self: pins)
    monkeypatch.setenv("MARITAD_VOYAGES_URL", os.environ["MARITAD_OMTAD_URL"])

    assert [file.path.read_text() for file in pinned.VOYAGES.files([])] == ["a", "b"]
    assert requests == [f"/West%20Grid/voyages/{name}.csv" for name in ("have/1%232", "dont/3%234")]
    assert {file.name for file in pinned.VOYAGES.files([grid.parent])} == set(list(texts)[:2])
    (only,) = pinned.PINNED["voyages-unflagged"].files([grid.parent])
    assert only.name == "voyages/dont/3#4.csv"
