"""The paper's analyses, computed on one release, as a single HTML page."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from maritad_bench import geo
from maritad_bench.analysis import census, charts, sparsity
from maritad_bench.analysis.audit import Finding, audit
from maritad_bench.analysis.census import Share
from maritad_bench.analysis.example import Example, examples
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.release.card import REPORT, scorer_settings
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.support.files import replacing
from maritad_bench.support.progress import progress, say

GALLERY_SIZE = 6
HEATMAP_ROWS = 100
PAPER_PERCENT = 5


@dataclass(frozen=True)
class _Picture:
    source: str
    description: str


def write_report(
    release: Release, out: Path, *, gallery_size: int = GALLERY_SIZE, with_audit: bool = True
) -> list[Finding]:
    """Write the page, and return the audit's findings, which it shows whether or not they pass."""
    if out.is_dir():
        raise MaritadError(f"{out} is a folder. Give --out a file's name, such as {out / REPORT}.")
    manifest = release.manifest
    length = manifest.configs[manifest.default_config].length
    with replacing(out) as draft:
        # A place that cannot be written to fails now, and not after the work.
        draft.touch()
        content = _windows_section(release, length, gallery_size)
        content |= _sparsity_section(release, length)
        findings = audit(release) if with_audit else []
        page = _template().render(
            content,
            manifest=manifest,
            scorer=scorer_settings(manifest),
            length=length,
            findings=findings,
            with_audit=with_audit,
        )
        draft.write_text(page, encoding="utf-8")
    return findings


def _windows_section(release: Release, shown_length: int, gallery_size: int) -> dict[str, Any]:
    """All that comes from the largest ratio, whose anomalies include every other ratio's."""
    say("Counting labels and positions on land")
    land: dict[int, dict[str, Share]] = {}
    risk: dict[str, dict[str, Share]] = {}
    vessels: dict[int, int] = {}
    gallery: dict[str, list[Example]] = {}
    scores: dict[str, Floats] = {}
    distances = None
    for length in sorted(release.manifest.clean):
        clean = release.clean(length)
        vessels[length] = len(np.unique(clean.vessel))
        unaltered = Share.of(geo.on_land(clean.windows.lat, clean.windows.lon))
        land[length] = {"Source positions, before synthesis": unaltered}
        for config in census.nearest_configs(release.manifest, length, 100):
            split = census.every_window(release, config)
            land[length] |= census.on_land(config.anomaly, split)
            if config.anomaly == "a3":
                risk[config.name] = census.risk_levels(split)
            if length != shown_length:
                continue
            rows = _anomalous_rows(split)
            gallery[config.name] = examples(config.anomaly, split, rows[:gallery_size], clean)
            if len(rows):
                scores[config.anomaly] = split.plausibility[rows[:HEATMAP_ROWS]]
            if config.anomaly == "a3":
                distances = _distances(config, split)
    return {
        "vessels": vessels,
        "land": land,
        "risk": risk,
        "risk_bands": census.RISK_BANDS_NM,
        "distances": distances,
        "gallery": _drawn(gallery),
        "heatmaps": scores and _picture(charts.heatmaps(scores), "Plausibility scores by type"),
    }


def _sparsity_section(release: Release, length: int) -> dict[str, Any]:
    say("Ranking reports by sparsity")
    configs = census.nearest_configs(release.manifest, length, PAPER_PERCENT)
    found = {config.anomaly: sparsity.sparsity(release, config.name) for config in configs}
    rankings = {str(anomaly): ranking for anomaly, ranking in found.items() if ranking}
    return {
        "sparsity": sparsity,
        "sparsity_configs": configs,
        "rankings": rankings,
        "pca": rankings
        and _picture(charts.principal_components(rankings), "The sparsest and labelled reports"),
        "recall": rankings and _picture(charts.recall(rankings), "Recall of the sparsest reports"),
    }


def _anomalous_rows(split: Split) -> Ints:
    """In a random order: a gallery that was chosen for its looks would prove nothing."""
    rows = sparsity.sample(split, len(split.labels))
    return rows[split.labels[rows].any(axis=1)]


def _distances(config: Config, split: Split) -> _Picture:
    anomalous = np.asarray(split.labels.any(axis=1))
    figure = charts.passing_distances(split.table["dcpa_nm"].to_numpy(), anomalous)
    return _picture(figure, f"Passing distances in {config.name}")


def _drawn(gallery: dict[str, list[Example]]) -> dict[str, list[_Picture]]:
    pictures: dict[str, list[_Picture]] = {name: [] for name in gallery}
    with progress("Drawing the gallery", sum(map(len, gallery.values()))) as advance:
        for name, chosen in gallery.items():
            for example in chosen:
                description = f"Window {example.id}: {example.summary}"
                pictures[name].append(_picture(charts.window(example), description))
                advance(1)
    return pictures


def _picture(figure: Figure, description: str) -> _Picture:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return _Picture(f"data:image/png;base64,{encoded}", description)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("maritad_bench.analysis"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,}".format
    environment.globals["share"] = Share
    return environment.get_template("report.html.j2")
