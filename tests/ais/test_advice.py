"""`inspect` predicts `build`, and following their advice once works."""

import re
from datetime import timedelta

import numpy as np
import pytest

from maritad_bench import MaritadError
from maritad_bench.ais import shortfall
from maritad_bench.cli.build import build as build_command
from maritad_bench.cli.inspect import inspect
from maritad_bench.release.building.build import build
from maritad_bench.release.load import open_release
from maritad_bench.release.recipe import load_recipe
from maritad_bench.release.verifying.verify import verify
from tests.ais.voyages import START, save, voyage


def sailing(ships, reports, minutes):
    return [
        row for n in range(ships) for row in voyage(219000001 + n, reports, minutes, lon=-40 - n)
    ]


def trawling():
    """A new course every hour, so A2's offset would be more than a half turn."""
    rng, rows = np.random.default_rng(0), []
    for ship in range(20):
        cog = np.cumsum(rng.choice([90, 170, 270], 480)) % 360
        lat = -40 + np.cumsum(0.05 * np.cos(np.radians(cog)))
        lon = 80 + np.cumsum(0.065 * np.sin(np.radians(cog)))
        rows += [
            row | {"lat": lat[n].round(4), "lon": lon[n].round(4), "sog": 3.0, "cog": cog[n]}
            for n, row in enumerate(voyage(219000001 + ship, 480, 60))
        ]
    return rows


def in_bursts():
    """Reports five minutes apart, with a silence of 40 minutes in every hour."""
    rows = sailing(12, 280, 5)
    return [
        row
        for row in rows
        if (row["timestamp"] - START) % timedelta(hours=1) <= timedelta(minutes=20)
    ]


TRAFFIC = {
    "one day": lambda: sailing(12, 280, 5),
    "gaps as well as short tracks": in_bursts,
    "small splits": lambda: sailing(20, 150, 60),
    "few windows": lambda: sailing(7, 60, 60),
    "wild courses": trawling,
}


def advice_of_both(file, tmp_path, capsys):
    inspect([str(file)])
    predicted = capsys.readouterr().out
    with pytest.raises(MaritadError) as refused:
        build(load_recipe("custom"), tmp_path / "out", [file])
    (advice,) = re.findall(r"Set (.*) in a recipe: that[^.]* builds\.", str(refused.value))
    assert f"Set {advice} in a recipe" in predicted
    return advice.split(" and ")


@pytest.mark.parametrize("name", TRAFFIC)
def test_both_give_the_same_advice_and_a_new_recipe_of_it_builds(name, tmp_path, capsys):
    file = save(tmp_path / "ais.csv", TRAFFIC[name]())
    recipe = save(tmp_path / "new.toml", "\n".join(advice_of_both(file, tmp_path, capsys)))
    inspect([str(file)], recipe=str(recipe))
    assert "Every split has enough windows" in capsys.readouterr().out
    manifest = build(load_recipe(recipe), tmp_path / "out", [file])
    assert verify(open_release(tmp_path / "out")).configs == len(manifest.configs)


def test_only_the_type_that_the_tracks_cannot_take_is_given_up(tmp_path, capsys):
    advice = advice_of_both(save(tmp_path / "ais.csv", trawling()), tmp_path, capsys)
    assert advice == ['synthesis.types = ["a1", "a3"]', "windows.underway_only = true"]


def test_no_advice_leads_to_windows_that_are_made_up(tmp_path, capsys):
    file = save(tmp_path / "ais.csv", sailing(30, 2, 20 * 60))
    inspect([str(file)])
    assert "Set " not in (said := capsys.readouterr().out)
    assert "short of making up the steps" in said
    # These windows would build at a higher ratio.
    recipe = save(tmp_path / "wide.toml", "[windows]\nstep_minutes = 20\ngap_hours = 24")
    with pytest.raises(MaritadError, match="short of making up the steps"):
        build(load_recipe(recipe), tmp_path / "out", [file])


def test_inspect_the_build_and_the_card_say_how_much_is_interpolated(tmp_path, capsys):
    """Of the ten steps from one report to the next, seven are more than a step from both."""
    file = save(tmp_path / "ais.csv", sailing(20, 26, 100))
    recipe = save(
        tmp_path / "wide.toml",
        "windows = {step_minutes = 10, gap_hours = 2, trim_hours = 0, lengths = [20]}\n"
        'synthesis = {types = ["a1"], percents = [10]}',
    )
    inspect([str(file)], recipe=str(recipe))
    inspected = capsys.readouterr().out
    build_command(str(recipe), [str(file)], out=tmp_path / "out")
    card = (tmp_path / "out" / "README.md").read_text("utf-8").replace("\\", "")
    for said in (inspected, "".join(capsys.readouterr()), card):
        assert "more than one step from any report: 70.0% at T=20" in said
        assert "interpolation, and not data" in said


def test_traffic_that_a_longer_gap_would_drop_whole_is_still_described(tmp_path, capsys):
    shared = [
        row for n in range(3) for row in voyage(1, 10, 1, lat=10 + n, start=START + timedelta(0, n))
    ]
    later = voyage(1, 3, 1, start=START + timedelta(hours=5))
    inspect([str(save(tmp_path / "ais.csv", shared + later))])
    assert re.search("3  kept.*Too little data", capsys.readouterr().out, re.DOTALL)


def test_advice_that_was_sought_on_a_sample_holds_for_all_ships(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(shortfall, "_REPORTS_IN_A_SAMPLE", 1000)
    monkeypatch.setattr(shortfall, "_SHIPS_IN_A_SAMPLE", 10)
    file = save(tmp_path / "ais.csv", sailing(30, 280, 5))
    recipe = save(tmp_path / "new.toml", "\n".join(advice_of_both(file, tmp_path, capsys)))
    assert "first on one ship in 3" in capsys.readouterr().err
    assert build(load_recipe(recipe), tmp_path / "out", [file]).source.counts["vessels"] == 30


def test_inspect_prints_what_was_read_before_it_searches(tmp_path, capsys, monkeypatch):
    printed = []
    monkeypatch.setattr(shortfall, "advice", lambda *_: printed.append(capsys.readouterr().out))
    inspect([str(save(tmp_path / "ais.csv", sailing(2, 5, 5)))])
    assert "10  kept" in printed[0]
