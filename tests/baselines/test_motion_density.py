"""`motion-density`, and the NumPy network under it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from maritad_bench import geo
from maritad_bench.baselines.density.student import Student, StudentNetwork, Training
from maritad_bench.baselines.motion_density import MotionDensity
from maritad_bench.errors import MaritadError
from maritad_bench.harness.check import check
from maritad_bench.windows import Windows

BRIEF = {"width": 16, "steps": 300}


def sailed(sog, cog, step_hours=1.0, start=(-20.0, 110.0), seed=0):
    """Ships whose positions follow their reports, but for a little noise."""
    velocity = geo.velocity_kn(sog, cog)
    legs = (velocity[:, 1:] + velocity[:, :-1]) / 2
    legs = (legs + np.random.default_rng(seed).normal(0, 0.05, legs.shape)) * step_hours
    track = [np.broadcast_to(start, (len(sog), 2))]
    for leg in legs.swapaxes(0, 1):
        track.append(geo.shifted(track[-1], leg))
    lat, lon = np.stack(track, axis=1).transpose(2, 0, 1)
    return Windows(lat, lon, sog, cog % 360, step_hours)


def reports(count, length=12, seed=0):
    """SOG and COG. One leg in thirty turns by 40 degrees."""
    random = np.random.default_rng(seed)
    shape = count, length
    sog = random.uniform(8, 16, (count, 1)) + random.normal(0, 0.2, shape).cumsum(axis=1)
    turns = random.normal(0, 1, shape) + random.choice([-40, 40, *[0] * 58], shape)
    return sog, random.uniform(0, 360, (count, 1)) + turns.cumsum(axis=1)


def fitted(windows, **settings):
    detector = MotionDensity(**BRIEF | settings)
    detector.fit(windows)
    return detector


@pytest.fixture(scope="module", params=[1.0, 2 / 60], ids=["hourly", "2 minutes"])
def model(request):
    return fitted(sailed(*reports(1000), request.param))


def alarm_level(model):
    return np.quantile(model.score(sailed(*reports(500, seed=1), model.step_hours, seed=1)), 0.99)


def test_the_surprise_is_scipys_t_density():
    student = Student(*np.array([[0.0, 2], [1, 0.3], [1.5, 12]]))
    expected = -stats.t.logpdf([4, 1], student.freedom, student.centre, student.spread)
    np.testing.assert_allclose(student.surprise(np.array([4, 1])), expected)


def test_the_gradient_by_hand_is_that_of_finite_differences():
    random = np.random.default_rng(0)
    network = StudentNetwork(3, 2, 5, random)
    network.weights = [random.normal(0, 0.5, each.shape) for each in network.weights]
    network.biases = [random.normal(0, 0.5, each.shape) for each in network.biases]
    context, targets = random.normal(size=(7, 3)).astype("f"), 3 * random.normal(size=(7, 2))
    slopes = network.slopes(context, targets)
    for parameter, slope in zip([*network.weights, *network.biases], slopes, strict=True):
        for index in np.ndindex(parameter.shape):
            losses = []
            for step in 1e-6, -2e-6:
                parameter[index] += step
                losses.append(network.predict(context).surprise(targets).sum(axis=1).mean())
            parameter[index] += 1e-6
            assert slope[index] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-5)


def test_the_network_learns_a_centre_and_a_spread_that_follow_the_context():
    random = np.random.default_rng(0)
    rough = random.integers(2, size=(20_000, 1))
    targets = np.where(rough, 2, -1) + np.where(rough, 3, 0.5) * random.standard_t(3, rough.shape)
    network = StudentNetwork.fitted(rough, targets, Training(16, 800, random))
    centre, spread, freedom = (each.ravel() for each in network.predict(np.array([[0], [1]])))
    assert centre == pytest.approx([-1, 2], abs=0.15)
    assert spread == pytest.approx([0.5, 3], rel=0.1)
    assert freedom == pytest.approx([3, 3], rel=0.25)


@pytest.mark.parametrize("bearing", [0, 90], ids=["ahead", "abeam"])
def test_a_false_position_is_found_at_its_own_report(model, bearing):
    windows = sailed(*reports(100, seed=2), model.step_hours)
    jump = geo.velocity_kn(2 * model.step_hours * (np.arange(12) == 5), windows.cog + bearing)
    lat, lon = geo.shifted(windows.position, jump).transpose(2, 0, 1)
    scores = model.score(replace(windows, lat=lat, lon=lon))
    assert (scores[:, 5] > alarm_level(model)).mean() > 0.95
    assert (scores.argmax(axis=1) == 5).mean() > 0.95


def test_a_real_turn_is_less_surprising_than_a_false_position_that_bends_the_track_less(model):
    sog, cog = np.full((20, 12), 12.0), np.zeros((20, 12))
    turning, straight = (
        sailed(sog, each, model.step_hours) for each in (cog + 40 * (np.arange(12) > 5), cog)
    )
    # A mile off in legs of twelve is a bend of ten degrees.
    spiked = replace(straight, lon=straight.lon + model.step_hours / 56 * (np.arange(12) == 5))
    assert np.median(model.score(turning).max(axis=1)) < np.median(model.score(spiked)[:, 5])


def test_a_ship_that_stops_is_flagged_for_as_long_as_it_is_stopped(model):
    sog, cog = reports(100, seed=3)
    sog[:, 8:] = 0.5
    scores = model.score(sailed(sog, cog, model.step_hours))
    assert (scores[:, 8:] > alarm_level(model)).mean() > 0.95


def test_a_score_says_how_rare_it_is(model):
    assert alarm_level(model) == pytest.approx(np.log(100), abs=1.5)


def test_the_place_and_the_heading_change_nothing(model):
    sog, cog = reports(20, seed=4)
    here = sailed(sog, cog, model.step_hours)
    # Mirrored in the equator and in a meridian, which is a half turn; and over the antimeridian.
    there = Windows(
        -here.lat, geo.wrap_degrees(290 - here.lon), sog, here.cog + 180, here.step_hours
    )
    np.testing.assert_allclose(model.score(there), model.score(here), atol=1e-3)


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize(("fitted_on", "scored"), [(2, 30), (12, 2), (5, 3)])
def test_moored_ships_and_any_length_get_finite_scores(pairs, fitted_on, scored):
    def paired(windows):
        return windows.paired_with(windows) if pairs else windows

    moored, at_sea = paired(Windows(*np.zeros((4, 3, scored)))), paired(sailed(*reports(3, scored)))
    detector = fitted(paired(Windows(*np.zeros((4, 1, fitted_on)))), steps=20)
    for windows in moored, at_sea, moored[:0]:
        scores = detector.score(windows)
        assert scores.shape == windows.shape
        assert np.isfinite(scores).all()


def test_the_course_of_a_ship_at_rest_counts_for_nothing(model):
    still = Windows(*np.zeros((4, 1, 12)), model.step_hours)
    swinging = replace(still, cog=np.random.default_rng(0).uniform(0, 360, (1, 12)))
    np.testing.assert_allclose(model.score(swinging), model.score(still), atol=1e-6)


def meeting(abeam_nm, at_hour):
    """Head-on along the equator at 6 kn each, with the partner that far to the north."""
    east = (np.arange(12) - at_hour)[None] / 10
    ones = np.ones_like(east)
    partner = Windows(abeam_nm / 60 * ones, -east, 6 * ones, 270 * ones)
    return Windows(0 * ones, east, 6 * ones, 90 * ones, partner=partner)


def test_a_pair_scores_its_pass_between_reports_and_is_warned_of_one_ahead():
    model = fitted(sailed(*reports(300)).paired_with(sailed(*reports(300, seed=1), seed=1)))
    least_nm = np.exp(-model.score(meeting(0.2, 4.5))[0])
    assert least_nm[3:7] == pytest.approx([6, 0.2, 0.2, 6], abs=0.01)
    soon, later, wide = (model.score(meeting(*x))[0, -1] for x in [(0, 11.5), (0, 14), (4, 11.5)])
    assert soon > later > wide
    assert np.exp(-wide) == pytest.approx(4, abs=0.4)


def test_windows_that_cannot_be_used_are_refused(model):
    windows = sailed(*reports(3), model.step_hours)
    for attempt, message in [
        (lambda: MotionDensity().score(windows), "not fitted"),
        (lambda: MotionDensity(steps=0), "steps must be a whole number"),
        (lambda: MotionDensity().fit(windows[:0]), "at least one window"),
        (lambda: model.score(windows.hours(slice(1))), "at least 2 reports"),
        (lambda: model.score(replace(windows, sog=windows.sog * np.nan)), "NaN"),
        (lambda: model.score(replace(windows, step_hours=0.5)), "fitted at a step of"),
        (lambda: model.score(windows.paired_with(windows)), "fitted on lone ships"),
    ]:
        with pytest.raises(MaritadError, match=message):
            attempt()


def test_it_passes_the_check():
    assert [
        x.message for x in check("motion-density", settings={"steps": 20}) if not x.passed
    ] == []


def test_it_imports_neither_torch_nor_the_synthesis():
    program = (
        "import sys, maritad_bench.baselines.motion_density\n"
        "assert not {'torch', 'maritad_bench.synthesis'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
