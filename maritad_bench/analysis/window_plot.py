"""`mb.plot`: one window on a map, beside its speed, course and scores."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from maritad_bench.analysis import timelines
from maritad_bench.analysis.example import Example, examples
from maritad_bench.analysis.given_scores import Kept, Scores, read_given
from maritad_bench.analysis.track_map import draw_map
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.release.load import Location, Release, Split, open_release

SIZE_INCHES = (11.0, 5.6)

# `train` is left out: its windows are those of `train_labeled`, without the anomalies.
_SEARCHED = ("test", "validation", "train_labeled")


def plot(
    config: str,
    id: str,
    data: Location = "maritad",
    *,
    revision: str | None = None,
    split: str | None = None,
    scores: Scores | None = None,
    threshold: float | None = None,
    seed: int | None = None,
) -> Figure:
    """Draw the window `id` of a config, and return the Matplotlib figure.

    `scores` are a detector's: a file that `keep_scores` wrote, a DataFrame of that form, `(T,)`
    for this window, or `(N, T)` for its whole split in the order of `load`. `seed` chooses among
    a file's seeds, and is by default the lowest.

    Labelled hours that score under `threshold` are marked as missed. With scores for the whole
    split, the default threshold flags as many hours as the split has labelled.
    """
    # Only here: the report draws on bare figures, and needs no window system.
    from matplotlib import pyplot

    release = open_release(data, revision)
    name, holder, row = _find(release, config, id, split)
    (example,) = examples(release, config, name, holder, np.array([row]))
    if scores is None and (threshold is not None or seed is not None):
        raise MaritadError("A threshold or a seed is for a detector's scores. Pass `scores` too.")
    own_scores = None
    if scores is not None:
        values = _of_split(read_given(scores, config, seed), holder, name, row)
        own_scores = values[row]
        threshold = _matching_threshold(values, holder) if threshold is None else threshold

    figure = pyplot.figure(figsize=SIZE_INCHES)
    simulated = " (simulated fleet)" if release.manifest.simulated else ""
    title = f"{config}{simulated}, {name}, {id}: {example.summary}"
    draw_window(figure, example, title, own_scores, threshold)
    return figure


def draw_window(
    figure: Figure,
    example: Example,
    title: str,
    scores: Floats | None = None,
    threshold: float | None = None,
) -> None:
    """The map on the left, and the timelines on the right."""
    drawings = timelines.motion_of(example)
    if not np.isnan(example.plausibility).all():
        drawings.append(timelines.draw_plausibility)
    if scores is not None:
        drawings.append(partial(timelines.draw_scores, scores=scores, cutoff=threshold))
    margins: dict[str, Any] = {"top": 0.87, "bottom": 0.1}
    draw_map(figure.add_subplot(figure.add_gridspec(left=0.07, right=0.47, **margins)[0]), example)
    timelines.draw_stack(figure, example, drawings, left=0.56, right=0.985, **margins)
    figure.suptitle(title, x=0.07, ha="left", parse_math=False)
    figure.legend(
        loc="upper left",
        bbox_to_anchor=(0.06, 0.945),
        ncols=11,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.4,
    )


def _find(release: Release, config: str, id: str, split: str | None) -> tuple[str, Split, int]:
    """The split that holds a window, by name and loaded, and the window's row in it."""
    for name in _SEARCHED if split is None else [split]:
        holder = release.split(config, name)
        rows = np.flatnonzero(holder.id == str(id))
        if len(rows):
            return name, holder, int(rows[0])
    where = config if split is None else f"the {split} split of {config}"
    raise MaritadError(
        f"There is no window {str(id)!r} in {where}. An id is 16 hexadecimal digits; "
        f"mb.load({config!r}).id lists those of the test split."
    )


def _of_split(given: Kept | Floats, split: Split, name: str, row: int) -> Floats:
    """(N, T): NaN where no score was given, which is in no scored hour of `row`."""
    count, length = split.labels.shape
    if isinstance(given, Kept):
        values = given.of(split)
        if np.isnan(values[row, split.scored[row]]).any():
            raise MaritadError(
                f"{given.name} lacks scores for window {split.id[row]} of {given.config}, which is "
                f"in the {name} split. Were its scores made on this release, and for this split?"
            )
        return values
    if given.shape == (count, length):
        return given
    if given.shape in ((length,), (1, length)):
        return np.where(np.arange(count)[:, None] == row, given, np.nan)
    raise MaritadError(
        f"`scores` has shape {given.shape}; expected ({length},) for this window, or "
        f"({count}, {length}) for the {name} split that holds it."
    )


def _matching_threshold(values: Floats, split: Split) -> float | None:
    """The score that as many hours reach as are labelled, if the whole split has scores."""
    counted, labelled = values[split.scored], int(split.labels.sum())
    if not labelled or np.isnan(counted).any():
        return None
    return float(np.sort(counted)[-labelled])
