import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maritad_bench import geo
from maritad_bench.release import tables
from maritad_bench.release.building.warnings import WarningTables
from maritad_bench.release.recipe import load_recipe
from maritad_bench.synthesis.encounters import JoinedWindows
from maritad_bench.windows import CleanWindows, rounded
from tests.synthesis.tracks import at, range_nm, short_way

SHIPS, REPORTS = 60, 38
# The middle of the lane, the turn per hour, and whether ships lie still for some hours.
LANES = {
    "straight": ((-30.0, 85.0), 0.0, False),
    "stopped": ((-30.0, 85.0), 0.0, True),
    "turning": ((-30.0, 85.0), 4.0, False),
    "antimeridian": ((40.0, 180.0), 0.0, False),
}


def lane(name, seed):
    """Ships that sail one lane both ways, a week apart, as three windows each."""
    middle, turn, stops = LANES[name]
    rng = np.random.default_rng(seed)
    sog = rng.uniform(9, 15, (SHIPS, 1)) + np.zeros(REPORTS)
    sog[:, 18:21] *= not stops
    way = np.arange(SHIPS)[:, None] % 2
    cog = 90 + 180 * way + (1 - 2 * way) * turn * (np.arange(REPORTS) - REPORTS / 2)
    sailed = np.cumsum(geo.velocity_kn(sog, cog), axis=1)
    offset = sailed - sailed[:, [REPORTS // 2]] + rng.normal(0, 1.5, (SHIPS, 1, 2))
    track = geo.shifted(np.array(middle), offset)
    ship, first = (each.ravel() for each in np.meshgrid(np.arange(SHIPS), [0, 12, 24]))
    cut = ship[:, None], first[:, None] + np.arange(14)
    padded = rounded(track[..., 0][cut], track[..., 1][cut], sog[cut], cog[cut])
    start = np.datetime64("2024-01-01T00:00:00") + (168 * ship + first) * np.timedelta64(1, "h")
    ids = np.array([f"{row:016x}" for row in range(len(ship))])
    return CleanWindows(ids, ship.astype(str), np.full(len(ship), "cargo"), start, padded)


def least_ranges(rows, ahead, row):
    """Of each leg, by sampling it every six seconds."""
    own, partner = (
        [at(first, row, hour) for hour in range(12)] + [at(then, row, hour) for hour in range(3)]
        for first, then in ((rows, ahead), (rows.partner, ahead.partner))
    )

    def on_leg(track, leg, share):
        (lat, lon), (next_lat, next_lon) = track[leg], track[leg + 1]
        return lat + share * (next_lat - lat), lon + share * short_way(next_lon - lon)

    def leg_ranges(leg):
        ends = range_nm(own[leg], partner[leg]), range_nm(own[leg + 1], partner[leg + 1])
        shares = np.linspace(0, 1, 601 if min(ends) < 30 else 2)
        return min(range_nm(on_leg(own, leg, s), on_leg(partner, leg, s)) for s in shares)

    return np.array([leg_ranges(leg) for leg in range(14)])


@pytest.mark.parametrize("name", LANES)
@settings(max_examples=2)
@given(st.integers(0, 10_000), st.sampled_from([1, 2, 3]))
def test_the_pass_comes_at_its_lead_and_decides_the_label(name, seed, lead):
    pairs = WarningTables(lane(name, seed), load_recipe("demo-stress"), geo.on_land)
    assert len(pairs) >= 10
    table, side = (each.with_anomalies(len(pairs) // 2) for each in pairs.at_lead(lead))
    rows, ahead = tables.windows_of(table, 12, 1.0), tables.windows_of(side, 3, 1.0)
    labels = tables.matrix(table, "label", 12)
    assert not labels[:, :-1].any()
    assert (table["vessel"].to_numpy() != side["partner_vessel"].to_numpy()).all()
    for row in [*np.flatnonzero(labels[:, -1])[:2], *np.flatnonzero(labels[:, -1] == 0)[:2]]:
        least = least_ranges(rows, ahead, row)
        assert least[10 + lead] == pytest.approx(least.min(), abs=0.01)
        assert least.min() == pytest.approx(table["dcpa_nm"][row].as_py(), abs=0.03)
        assert (least.min() < 0.3) == labels[row, -1]
        assert least[:11].min() >= 0.3


def test_the_own_ship_is_the_same_with_either_partner():
    rows, _ = WarningTables(lane("straight", 0), load_recipe("demo-stress"), geo.on_land).at_lead(2)
    own = ["id", "vessel", "start", "lat", "lon", "sog", "cog"]
    assert rows.normal.select(own).equals(rows.altered.select(own))
    assert not rows.normal["partner_lat"].equals(rows.altered["partner_lat"])


def test_no_hour_after_a_row_is_in_it(monkeypatch):
    """Every later report of both ships is changed, and only the side table shows it."""
    pairs = WarningTables(lane("turning", 0), load_recipe("demo-stress"), geo.on_land)
    before, side = (each.with_anomalies(5) for each in pairs.at_lead(3))
    tracks = pairs._tracks
    for row in range(0, len(pairs), 7):
        ends = [
            (table[f"{ship}vessel"][row].as_py(), table[f"{ship}start"].to_numpy()[row])
            for table, ship in ((before, ""), (side, "partner_"))
        ]
        places = np.arange(len(tracks))
        vessel, time = tracks.clean.vessel[tracks.window], tracks.time(places)
        after = np.any([(vessel == v) & (time > t + np.timedelta64(11, "h")) for v, t in ends], 0)
        with monkeypatch.context() as changed:
            for channel in "lat", "lon", "sog", "cog":
                changed.setattr(tracks, channel, getattr(tracks, channel) + after)
            now, now_side = (each.with_anomalies(5) for each in pairs.at_lead(3))
        assert now.slice(row, 1).equals(before.slice(row, 1))
        assert not now_side.slice(row, 1).equals(side.slice(row, 1))


def test_windows_are_joined_only_where_one_track_goes_on():
    clean = lane("straight", 0)
    whole = JoinedWindows(clean)
    assert list(whole.left[whole.first[[0, SHIPS, 2 * SHIPS]]]) == [36, 24, 12]
    gapped = JoinedWindows(clean[np.arange(len(clean)) != SHIPS])
    assert gapped.left[gapped.first[0]] == 12
    elsewhere = clean.padded.replaced([SHIPS], clean.padded[[SHIPS + 1]])
    other = JoinedWindows(
        CleanWindows(clean.id, clean.vessel, clean.vessel_type, clean.start, elsewhere)
    )
    assert other.left[other.first[0]] == 12
