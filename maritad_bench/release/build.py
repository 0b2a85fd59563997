"""From a recipe and its source files to a release on disk."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from maritad_bench import __version__
from maritad_bench.ais.read import read_windows
from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.scorer import ANOMALIES, Scorer
from maritad_bench.release import fingerprint
from maritad_bench.release.card import write_card
from maritad_bench.release.configs import ConfigWriter
from maritad_bench.release.folder import replacing_release
from maritad_bench.release.inject import Injector
from maritad_bench.release.manifest import MANIFEST, Manifest, Part, Source
from maritad_bench.release.parts import SplitTables, clean_table, write_part
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUPS, vessel_groups
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import say
from maritad_bench.windows import CleanWindows

# Each writer holds a whole table, so more of them cost memory and gain little.
_MOST_WRITERS = 4


def build(
    recipe: Recipe,
    out: Path,
    sources: Sequence[str | Path] = (),
    scores: Path | None = None,
    workers: int | None = None,
    ray: str | None = None,
) -> Manifest:
    """Write the release to `out`. `scores` is a score store to replay in place of an LLM."""
    out = Path(out).expanduser().resolve()
    store = out.with_name(f".{out.name}.scores")
    with (
        replacing_release(out) as draft,
        closing(open_scorer(recipe.scorer, store=store, replay=scores)) as scorer,
    ):
        read = read_windows(recipe.source, recipe.windows, sources, workers=workers, ray=ray)
        source = Source(
            name=recipe.source.name, files=read.files, counts=read.counts, caveats=read.caveats
        )
        return write_release(draft, recipe, read.windows, source, scorer, workers)


def write_release(
    folder: Path,
    recipe: Recipe,
    clean: Mapping[int, CleanWindows],
    source: Source,
    scorer: Scorer,
    workers: int | None = None,
) -> Manifest:
    """Synthesise every config from clean windows, into an empty folder."""
    groups = vessel_groups(clean, recipe.vessel_seed)
    injectors = {
        length: Injector(windows, groups[length], recipe.synthesis, recipe.seed)
        for length, windows in sorted(clean.items())
    }
    scorer.expect([request for each in injectors.values() for request in each.first_requests()])
    margins: dict[int, Part] = {}
    # Files are written while the next type is synthesised.
    with ThreadPoolExecutor(min(workers or os.cpu_count() or 1, _MOST_WRITERS)) as threads:
        writer = ConfigWriter(folder, recipe, threads)
        for length, injector in injectors.items():
            windows = clean[length]
            say(f"Injecting anomalies at T={length}, among {len(windows):,} windows")
            margins[length] = write_part(folder, f"clean/t{length}.parquet", clean_table(windows))
            for anomaly in ANOMALIES:
                anomalies = injector.inject(anomaly, scorer)
                by_group = [
                    SplitTables(windows, anomalies, groups[length] == group)
                    for group in range(len(GROUPS))
                ]
                writer.start(anomaly, length, by_group)
        by_name = writer.finish()
    scorer.save(folder)
    manifest = Manifest(
        built_with=__version__,
        name=recipe.name,
        fingerprint=fingerprint.of_release(by_name, margins),
        simulated=recipe.source.kind == "simulated",
        seed=recipe.seed,
        step_hours=recipe.windows.step_hours,
        recipe=recipe.as_table(),
        source=source,
        scorer=scorer.describe(),
        counts={length: injector.counts for length, injector in injectors.items()},
        clean=margins,
        configs=by_name,
        attachments=_attachments(folder),
    )
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")
    write_card(folder, manifest)
    return manifest


def _attachments(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.glob("scores/**/*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256(path) for path in files}
