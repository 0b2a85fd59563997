import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from sklearn.metrics import average_precision_score

import maritad_bench as mb
from maritad_bench.analysis import charts, palette
from maritad_bench.analysis.example import Example, Hidden
from maritad_bench.analysis.track_map import draw_map, projected
from maritad_bench.harness.score_files import writing_scores


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label() == label)
    return found.get_xydata()


def panel(figure, name):
    (found,) = (axes for axes in figure.axes if axes.get_ylabel().startswith(name))
    return found


def an_anomaly(config, data, split="test"):
    loaded = mb.load(config, split, data=data)
    return loaded, int(loaded.labels.any(axis=1).argmax())


def example_of(lat, lon, cog=90.0):
    shape = (1, len(lat))
    track = mb.Windows([lat], [lon], np.full(shape, 10.0), np.broadcast_to(cog, shape))
    unscored = np.full(len(lat), np.nan)
    return Example(
        "0" * 16, track, track, np.zeros(len(lat), bool), np.ones(len(lat), bool), unscored
    )


def test_a_mile_is_as_long_east_as_north_at_any_latitude():
    # At 60 degrees, a minute of latitude and two minutes of longitude are both one mile.
    drawn = projected(np.array([60.0, 5.0]), np.array([[60 + 1 / 60, 5.0], [60.0, 5 - 2 / 60]]))
    np.testing.assert_allclose(drawn, [[0, 1], [-1, 0]], atol=1e-3)


def test_a_track_across_the_antimeridian_is_drawn_in_one_piece():
    axes = Figure().add_subplot()
    draw_map(axes, example_of([0.0] * 4, [179.7, 179.9, -179.9, -179.7]))
    np.testing.assert_allclose(line(axes, "track")[:, 0], [-18, -6, 6, 18], atol=1e-6)
    assert axes.get_aspect() == 1


def test_the_coast_is_east_of_a_ship_off_perth_and_absent_in_mid_ocean():
    coastal, ocean = Figure().add_subplot(), Figure().add_subplot()
    draw_map(coastal, example_of([-32.0, -31.5, -31.0], [115.2] * 3))
    draw_map(ocean, example_of([-32.0, -31.5, -31.0], [100.0] * 3))
    (land,) = coastal.collections[0].get_paths()
    assert land.contains_point((30, 20))
    assert not land.contains_point((-30, 20))
    assert not ocean.collections


def test_a_map_without_the_coastline_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "roaring_landmask", None)
    axes = Figure().add_subplot()
    draw_map(axes, example_of([-32.0, -31.5, -31.0], [115.2] * 3))
    assert not axes.collections
    assert "No coastline" in axes.texts[0].get_text()


def test_a_turn_through_north_is_drawn_as_a_small_one():
    figure = charts.window(example_of([0, 0.1, 0.2, 0.3], [-30.0] * 4, [356, 359, 2, 5]))
    np.testing.assert_allclose(np.diff(panel(figure, "COG").lines[-1].get_ydata()), 3)


def test_a_ship_that_never_moves_can_be_drawn(tmp_path):
    figure = charts.window(example_of([10.0] * 4, [-30.0] * 4))
    figure.savefig(tmp_path / "still.png")
    assert np.ptp(figure.axes[0].get_xlim()) == 0.5


@pytest.mark.parametrize("config", ["a1-t12-r10", "a2-t24-r10", "spike-4nm", "deviation-8nm"])
def test_the_tracks_part_at_the_labelled_hours_and_nowhere_else(request, config):
    release = request.getfixturevalue("stress_release" if "nm" in config else "demo_release")
    loaded, row = an_anomaly(config, release, "validation")
    labelled = loaded.labels[row] > 0

    figure = mb.plot(config, loaded.id[row], release)

    track, clean = line(figure.axes[0], "track"), line(figure.axes[0], "clean track")
    np.testing.assert_array_equal((track != clean).any(axis=1), labelled)
    np.testing.assert_array_equal(line(figure.axes[0], "labelled"), track[labelled])
    np.testing.assert_array_equal(
        panel(figure, "SOG").lines[-1].get_ydata(), loaded.windows.sog[row]
    )
    bars = [bar.get_height() for bar in panel(figure, "plausi").containers[0]]
    np.testing.assert_array_equal(bars, loaded.plausibility[row])
    assert "(simulated fleet), validation" in figure.get_suptitle()


