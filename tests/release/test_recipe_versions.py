"""Recipes of format version 1 keep their flaws and say so. New ones are corrected."""

import pytest

from maritad_bench.release.recipe import Recipe, built_in_recipes, load_recipe, recipe_of
from maritad_bench.synthesis.settings import SynthesisSettings

OLD, CORRECTED = ("steady", "all"), ("wandering", "past")


def settings_of(recipe):
    return recipe.synthesis.drift, recipe.synthesis.warning_reports


@pytest.mark.parametrize(
    ("stated", "types", "expected"),
    [
        ({"format_version": 1}, ["stop", "warning"], OLD),
        ({"format_version": 2}, ["stop", "warning"], CORRECTED),
        ({}, ["stop"], OLD),
        ({}, ["a1", "warning"], OLD),
        ({}, ["stop", "turn-back"], CORRECTED),
        ({}, ["a1"], CORRECTED),
    ],
)
def test_the_version_decides_the_defaults_and_survives_a_manifest(stated, types, expected):
    recipe = recipe_of({"name": "mine", "synthesis": {"types": types}} | stated, "It")
    for each in recipe, recipe_of(recipe.as_table(), "It"), recipe.overridden(seed=1):
        assert settings_of(each) == expected
        assert bool(each.flaws()) == (expected == OLD)


def test_a_recipe_made_in_python_keeps_its_fingerprint_too():
    assert settings_of(Recipe(name="mine", synthesis=SynthesisSettings(types=("stop",)))) == OLD


def test_each_flaw_is_named_with_its_remedy():
    stops, warnings, remedy = load_recipe("omtad-stress").flaws()
    assert "one speed and course" in stops and "see the future" in warnings
    assert "omtad-stress-2" in remedy
    table = {"name": "mine", "synthesis": {"types": ["stop", "warning"], "drift": "wandering"}}
    flaw, remedy = recipe_of(table, "It").flaws()
    assert flaw == warnings and "format_version = 2" in remedy
    table = {"name": "mine", "format_version": 2, "synthesis": {"drift": "steady"}}
    assert not recipe_of(table, "It").flaws()
    table["synthesis"]["types"] = ["stop"]
    assert 'set drift = "wandering"' in recipe_of(table, "It").flaws()[-1]


def test_a_flaw_in_what_teaches_for_real_labels_is_named():
    table = load_recipe("voyages").as_table()
    assert not recipe_of(table, "It").flaws()
    table["synthesis"]["drift"] = "steady"
    assert "one speed and course" in recipe_of(table, "It").flaws()[0]


def test_only_the_first_stress_suite_is_of_version_1():
    old = [name for name in built_in_recipes() if load_recipe(name).format_version == 1]
    assert old == ["demo-stress", "omtad-stress"]
