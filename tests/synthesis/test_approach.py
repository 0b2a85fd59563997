import numpy as np
import pytest
from hypothesis import given, settings

from maritad_bench import geo
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import approach
from maritad_bench.windows import differs
from tests.synthesis import tracks
from tests.synthesis.tracks import at, east_north_nm, range_nm, velocity

FLEET_KN = np.linspace(8, 16, 50)


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(tracks.cases)
def test_the_partner_passes_at_the_anchor_along_a_hyperbola(shape, case):
    seed, length = case
    padded = tracks.padded_tracks(shape, length, seed)
    scores, _, draws = tracks.scores_k_draws(length, seed)
    result = approach.dangerous(tracks.offer(padded, scores, None, draws, fleet_kn=FLEET_KN))
    own, partner = result.windows, result.windows.partner

    assert result.passed.all()
    assert not differs(own, padded.hours(slice(1, -1))).any()
    assert partner.sog.max() <= 25
    for row in range(len(own)):
        before, k, after = np.flatnonzero(result.labels[row])
        assert (before, after) == (k - 1, k + 1)
        assert scores[row, k] == scores[row, 1:-1].max()
        ranges = np.array([range_nm(at(own, row, t), at(partner, row, t)) for t in range(length)])
        assert ranges.argmin() == k and 0.1 < ranges[k] < 0.3
        assert ranges[k] == pytest.approx(0.3 - 0.1 * scores[row, [before, after]].sum(), abs=0.004)
        away = np.arange(length) != k
        speeds = np.sqrt(ranges[away] ** 2 - ranges[k] ** 2) / abs(np.arange(length) - k)[away]
        assert speeds.min() > 0.997 and np.ptp(speeds) < 0.004

        # No bounce: the partner comes from one side and leaves by the other.
        coming, going = (
            east_north_nm(at(own, row, t), at(partner, row, t)) for t in (before, after)
        )
        assert coming @ going < 0
        for hour in range(1, length - 1):
            sailed = east_north_nm(at(partner, row, hour - 1), at(partner, row, hour + 1))
            assert velocity(partner, row, hour) == pytest.approx(sailed / 2, abs=0.08)


def test_safe_partners_fill_the_three_safe_bands_and_all_kinds_of_encounter():
    padded = tracks.padded_tracks("straight", 12, 0)[np.arange(6000) % tracks.WINDOWS]
    profiles = tracks.scores_k_draws(12, 0)[0]
    result = approach.safe(
        tracks.offer(padded, profiles, None, Draws.of(0, map(str, range(6000))), fleet_kn=FLEET_KN)
    )
    dcpa = approach.dcpa_nm(result.windows, result.windows.partner)
    # The root of 6 halves a log-uniform band from 1 to 6.
    shares = np.histogram(dcpa, [0.3, 0.5, 1, 6**0.5, 6])[0] / 6000
    assert shares == pytest.approx([0.05, 0.15, 0.4, 0.4], abs=0.02)
    assert dcpa.min() > 0.3 and dcpa.max() < 6 and not result.labels.any()
    off_course = abs(geo.wrap_degrees(result.windows.partner.cog[:, 6]))
    assert np.histogram(off_course, [0, 25, 160, 180])[0].min() > 1200


def test_risk_levels_are_the_papers():
    levels = approach.risk_level(np.array([0.05, 0.1, 0.29, 0.3, 0.7, 1.0]))
    assert list(levels) == ["CRITICAL", "DANGEROUS", "DANGEROUS", "CLOSE", "WATCH", "MONITOR"]


def test_partners_near_a_coast_are_drawn_again_until_they_stay_at_sea():
    padded = tracks.padded_tracks("straight", 12, 0, start=(-32.5, 114.6))
    scores, _, draws = tracks.scores_k_draws(12, 0)
    for make in approach.dangerous, approach.safe:
        result = make(tracks.offer(padded, scores, None, draws, fleet_kn=FLEET_KN))
        assert result.redraws > 0 and result.passed.all()
        assert not geo.on_land(result.windows.partner.lat, result.windows.partner.lon).any()
