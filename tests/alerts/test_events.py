"""Known events."""

import numpy as np
import pandas as pd
import pytest

from maritad_bench.alerts.events import found_by_rate, known_events
from tests.alerts.fleet import Jump, Near, Stranger, at, fleet, ship
from tests.alerts.test_detect import USUAL_MEETINGS, detect, meeting, pytestmark  # noqa: F401

SHIPS = {1: "ALBA", 2: "TWIN", 3: "TWIN"}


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
    # 82 steps are scored: the event's 11, and 6 whole stretches of 11. Its jump is of 3 kn, and
    # the others are of 6 and 3.
    assert table.own_rank[:3].tolist() == [3, 1, 7] and table.own_moments[0] == 7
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
    (event,) = known_events(tmp_path / "log.csv").itertuples()
    assert (event.vessel, event.time, event.name) == ("235", at(30), "Øresund, north")


def test_own_rank_is_uniform_under_random_scores():
    traffic = fleet(100, 220, lat=-30)
    events = [(vessel, 20 + 4 * n) for n, vessel in enumerate(traffic.mmsi.unique())]
    events += [(vessel, (minute + 200) % 400 + 20) for vessel, minute in events]
    table = found("random", [traffic], events)
    assert set(table.own_moments) == {20}
    # 50 are expected in each quarter, and 20 in the top tenth, give or take 6 and 4.
    assert (abs(np.bincount((table.own_rank - 1) // 5) - 50) < 20).all()
    assert 8 <= (table.own_rank <= 2).sum() <= 32


def test_an_event_lasts_until_its_end_and_may_give_the_ships_name():
    ships = [ship(n, [12] * 60 + [5] * 20, lon=n).assign(name=name) for n, name in SHIPS.items()]
    log = pd.DataFrame(
        {
            "Ship name": ["M/V Alba", "Alba", "Twin", "Nobody"],
            "Start": at(20),
            "End": [at(115), None, None, None],
            "What happened": "Slowed",
        }
    )
    table = pd.DataFrame(detect(Jump, *ships, events=log).attrs["found"])
    assert table.vessel.tolist() == ["1", "1", "Twin", "Nobody"]
    assert table.status.tolist() == ["found", "missed", "no data", "no data"]
    assert (table.delay_minutes[0], table.end[0], table.name[0]) == (100, at(115), "Slowed")
    assert "several ships: 2, 3" in table.note[2] and "nowhere in the traffic" in table.note[3]


def test_an_event_outside_the_region_is_not_found():
    ships = [ship(n, [12] * 20 + [5] * 20, lon=n) for n in (1, 2)]
    table = found(Jump, ships, [(1, 40), (2, 40)], region=(0, 39, 1.5, 41))
    assert table.status.tolist() == ["found", "outside the region"]


def test_events_are_summed_up_at_each_rate():
    table = pd.DataFrame({"rate": [0, 1, 1.1, 10, 29, 31, np.inf, np.nan]})
    assert found_by_rate(table) == {1: 2, 3: 3, 10: 4, 30: 5}
