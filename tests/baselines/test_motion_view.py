"""The `motion` view, and the rules that read motion."""

import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

import maritad_bench as mb
from maritad_bench.baselines.cpa import CPA
from maritad_bench.baselines.iforest import IForest
from maritad_bench.baselines.lof import LOF, LOFMotion
from maritad_bench.baselines.ocsvm import OCSVM
from maritad_bench.baselines.speed_jump import SpeedJump
from maritad_bench.errors import MaritadError
from maritad_bench.harness.check import sample
from maritad_bench.windows import Windows


def test_a_legs_residuals_are_in_the_ships_frame_and_in_knots():
    # East over the antimeridian at 6 kn, half an hour apart: 3 NM a leg. The second leg is
    # 1 NM too long, and ends 0.5 NM to the south, which is to starboard.
    lon, lat = [[179.95, -180, -180 + 4 / 60]], [[0, 0, -0.5 / 60]]
    windows = Windows(lat, lon, [[6, 6, 6]], [[90, 90, 90]], step_hours=0.5)
    np.testing.assert_allclose(windows.leg_residuals[0], [[0, 0, 0, 0], [2, 1, 0, 0]], atol=1e-6)
    first, second = np.zeros(4), np.arcsinh([20, 10, 0, 0])
    expected = [[*first, *first], [*first, *second], [*second, *second]]
    np.testing.assert_allclose(windows.features("motion")[0], expected, atol=1e-5)


def test_a_turn_through_north_is_the_short_way_round():
    windows = Windows([[0, 0.1]], [[0, 0]], [[5, 7]], [[350, 10]])
    # The mean velocity is 6 cos 10 north and sin 10 east, and the ship made 6 NM north.
    expected = [6 - 6 * np.cos(np.radians(10)), -np.sin(np.radians(10)), 2, 20]
    np.testing.assert_allclose(windows.leg_residuals[0, 0], expected)


def test_the_view_holds_no_position_and_no_course():
    here, _ = sample(20, 12, pairs=False, anomalous=True, seed=0)
    lon, cog = (each.astype(np.float64) for each in (here.lon, here.cog))
    there = Windows(-here.lat, 30 - lon, here.sog, cog + 180)
    np.testing.assert_allclose(there.features("motion"), here.features("motion"), atol=1e-4)


def test_one_report_has_no_motion():
    with pytest.raises(MaritadError, match="at least 2 reports"):
        Windows(*np.zeros((4, 3, 1))).features("motion")


@pytest.mark.parametrize("model", [IForest, LOF, OCSVM, mb.wrap(GaussianMixture())])
def test_a_false_position_shows_under_motion_and_not_by_default(model):
    clean, _ = sample(200, 12, pairs=False, anomalous=False, seed=0)
    normal, _ = sample(60, 12, pairs=False, anomalous=False, seed=1)
    labels = np.zeros(normal.shape, int)
    labels[::4, 5] = 1
    spiked = Windows(normal.lat + labels / 20, normal.lon + labels / 20, normal.sog, normal.cog)
    found = []
    for detector in model(), model(view="motion"):
        detector.fit(clean)
        found.append(mb.metrics.pointwise(labels, detector.score(spiked)).auroc)
    assert found[0] < 0.7 < 0.9 < found[1]


def test_under_motion_a_pair_is_seen_as_relative():
    pairs, _ = sample(50, 12, pairs=True, anomalous=False, seed=0)
    first, second = LOF(), LOFMotion(slack=0)
    first.fit(pairs)
    second.fit(pairs)
    np.testing.assert_array_equal(first.score(pairs), second.score(pairs))


def test_speed_jump_is_the_change_of_speed_in_usual_changes():
    still, detector = np.zeros((1, 4)), SpeedJump()
    detector.fit(Windows(still, still, [[10, 10.5, 10, 10.5]], still))
    assert detector.score(Windows(still, still, [[9, 9, 12, 11]], still)).tolist() == [[0, 0, 6, 2]]
    detector.fit(Windows(still, still, still, still))
    assert np.isfinite(detector.score(Windows(still, still, still, still))).all()


def test_cpa_looks_ahead_along_the_last_leg_and_never_behind():
    # The own ship lies still on the antimeridian. The partner's reports say that it is still too.
    east, north = np.array([[-8, -4, -4, 4, 4]]), np.array([[3, 3, 2, 2, 2]])
    zeros = np.zeros((1, 5))
    partner = Windows(north / 60, mb.geo.wrap_degrees(180 + east / 60), zeros, zeros)
    pair = Windows(zeros, zeros - 180, zeros, zeros, partner=partner)
    # No leg yet; heading east; heading south; past and drawing away; no relative motion.
    expected = [np.hypot(8, 3), 3, 4, np.hypot(4, 2), np.hypot(4, 2)]
    assert -CPA().score(pair)[0] == pytest.approx(expected, abs=1e-4)


def test_cpa_needs_pairs():
    assert CPA.needs_pairs
    with pytest.raises(MaritadError, match="needs pairs"):
        CPA().score(Windows(*np.zeros((4, 1, 4))))