def test_a_pair_shows_both_ships_and_their_range(demo_release):
    loaded, row = an_anomaly("a3-t12-r10", demo_release)
    figure = mb.plot("a3-t12-r10", loaded.id[row], demo_release)
    apart = np.linalg.norm(line(figure.axes[0], "track") - line(figure.axes[0], "partner"), axis=1)
    (ranges,) = panel(figure, "range").lines
    np.testing.assert_allclose(ranges.get_ydata(), apart, rtol=2e-3)
    assert apart.min() == pytest.approx(loaded.table["dcpa_nm"][row].as_py(), abs=1e-3)
    assert palette.PARTNER in [each.get_color() for each in panel(figure, "SOG").lines]
    assert "DANGEROUS" in figure.get_suptitle()


def test_a_stop_is_enlarged_where_it_drifts(stress_release):
    loaded, row = an_anomaly("stop", stress_release)
    adrift = loaded.labels[row] > 0
    figure = mb.plot("stop", loaded.id[row], stress_release)
    (inset,) = figure.axes[0].child_axes
    assert abs(line(inset, "labelled")).max() < inset.get_xlim()[1] < 6
    speed = loaded.windows.sog[row, adrift][0]
    assert f"{adrift.sum()} reports at {speed:.1f} kn" in figure.get_suptitle()


def test_a_pass_between_reports_is_found_across_the_antimeridian():
    # Head on along the equator, 0.2 NM apart: 30 NM to close, at 24 kn.
    still = np.zeros((1, 3))
    partner = mb.Windows(still + 0.2 / 60, [[-179.75, -179.95, 179.85]], still, still)
    own = mb.Windows(still, [[179.75, 179.95, -179.85]], still, still, partner=partner)
    hidden = Hidden(own, np.array([11.0, 12, 13]))
    assert hidden.passing_hour == pytest.approx(12.25)
    np.testing.assert_allclose(abs(hidden.passing), [[0, 180], [0.2 / 60, 180]], atol=1e-9)


@pytest.mark.parametrize("lead", [1, 3])
def test_a_warning_shows_its_hidden_pass_dashed(stress_release, lead):
    loaded, row = an_anomaly(f"warning-{lead}h", stress_release)
    figure = mb.plot(f"warning-{lead}h", loaded.id[row], stress_release)
    chart, dcpa_nm = figure.axes[0], loaded.table["dcpa_nm"][row].as_py()

    dashed = {each.get_label() for each in chart.lines if each.get_linestyle() == "--"}
    assert dashed == {"hidden track", "hidden partner"}
    np.testing.assert_allclose(line(chart, "hidden partner")[0], line(chart, "partner")[-1])
    assert np.linalg.norm(np.diff(line(chart, "pass"), axis=0)) == pytest.approx(dcpa_nm, abs=0.02)
    hours, ranges = panel(figure, "range").lines[1].get_data()
    assert 11 + lead - 1 < hours[ranges.argmin()] < 11 + lead
    assert panel(figure, "range").get_xlim()[1] > hours[-1]


def test_a_normal_window_says_so(demo_release):
    loaded = mb.load("a1-t12-r01", "train", data=demo_release)
    figure = mb.plot("a1-t12-r01", loaded.id[0], demo_release, split="train")
    assert figure.get_suptitle().endswith("nothing injected")
    assert [each.get_label() for each in figure.axes[0].lines] == ["track", "start"]


