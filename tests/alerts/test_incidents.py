"""The real incidents: fetching them, and what the manual says of them."""

import functools
import hashlib
import http.server
import threading

import pytest

from maritad_bench import MaritadError
from tests.support import ROOT


@pytest.fixture
def incidents(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import incidents

    return incidents


def test_a_case_is_fetched_from_its_commit_and_held_to_its_checksum(
    incidents, tmp_path, monkeypatch
):
    published = tmp_path / "host/someone/tracks/0123abc/data/ship.csv"
    published.parent.mkdir(parents=True)
    published.write_text("rows")
    case = {"repository": "someone/tracks", "commit": "0123abc", "folder": "data"}
    case["files"] = {"ship.csv": hashlib.sha256(b"rows").hexdigest()}
    monkeypatch.setitem(incidents.FACTS["sources"], "case", case)
    monkeypatch.setenv("MARITAD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "host")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"http://127.0.0.1:{server.server_port}"
        try:
            (fetched,) = incidents.case_files("case", None, host)
            assert fetched.read_text() == "rows"
            assert incidents.case_files("case", fetched.parents[1], host) == [fetched]
            for file in (published, fetched):
                file.write_text("other rows")
            for copy in (None, fetched.parents[1]):
                with pytest.raises(MaritadError, match=r"SHA-?256"):
                    incidents.case_files("case", copy, host)
        finally:
            server.shutdown()


def test_the_pinned_checksums_are_the_real_files(incidents, shared):
    sources = incidents.FACTS["sources"]
    files = [file for each in sources for file in incidents.case_files(each, shared / "incidents")]
    assert sorted(files) == sorted(shared.glob("incidents/*/*"))


def test_the_prose_says_what_the_table_holds():
    page = (ROOT / "docs/incidents.md").read_text()
    rates = page[page.index("table: rate") : page.index("table: own-rank")]
    found = {row.split("`")[1]: row.count("**") // 2 for row in rates.splitlines() if "`" in row}
    stated = {"motion-density": 0, "lookout": 3, "speed-jump": 1, "lof": 4}
    assert {name: found[name] for name in stated} == stated
