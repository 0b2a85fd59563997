"""The dataset card, `README.md`: the YAML that `datasets` reads, and a page for people."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import yaml

from maritad_bench.ais.columns import STATUS_NAMES
from maritad_bench.ais.pinned import PINNED
from maritad_bench.ais.resample import on_interpolation
from maritad_bench.errors import MaritadError
from maritad_bench.release.manifest import SPLITS, Config, Manifest
from maritad_bench.release.recipe import Recipe, recipe_of
from maritad_bench.support.files import write_text
from maritad_bench.support.markdown import plain
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import anomaly_type, teachers

CARD = "README.md"
PICTURE = "anomalies.svg"
REPORT = "report.html"

_TEMPLATES = files(__package__) / "templates"
_LOCAL_LINE = 'DATA, REVISION = "maritad", None  # the path of this folder'
# The Hub refuses a licence that is not on its list, so the recipe's own words go in the page.
_HUB_LICENCES = {"mit", "apache-2.0", "cc0-1.0", "cc-by-4.0", "cc-by-sa-4.0", "cc-by-nc-4.0"}


def write_card(folder: Path, manifest: Manifest) -> None:
    """Write the card of the release in `folder`, and its picture."""
    header = yaml.safe_dump(_header(manifest), sort_keys=False, width=float("inf"))
    write_text(folder / PICTURE, (_TEMPLATES / PICTURE).read_text("utf-8"))
    write_text(folder / CARD, f"---\n{header}---\n\n{_page(manifest)}")


def for_hub(folder: Path, manifest: Manifest, repo: str, tag: str) -> str:
    """The folder's card, with examples that load from the Hub. Its prose may have been edited."""
    cure = "so `load_dataset` would not find this release's files. Build the release again."
    try:
        text = (folder / CARD).read_text("utf-8")
        configs = yaml.safe_load(text.removeprefix("---\n").split("\n---\n")[0])["configs"]
    except FileNotFoundError as error:
        raise MaritadError(f"{folder / CARD} is missing, {cure}") from error
    except (ValueError, yaml.YAMLError, KeyError, TypeError) as error:
        raise MaritadError(f"{folder / CARD} does not start with its YAML, {cure}") from error
    if configs != _header(manifest)["configs"]:
        raise MaritadError(f"The configs in {folder / CARD} are not the manifest's, {cure}")
    return text.replace(_LOCAL_LINE, f"DATA, REVISION = {json.dumps(repo)}, {json.dumps(tag)}")


def scorer_settings(manifest: Manifest) -> dict[str, str]:
    """What the manifest says of the scorer besides its name, as text."""
    return {
        key.replace("_", " "): value if isinstance(value, str) else json.dumps(value)
        for key, value in manifest.scorer.items()
        if key != "name" and value is not None
    }


def summary(recipe: Recipe, config: Config) -> str:
    """What a config's labels mark, in our own words."""
    if recipe.real is None:
        return anomaly_type(config.anomaly).summary.format(**dict(recipe.synthesis))
    rule = recipe.real.configs[config.name]
    marked = "The reports of a logged event, to the nearest step"
    if rule.status is not None:
        marked = (
            f"The reports with status {rule.status}, {STATUS_NAMES[rule.status]}, in a window "
            "where the ship was first under way"
        )
    if rule.least_land_nm:
        marked += f". Every window is at least {rule.least_land_nm:g} NM from land"
    if rule.land_bands_nm:
        marked += ". Controls are drawn to match the labelled windows' distance from land"
    return marked


def _header(manifest: Manifest) -> dict[str, Any]:
    simulated = ["simulated"] if manifest.simulated else []
    synthetic = [] if manifest.recipe.get("real") else ["synthetic"]
    return {
        # On one line, since a line of dashes in it would end the YAML.
        "pretty_name": " ".join(["MariTAD:", *manifest.name.split(), *simulated]),
        "license": _licence(manifest.recipe["source"]),
        "tags": ["timeseries", "anomaly-detection", "maritime", "ais", *synthetic, *simulated],
        "configs": [_config(manifest, config) for config in manifest.configs.values()],
    }


def _licence(source: dict[str, Any]) -> str:
    stated = "-".join((source.get("licence") or "").lower().split())
    if source["kind"] in PINNED or not stated:
        return "unknown"
    return stated if stated in _HUB_LICENCES else "other"


def _config(manifest: Manifest, config: Config) -> dict[str, Any]:
    default = {"default": True} if config.name == manifest.default_config else {}
    return {
        "config_name": config.name,
        # `datasets` keys its cache on this YAML, so new values must change it.
        "description": f"Fingerprint {config.fingerprint}",
        **default,
        "data_files": [{"split": split, "path": config.splits[split].file} for split in SPLITS],
    }


class _Verbatim(str):
    """Our own Markdown or code, which is not to be escaped."""


def _page(manifest: Manifest) -> str:
    environment = jinja2.Environment(
        # Every value is text unless it is marked, so a new field cannot be forgotten.
        finalize=lambda value: value if isinstance(value, _Verbatim) else plain(str(value)),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"count": "{:,}".format, "g": "{:g}".format, "verbatim": _Verbatim}
    template = environment.from_string((_TEMPLATES / "card.md.j2").read_text("utf-8"))
    recipe = recipe_of(manifest.recipe, f"The recipe of {manifest.name}")
    by_type = {each.anomaly: each for each in manifest.configs.values()}
    kinds = [] if recipe.real else [anomaly_type(name) for name in by_type]
    injected = [kind for kind in kinds if isinstance(kind, AnomalyType)]
    taught = [each for kind in injected for each in teachers(kind)]
    return template.render(
        kinds=kinds,
        summaries={name: summary(recipe, config) for name, config in by_type.items()},
        from_paper=any(kind.from_paper for kind in kinds),
        teachers=recipe.real.teachers if recipe.real else [*dict.fromkeys(taught)],
        columns={name: meaning for kind in injected for name, meaning in kind.columns.items()},
        manifest=manifest,
        source=manifest.recipe["source"],
        synthesis=recipe.synthesis,
        real=recipe.real,
        statuses=STATUS_NAMES,
        interpolation=on_interpolation(manifest.source.counts),
        flaws=recipe.flaws(),
        scorer=scorer_settings(manifest),
        counters=list(dict.fromkeys(name for row in manifest.counts.values() for name in row)),
        picture=PICTURE,
        location_line=_Verbatim(_LOCAL_LINE),
    )