def test_the_hours_that_a_detector_missed_are_marked(demo_release):
    loaded, row = an_anomaly("a2-t12-r10", demo_release)
    hour = loaded.labels[row].argmax()
    scores = loaded.labels.astype(float)
    scores[row, hour] = -1
    scores[np.flatnonzero(~loaded.labels.any(axis=1))[0], 0] = 0.5

    for given in {"scores": scores}, {"scores": scores[row], "threshold": 0.5}:
        axes = panel(mb.plot("a2-t12-r10", loaded.id[row], demo_release, **given), "detector")
        assert line(axes, "missed").tolist() == [[hour, -1]]
        assert line(axes, "threshold")[0, 1] == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"id": "nobody"}, "no window 'nobody' in a2-t12-r05"),
        ({"split": "train"}, "in the train split"),
        ({"config": "a2-t12-r5"}, "nearest are: a2-t12-r05"),
        ({"scores": np.zeros(11)}, r"shape \(11,\); expected \(12,\)"),
        ({"scores": np.full(12, np.nan)}, "finite"),
        ({"scores": ["high"]}, "array of numbers"),
        ({"scores": "absent.csv"}, "no file absent.csv"),
        ({"threshold": 1.0}, "Pass `scores`"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(demo_release, arguments, message):
    good = {"config": "a2-t12-r05", "id": mb.load(data=demo_release).id[0], "data": demo_release}
    with pytest.raises(mb.MaritadError, match=message):
        mb.plot(**good | arguments)
    assert not pyplot.get_fignums()


def kept(path, config, split, by_seed):
    with writing_scores(path) as add:
        for seed, scores in by_seed.items():
            add(config, seed, split.id, scores)
    return path


def noisy(split, seed):
    return split.labels + np.random.default_rng(seed).normal(size=split.labels.shape)


def test_a_window_is_drawn_from_kept_scores(demo_release, tmp_path):
    loaded, row = an_anomaly("a2-t12-r10", demo_release)
    by_seed = {seed: noisy(loaded, seed) for seed in (4, 2)}
    file = kept(tmp_path / "kept.parquet", "a2-t12-r10", loaded, by_seed)
    shuffled = pd.read_parquet(file).sample(frac=1, random_state=0)

    def drawn(**given):
        return panel(mb.plot("a2-t12-r10", loaded.id[row], demo_release, **given), "detector")

    for seed, axes in (2, drawn(scores=str(file))), (4, drawn(scores=shuffled, seed=4)):
        np.testing.assert_array_equal(line(axes, "detector")[:, 1], by_seed[seed][row])
        assert (by_seed[seed] >= line(axes, "threshold")[0, 1]).sum() == loaded.labels.sum()
    assert len(drawn(scores=shuffled[shuffled["id"] == loaded.id[row]]).lines) == 1
    assert len(drawn(scores=pd.DataFrame(by_seed[2])).lines) > 1

    for given, message in [
        ({"scores": file, "seed": 0}, r"no scores of seed 0 .* \[2, 4\]"),
        ({"scores": shuffled.assign(config="stop")}, "no scores for a2-t12-r10.*: stop"),
        ({"scores": shuffled[shuffled["hour"] > 0]}, f"lacks scores for window {loaded.id[row]}"),
        ({"scores": shuffled.drop(columns="seed")}, f"repeats {loaded.labels.size:,} of"),
    ]:
        with pytest.raises(mb.MaritadError, match=message):
            drawn(**given)


def test_the_area_under_each_curve_is_its_auprc(demo_release, tmp_path):
    loaded = mb.load("a2-t12-r10", "validation", demo_release)
    both = {"_mine $x^$": noisy(loaded, 0), "theirs": noisy(loaded, 1).round()}
    files = [kept(tmp_path / f"{n}.csv", "a2-t12-r10", loaded, {0: s}) for n, s in both.items()]

    for given in {"scores": files}, {"scores": both, "split": "validation"}:
        figure = mb.plot_precision_recall("a2-t12-r10", data=demo_release, **given)
        figure.canvas.draw()
        (axes,) = figure.axes
        assert axes.get_title("left") == "a2-t12-r10 (simulated fleet), validation"
        for (name, scores), curve, text in zip(
            both.items(), axes.lines, axes.get_legend().texts, strict=False
        ):
            expected = 100 * average_precision_score(loaded.labels.ravel(), scores.ravel())
            recall, precision = curve.get_path().vertices.T
            assert -np.trapezoid(precision, recall) / 100 == pytest.approx(expected)
            assert text.get_text() == f"{name}: AUPRC {expected:.1f}"
    with pytest.raises(mb.MaritadError, match=r"lacks a finite score.*test split"):
        mb.plot_precision_recall("a2-t12-r10", files[0], demo_release, split="test")


def test_only_a_warnings_last_hour_counts_in_either_plot(stress_release):
    loaded, row = an_anomaly("warning-1h", stress_release)
    scores = np.where(loaded.scored, loaded.labels, 9.0)
    last_only = pd.DataFrame(
        {"config": "warning-1h", "id": loaded.id, "hour": 11, "score": scores[:, -1]}
    )
    for given in scores, last_only:
        (axes,) = mb.plot_precision_recall("warning-1h", given, stress_release).axes
        assert axes.get_legend().texts[0].get_text() == "scores: AUPRC 100.0"
        assert axes.lines[-1].get_ydata()[0] == pytest.approx(100 * loaded.labels[:, -1].mean())
        figure = mb.plot("warning-1h", loaded.id[row], stress_release, scores=given)
        assert line(panel(figure, "detector"), "threshold")[0, 1] == 1
