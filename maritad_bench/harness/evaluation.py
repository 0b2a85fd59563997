"""`maritad evaluate` and `mb.evaluate` alike: a detector to run, or a table of scores to read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from maritad_bench.errors import MaritadError
from maritad_bench.harness import options, score_files
from maritad_bench.harness.results import Limits, Result, Row, Track
from maritad_bench.harness.run import open_dataset, run
from maritad_bench.harness.self_reported import score_table
from maritad_bench.release.load import Location
from maritad_bench.support.progress import say


@dataclass(frozen=True)
class Evaluation:
    """`rows` are those that were asked for: a resumed result can hold others too."""

    result: Result
    rows: list[Row]
    warnings: list[str]


def evaluate(
    detector: Any,
    data: Location,
    *,
    revision: str | None,
    configs: str | Sequence[str],
    seeds: int | str | Iterable[int] | None,
    settings: Mapping[str, Any] | None,
    split: str,
    track: str | None,
    out: Path | None,
    overwrite: bool,
    keep_scores: Path | None,
    debug: bool,
    workers: int,
    ray: str | None,
    limits: Limits,
) -> Evaluation:
    seeds = None if seeds is None else options.chosen_seeds(seeds)
    warnings: list[str] = []
    if score_files.names_scores(detector):
        if keep_scores or debug or workers != 1 or ray or limits != Limits():
            raise MaritadError(
                "A table of scores runs no detector. Leave out --keep-scores, --debug, --workers, "
                "--ray, --threads and the limits."
            )
        result = score_table(
            detector,
            open_dataset(data, revision),
            configs=configs,
            seeds=seeds,
            settings=settings,
            split=options.chosen_split(split),
            track=_chosen_track(track),
            out=out,
            overwrite=overwrite,
        )
    else:
        if track:
            raise MaritadError(
                "--track is for a table of scores. A class says `supervised = True` itself."
            )
        if debug:
            say("Debugging: the detector runs in this process, without limits. Nothing is written.")
            out, keep_scores, workers, ray = None, None, 1, None
        seeds = seeds or [0]
        result = run(
            detector,
            data,
            revision=revision,
            configs=configs,
            seeds=seeds,
            settings=settings,
            split=split,
            out=out,
            overwrite=overwrite,
            keep_scores=keep_scores,
            debug=debug,
            workers=workers,
            ray=ray,
            limits=limits,
            warn=warnings.append,
        )
    chosen = options.chosen_configs(configs, result.data.configs)
    rows = [
        row
        for row in result.results
        if row.config in chosen and row.seed in (seeds or result.seeds)
    ]
    return Evaluation(result, rows, warnings)


def _chosen_track(track: str | None) -> Track:
    if track not in (None, "unsupervised", "supervised"):
        raise MaritadError(f"The track is unsupervised or supervised; got {track!r}.")
    return "supervised" if track == "supervised" else "unsupervised"
