"""`maritad detect` and its files."""

import csv
import importlib.util
import json
from pathlib import Path

import pandas as pd
import pytest

import maritad_bench as mb
from maritad_bench.alerts.output import write_files
from maritad_bench.support.spreadsheet import as_csv
from tests.alerts.fleet import at, fleet, ship
from tests.harness.local_ray import cluster
from tests.support import maritad

MARKUP = "</script><img src=x onerror=alert(1)>"
FORMULA = '+HYPERLINK("x",1)'
FILES = ("alerts.csv", "alerts.geojson", "alerts.html")
COMMAND = ["detect", "speed-jump", "ais.csv", "--fit-on", "calm.csv", "--events", "events.csv"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("detect")
    spoofed = ship(FORMULA, [12] * 40)
    spoofed.loc[20, "lon"] += 0.5
    traffic = [
        # In the Strait of Dover, with England to the north-west and the open Channel elsewhere.
        ship(MARKUP, [12] * 20 + [2] * 20, lat=51.07, lon=1.3, course=45),
        ship("235000001", [12] * 30 + [7] * 10),
        spoofed,
    ]
    pd.concat(traffic).to_csv(folder / "ais.csv", index=False)
    fleet().to_csv(folder / "calm.csv", index=False)
    events = {"vessel": ["235000001", "9"], "time": at(58), "name": [MARKUP, FORMULA + "\x1b[2J"]}
    pd.DataFrame(events).to_csv(folder / "events.csv", index=False)
    (folder / "printed").write_text(maritad(*COMMAND, "--out", "out", cwd=folder).stdout)
    return folder


def test_the_files_agree_and_keep_text_as_text(folder):
    alerts, found = (
        list(csv.DictReader((folder / "out" / name).read_text().splitlines()))
        for name in ("alerts.csv", "found.csv")
    )
    assert [row["vessel"] for row in alerts] == [MARKUP, "235000001", f"'{FORMULA}"]
    assert [row["status"] for row in found] == ["found", "no data"]
    assert found[1]["name"].startswith("'+") and float(found[0]["delay_minutes"]) == 2
    features = json.loads((folder / "out/alerts.geojson").read_text())["features"]
    assert [each["properties"]["vessel"] for each in features] == [MARKUP, "235000001", FORMULA]
    assert features[1]["geometry"]["coordinates"] == [-50, float(alerts[1]["lat"])]
    assert features[1]["properties"]["peak"] == alerts[1]["peak"] == "2024-05-01T01:00:00Z"
    printed = (folder / "printed").read_text()
    assert "not for navigation" in printed and "too few" in printed and "no data" in printed
    assert "\x1b" not in printed


def test_without_a_folder_only_the_events_are_written(folder):
    before = set(folder.iterdir())
    maritad(*COMMAND, cwd=folder)
    assert set(folder.iterdir()) - before == {folder / "found.csv"}
    assert (folder / "found.csv").read_bytes() == (folder / "out/found.csv").read_bytes()


def test_only_text_that_a_spreadsheet_would_change_is_marked():
    changed = ["=1", "+1", "-1", "@x", " =1", "\tx", "12e4", "1-2", "1234567890123456", "TRUE"]
    plain = ["356144000", "EVER GIVEN", "a=b", "7a3f", "x;=1"]
    written = as_csv(pd.DataFrame({"vessel": changed + plain}, dtype="string")).splitlines()[1:]
    assert written == [f'"\'{text}"' for text in changed] + [f'"{text}"' for text in plain]


def test_a_run_that_ends_while_writing_leaves_the_earlier_files(tmp_path, monkeypatch):
    write_files(tmp_path, dict.fromkeys(FILES, "earlier"))
    write = Path.write_text

    def interrupted(path, text, **options):
        write(path, text, **options)
        if ".html" in path.name:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_text", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, dict.fromkeys(FILES, "later"))
    assert {f.name: f.read_text() for f in tmp_path.iterdir()} == dict.fromkeys(FILES, "earlier")


@pytest.mark.parametrize("held", FILES)
def test_a_file_that_cannot_be_replaced_leaves_both_runs_whole(tmp_path, held):
    earlier = [name for name in FILES[1:] if name != held]
    write_files(tmp_path, dict.fromkeys(earlier, "earlier"))
    # No system lets a file replace a folder, as Windows lets none replace one that Excel has open.
    (tmp_path / held).mkdir()
    with pytest.raises(mb.MaritadError, match=f"Could not replace {held}") as refusal:
        write_files(tmp_path, dict.fromkeys(FILES, "later"))
    new = Path(str(refusal.value).rpartition(" are in ")[2].removesuffix("."))
    assert {f.name: f.read_text() for f in new.iterdir()} == dict.fromkeys(FILES, "later")
    left = {f.name: f.read_text() for f in tmp_path.iterdir() if f.is_file()}
    assert left == dict.fromkeys(earlier, "earlier")


@pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="needs the 'ray' extra")
def test_ray_gives_the_same_files(folder):
    with cluster() as address:
        maritad(*COMMAND, "--out", "on-ray", "--ray", address, cwd=folder)
    for name in FILES:
        assert (folder / "on-ray" / name).read_bytes() == (folder / "out" / name).read_bytes()


@pytest.mark.filterwarnings("ignore:.*too few:RuntimeWarning")
def test_no_alert_still_gives_three_files(tmp_path):
    mb.detect("constant", fleet(), out=tmp_path)
    assert pd.read_csv(tmp_path / "alerts.csv").empty
    assert json.loads((tmp_path / "alerts.geojson").read_text())["features"] == []
