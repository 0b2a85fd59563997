"""From a recipe and its source files to a release on disk."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import pyarrow as pa

from maritad_bench import __version__, geo
from maritad_bench.ais.read import other_windows, read_windows
from maritad_bench.ais.water import SailedWater
from maritad_bench.errors import MaritadError
from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.scorer import Scorer
from maritad_bench.release import fingerprint
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.advice import advised, trial_of
from maritad_bench.release.building.event_log import LoggedRows
from maritad_bench.release.building.parts import clean_table, write_part
from maritad_bench.release.building.plan import Material, SplitFile
from maritad_bench.release.building.shortage import Shortage
from maritad_bench.release.card import write_card
from maritad_bench.release.folder import replacing_release
from maritad_bench.release.labels import extras_needed, materials, planned_configs, row_makers
from maritad_bench.release.manifest import MANIFEST, Config, Manifest, Part, Source
from maritad_bench.release.real import NO_EVENTS
from maritad_bench.release.recipe import Recipe
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import say

# Each writer holds a whole table, so more of them cost memory and gain little.
_MOST_WRITERS, _WINDOWS_BEING_WRITTEN = 4, 600_000


def build(
    recipe: Recipe,
    out: Path,
    sources: Sequence[str | Path] = (),
    scores: Path | None = None,
    workers: int | None = None,
    ray: str | None = None,
    recipe_folder: Path = Path(),
) -> Manifest:
    """Write the release to `out`. `scores` is a score store to replay in place of an LLM, and
    `recipe_folder` the first place to look for the recipe's log of events."""
    if recipe.source.kind != "simulated":
        geo.require_coastline("Building from real tracks")
    out = Path(out).expanduser().resolve()
    store = out.with_name(f".{out.name}.scores")
    with (
        replacing_release(out) as draft,
        closing(open_scorer(recipe.scorer, store=store, replay=scores)) as scorer,
    ):
        log = None
        if recipe.real and recipe.real.events:
            log = LoggedRows.read(recipe.real.events, recipe.source.kind, sources, recipe_folder)
            sources = log.other_sources(sources) if recipe.source.kind == "files" else sources
        # The search for a better recipe knows only labels that it can make itself.
        asked = recipe.source, recipe.windows, sources
        trial, extras = None if recipe.real else trial_of(recipe), extras_needed(recipe)
        read = read_windows(*asked, workers=workers, ray=ray, trial=trial, extras=extras)
        source = Source(
            name=recipe.source.name, files=read.files, counts=read.counts, caveats=read.caveats
        )
        log = log and log.among(read.vessels)
        made_of = materials(
            recipe, read.windows, read.water.land, log.table() if log else NO_EVENTS
        )
        if log and (real := made_of[0].real):
            source.files[log.path.name] = sha256(log.path)
            made_of[0].counts.update(log.say_what_was_placed(real))
        try:
            return write_release(draft, made_of, source, scorer, workers, read.water)
        except Shortage as shortage:
            if trial is None:
                raise
            recut = partial(other_windows, *asked, trial, workers=workers, ray=ray, extras=extras)
            message = advised(shortage, recipe, read, recut)
            raise MaritadError(message) from shortage


def write_release(
    folder: Path,
    made_of: Sequence[Material],
    source: Source,
    scorer: Scorer,
    workers: int | None = None,
    water: SailedWater | None = None,
    plan: Mapping[str, Attributes] | None = None,
) -> Manifest:
    """Make the recipe's configs, or those of `plan`, in an empty folder."""
    recipe, real = made_of[0].recipe, made_of[0].real
    plan = plan or planned_configs(recipe)
    makers = {material: row_makers(material, plan) for material in made_of}
    every_maker = [maker for of_length in makers.values() for maker in of_length]
    scorer.expect([request for maker in every_maker for request in maker.first_requests()])
    margins: dict[int, Part] = {}
    room = max(_WINDOWS_BEING_WRITTEN // max(len(each.clean) for each in made_of), 1)
    # Files are written while the next type is synthesised.
    with ThreadPoolExecutor(min(workers or os.cpu_count() or 1, _MOST_WRITERS, room)) as threads:
        writer = _BackgroundWriter(folder, threads)
        for material in made_of:
            length, windows = material.length, material.clean
            work = "Placing labels" if real else "Injecting anomalies"
            say(f"{work} at T={length}, among {len(windows):,} windows")
            margins[length] = write_part(folder, f"clean/t{length}.parquet", clean_table(windows))
            for maker in makers[material]:
                for files in maker.files(scorer):
                    writer.start(files)
        by_name = writer.finish(plan, recipe.windows.step_hours)
    scorer.save(folder)
    sailed = write_part(folder, "clean/water.parquet", water.table()) if water else None
    events = write_part(folder, "clean/events.parquet", real.events) if real else None
    manifest = Manifest(
        built_with=__version__,
        name=recipe.name,
        fingerprint=fingerprint.of_release(by_name, margins, sailed, events),
        simulated=recipe.source.kind == "simulated",
        seed=recipe.seed,
        step_hours=recipe.windows.step_hours,
        recipe=recipe.as_table(),
        source=source,
        scorer=scorer.describe(),
        counts={material.length: dict(material.counts) for material in made_of},
        clean=margins,
        water=sailed,
        events=events,
        configs=by_name,
        attachments=_attachments(folder),
    )
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")
    write_card(folder, manifest)
    return manifest


def _attachments(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.glob("scores/**/*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256(path) for path in files}


class _BackgroundWriter:
    def __init__(self, folder: Path, threads: Executor) -> None:
        self._folder, self._threads = folder, threads
        self._files: dict[str, Future[Part]] = {}
        self._configs: dict[str, dict[str, Future[Part]]] = {}

    def start(self, files: Iterable[SplitFile]) -> None:
        # Waiting for the last lot bounds the memory, and a full disk is noticed early.
        for written in self._files.values():
            written.result()
        for file in files:
            if file.path not in self._files:
                self._files[file.path] = self._threads.submit(self._write, file)
            self._configs.setdefault(file.config, {})[file.split] = self._files[file.path]

    def finish(self, plan: Mapping[str, Attributes], step_hours: float) -> dict[str, Config]:
        """Wait for every file."""
        configs = {}
        for name, attributes in plan.items():
            splits = {split: job.result() for split, job in self._configs[name].items()}
            digest = fingerprint.of_config(splits, step_hours, attributes)
            configs[name] = Config(name=name, fingerprint=digest, splits=splits, **dict(attributes))
        return configs

    def _write(self, file: SplitFile) -> Part:
        part = write_part(self._folder, file.path, file.table())
        if file.ahead is not None:
            side = "ahead/" + file.path.removeprefix("data/")
            part.ahead = write_part(self._folder, side, file.ahead())
        # Arrow would keep what it has freed, for each thread, while NumPy asks for more.
        pa.default_memory_pool().release_unused()
        return part
