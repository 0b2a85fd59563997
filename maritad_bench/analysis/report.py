"""The paper's analyses, computed on one release, as a single HTML page."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.figure import Figure

from maritad_bench import geo
from maritad_bench.analysis import census, charts, palette, sparsity
from maritad_bench.analysis.audit import AuditFinding, audit
from maritad_bench.analysis.census import Share
from maritad_bench.analysis.example import examples
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Ints
from maritad_bench.release.card import REPORT, scorer_settings, summary
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.support.files import replacing
from maritad_bench.support.progress import progress
from maritad_bench.synthesis.approach import RISK_LEVELS
from maritad_bench.windows import CleanWindows

GALLERY_SIZE = 6
HEATMAP_ROWS = 100
PAPER_PERCENT = 5


@dataclass(frozen=True)
class _Picture:
    source: str
    caption: str
    note: str = ""


@dataclass
class _Content:
    """What the page shows. The outer keys are window lengths or configs."""

    vessels: dict[int, int] = field(default_factory=dict)
    land: dict[int, dict[str, Share]] = field(default_factory=dict)
    risk: dict[str, dict[str, Share]] = field(default_factory=dict)
    gallery: dict[str, list[_Picture]] = field(default_factory=dict)
    rankings: dict[str, sparsity.Sparsity | None] = field(default_factory=dict)
    heatmaps: list[_Picture] = field(default_factory=list)
    distances: list[_Picture] = field(default_factory=list)
    components: list[_Picture] = field(default_factory=list)
    recalls: list[_Picture] = field(default_factory=list)


def write_report(
    release: Release, out: Path, *, gallery_size: int = GALLERY_SIZE, with_audit: bool = True
) -> list[AuditFinding]:
    """Write the page, and return the audit's findings, which it shows whether or not they pass."""
    if out.is_dir():
        raise MaritadError(f"{out} is a folder. Give --out a file's name, such as {out / REPORT}.")
    manifest = release.manifest
    length = manifest.configs[manifest.default_config].length
    with replacing(out) as draft:
        # A place that cannot be written to fails now, and not after the work.
        draft.touch()
        content = _content(release, length, gallery_size)
        findings = audit(release) if with_audit else []
        page = _template().render(
            vars(content),
            manifest=manifest,
            scorer=scorer_settings(manifest),
            real=release.recipe.real,
            flaws=release.recipe.flaws(),
            summary=partial(summary, release.recipe),
            length=length,
            findings=findings,
            with_audit=with_audit,
        )
        draft.write_text(page, encoding="utf-8")
    return findings


def _content(release: Release, shown_length: int, gallery_size: int) -> _Content:
    """Counts and pictures come from the largest ratio, whose anomalies include every other's."""
    manifest, content = release.manifest, _Content()
    families = {
        size: census.nearest_configs(manifest, size, 100) for size in sorted(manifest.clean)
    }
    compared = census.nearest_configs(manifest, shown_length, PAPER_PERCENT)
    with progress("Counting and drawing", sum(map(len, families.values()))) as advance:
        for length, by_type in families.items():
            clean = release.clean(length)
            content.vessels[length] = len(np.unique(clean.vessel))
            unaltered = Share.of(geo.on_land(clean.windows.lat, clean.windows.lon))
            content.land[length] = {"Source positions, before synthesis": unaltered}
            for anomaly, configs in by_type.items():
                names = census.own_splits(release.config(configs[0]))
                splits = {c: {name: release.split(c, name) for name in names} for c in configs}
                _count(content, release.config(configs[0]), splits)
                if length == shown_length:
                    content.gallery[configs[0]] = _gallery(release, splits, clean, gallery_size)
                    _draw_distributions(content, configs[0], list(splits[configs[0]].values()))
                    _compare_with_sparsity(content, release, compared[anomaly][0])
                advance(1)
    return content


def _count(content: _Content, config: Config, splits: dict[str, dict[str, Split]]) -> None:
    def total(count: Callable[[Split], dict[str, Share]], *configs: str) -> dict[str, Share]:
        return census.summed([count(part) for name in configs for part in splits[name].values()])

    first = next(iter(splits))
    for name, share in total(census.on_land, *splits).items():
        content.land[config.length][f"{config.short}, {name}"] = share
    if config.paired:
        content.risk[first] = total(census.risk_levels, first)


def _gallery(
    release: Release, splits: dict[str, dict[str, Split]], clean: CleanWindows, size: int
) -> list[_Picture]:
    """A type's configs in turn, each with another window. Training vessels come last."""
    pools = {
        config: [(name, row) for name in reversed(parts) for row in _anomalous_rows(parts[name])]
        for config, parts in splits.items()
    }
    pictures = []
    for place in range(min(size, *map(len, pools.values()))):
        config = list(pools)[place % len(pools)]
        name, row = pools[config][place]
        (example,) = examples(release, config, name, splits[config][name], np.array([row]), clean)
        pictures.append(
            _picture(charts.window(example), example.summary, f"{config}, {example.id}")
        )
    return pictures


def _draw_distributions(content: _Content, config: str, parts: list[Split]) -> None:
    scores = np.concatenate([part.plausibility[_anomalous_rows(part)] for part in parts])
    if not np.isnan(scores).all():
        content.heatmaps.append(_picture(charts.heatmap(scores[:HEATMAP_ROWS]), config))
    if parts[0].windows.partner is not None:
        dcpa_nm = np.concatenate([part.table["dcpa_nm"].to_numpy() for part in parts])
        anomalous = np.concatenate([part.labels.any(axis=1) for part in parts])
        content.distances.append(_picture(charts.passing_distances(dcpa_nm, anomalous), config))


def _compare_with_sparsity(content: _Content, release: Release, name: str) -> None:
    config = release.config(name)
    # What is labelled ahead of its time is not in the reports, rare or not.
    if config.lead_hours:
        return
    ranking = content.rankings[name] = sparsity.sparsity(release, name)
    if ranking:
        in_common = f"{ranking.overlap_percent:.1f} % in common"
        papers = sparsity.PAPER_RECALL_PERCENT.get(config.anomaly)
        content.components.append(_picture(charts.principal_components(ranking), name, in_common))
        content.recalls.append(_picture(charts.recall(ranking, papers), name))


def _anomalous_rows(split: Split) -> Ints:
    """In a random order: a gallery that was chosen for its looks would prove nothing."""
    rows = sparsity.sample(split, len(split.labels))
    return rows[split.labels[rows].any(axis=1)]


def _picture(figure: Figure, caption: str, note: str = "") -> _Picture:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=120, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return _Picture(f"data:image/png;base64,{encoded}", caption, note)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("maritad_bench.analysis"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,}".format
    environment.globals |= {
        "share": Share,
        "palette": palette,
        "own_splits": census.own_splits,
        "risk_levels": RISK_LEVELS,
        "sparsity": sparsity,
    }
    return environment.get_template("report.html.j2")
