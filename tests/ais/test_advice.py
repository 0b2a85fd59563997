"""`inspect` predicts `build`, and following their advice once works."""

import re
from datetime import timedelta

import numpy as np
import pytest

from maritad_bench import MaritadError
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
