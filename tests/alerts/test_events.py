"""Known events."""

import numpy as np
import pandas as pd
import pytest

import maritad_bench as mb
from maritad_bench.alerts.events import read_events
from tests.alerts.fleet import Jump, Near, Stranger, at, fleet, ship
from tests.alerts.test_detect import USUAL_MEETINGS, detect, meeting, pytestmark  # noqa: F401


def found(detector, traffic, events, **options):
    log = pd.DataFrame([(v, at(m), "event") for v, m in events], columns=["vessel", "time", "name"])
    alerts = detect(detector, *traffic, events=log, **options)
    return pd.DataFrame(alerts.attrs["found"])


def test_each_event_has_its_rate_delay_and_rank():
    sog = np.full(100, 12.0)
    sog[20:], sog[50:], sog[70:] = 9, 3, 0
    spoofed = ship("spoofed", [12] * 30)
    spoofed.loc[15, "lat"] += 1
    events = [("a", 36), ("a", 110), ("a", 70), ("a", 190), ("a", 900), ("b", 36), ("spoofed", 29)]
    table = found(Jump, [ship("a", sog), spoofed], events)
    statuses = ["found", "found", "missed", "not scored", "no data", "no data", "found"]
    assert table.status.tolist() == statuses
    assert table.rate[[0, 1, 2, 6]].tolist() == [0, 0, np.inf, 0]
    assert table.delay_minutes[[0, 1, 6]].tolist() == [4, -10, 1]
    # 82 steps are scored, 11 of them within the tolerance. The other jumps are of 6 and 3 kn.
    assert table.own_rank[:3].tolist() == [3, 1, 72] and table.own_moments[0] == 72
    assert table.loc[3:5, ["rate", "delay_minutes", "own_rank"]].isna().all(axis=None)
    assert (table.kind[6], table.detector_rate[6]) == ("jump", np.inf)


def test_own_rank_exposes_a_detector_that_only_notices_foreign_waters():
    abroad = ship("abroad", [20] * 50 + [19] * 20 + [20] * 50, lon=5)
    event = found(Stranger, [abroad], [("abroad", 120)], fit_on=fleet()).iloc[0]
    assert (event.status, event.rate, event.own_rank) == ("found", 0, event.own_moments)


def test_an_encounter_is_found_under_either_ship():
    events = [("north", 37), ("south", 37)]
    table = found(Near, [meeting("", 0.1)], events, fit_on=USUAL_MEETINGS, tolerance_minutes=3)
    assert table.partner.tolist() == ["south", "north"]
    assert table.delay_minutes.tolist() == [3, 3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheets_log_is_read(tmp_path, encoding):
    text = "Name;Note;TIME;Vessel\r\nØresund, north;;2024-05-01T02:30+02:00;0235\r\n;;;\r\n"
    (tmp_path / "log.csv").write_bytes(text.encode(encoding))
    assert read_events(tmp_path / "log.csv").iloc[0].tolist() == ["235", at(30), "Øresund, north"]


@pytest.mark.parametrize(
    "text, said",
    [
        ("", "no column vessel, time, name"),
        ("vessel,name\n1,x", "no column time"),
        ("vessel,time,name\n1,05/01/2024 10:00,x", "event 1 has the time '05/01/2024 10:00'"),
        ("vessel,time,name\n1,2024-05-01,x", "event 1 has the time"),
        ("vessel,time,name\n,2024-05-01 10:00,x", "event 1 names no vessel"),
        ("vessel,time,name\n1,2024-05-01 10:00,x,y", "Put quotes around"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(tmp_path, text, said):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(mb.MaritadError, match=said):
        read_events(tmp_path / "log.csv")
