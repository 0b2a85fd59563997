"""`maritad build`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def build(
    recipe: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="omtad, omtad-stress-2, voyages, voyages-synthetic, omtad-qwen3, demo, "
            "demo-stress-2, custom or a TOML file. Default: omtad, or the recipe of the release "
            "that --scores names.",
        ),
    ] = None,
    source: Annotated[
        list[str] | None,
        Option(metavar="PATH", help="A file, folder or glob of AIS reports. May be repeated."),
    ] = None,
    scorer: Annotated[
        str | None, Option(metavar="NAME", help="kinematic, random, vllm or server.")
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The model, for vllm and server.")
    ] = None,
    scores: Annotated[
        Path | None, Option(help="Replay the LLM scores stored in this release or score store.")
    ] = None,
    seed: Annotated[int | None, Option(help="In place of the recipe's seed.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Default: ./maritad, or ./maritad-stress, -voyages or -real."),
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="Threads. Default: up to 8 cores.")] = None,
    ray: Annotated[
        str | None, Option(metavar="ADDRESS", help="Read the source on this Ray cluster.")
    ] = None,
) -> None:
    """Write a release: every config, its manifest and its card."""
    from maritad_bench.ais.resample import on_interpolation
    from maritad_bench.release.building.build import build as build_release
    from maritad_bench.release.lock import Lock, lock_beside, read_lock
    from maritad_bench.release.manifest import MANIFEST, read_manifest
    from maritad_bench.release.recipe import load_recipe, recipe_of, recipe_path
    from maritad_bench.support.progress import say

    lock: Lock | None
    folder = Path()
    if recipe is None and scores is not None and (scores / MANIFEST).is_file():
        replayed = read_manifest(scores / MANIFEST)
        chosen, lock = recipe_of(replayed.recipe, f"The recipe of {scores}"), Lock.of(replayed)
    else:
        path = recipe_path(recipe or "omtad")
        chosen, lock_file, folder = load_recipe(path), lock_beside(path), path.parent
        lock = read_lock(lock_file) if lock_file.exists() else None
    recipes_model = chosen.scorer.model
    chosen = chosen.overridden(scorer, model, seed)
    out = out or chosen.default_folder
    manifest = build_release(chosen, out, source or (), scores, workers, ray, folder)

    for note in [*manifest.source.caveats, *chosen.flaws()]:
        say(f"Note: {note}")
    tracks = "a simulated fleet" if manifest.simulated else manifest.source.name
    sizes = [f"{part.windows:,} at T={length}" for length, part in manifest.clean.items()]
    print(f"Wrote {len(manifest.configs)} configs to {out}, from {tracks}.")
    scored = "" if chosen.real else f" Scorer: {manifest.scorer['name']}."
    print(f"Windows: {', '.join(sizes)}.{scored} Seed: {manifest.seed}.")
    print(on_interpolation(manifest.source.counts))
    print(f"Fingerprint: {manifest.fingerprint}")
    if lock is None:
        return
    causes = lock.other_inputs(manifest)
    # A lock of version 1 does not record the model.
    if lock.model is None and model and recipes_model and model != recipes_model:
        causes.append(f"its model is {model}, not {recipes_model}")
    if manifest.fingerprint != lock.fingerprint and causes:
        print(f"This is not the locked {lock.name} release: {'; '.join(causes)}.")
    else:
        lock.require(manifest)
        print(f"It matches the {lock.name} lock.")
