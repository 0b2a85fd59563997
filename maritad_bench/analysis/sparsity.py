"""Whether rare reports are the anomalous ones: the paper's comparison with sparsity."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.release.load import Release, Split
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Windows

NEIGHBOUR = 10
REFERENCE_WINDOWS = 2_000
SCORED_WINDOWS = 10_000
PERCENTS = tuple(range(5, 55, 5))

# Hwang et al. (2026), the table of recall under sparsity-based selection, at a ratio of 5 %.
PAPER_RECALL_PERCENT = {
    "a1": (3.31, 6.01, 8.89, 13.23, 18.36, 23.84, 28.71, 34.14, 38.74, 44.40),
    "a2": (22.96, 47.82, 69.78, 83.54, 91.33, 96.31, 98.48, 99.36, 99.80, 99.85),
    "a3": (4.42, 10.36, 16.57, 23.11, 31.12, 39.02, 46.81, 54.04, 60.06, 65.21),
}


@dataclass(frozen=True, eq=False)
class Sparsity:
    """M reports, the sparsest first: their first two principal components, and their labels."""

    components: Floats
    explained: Floats
    labelled: Bools

    @property
    def recall_percent(self) -> Floats:
        """For each of `PERCENTS`: the share of labelled reports among that many of the sparsest."""
        selected = np.array(PERCENTS) * len(self.labelled) // 100
        return 100 * np.searchsorted(np.flatnonzero(self.labelled), selected) / self.labelled.sum()

    @property
    def overlap_percent(self) -> float:
        """The recall of a selection with as many reports as are labelled."""
        return 100 * float(self.labelled[: self.labelled.sum()].mean())


def sparsity(release: Release, config: str) -> Sparsity | None:
    """Rank the test split's reports by distance from the training split's. None without labels."""
    train, test = release.split(config, "train"), release.split(config, "test")
    rows = sample(test, SCORED_WINDOWS)
    if not test.labels[rows].any():
        return None
    return ranked(
        train.windows[sample(train, REFERENCE_WINDOWS)], test.windows[rows], test.labels[rows] > 0
    )


def ranked(reference: Windows, scored: Windows, labelled: Bools) -> Sparsity:
    scaler = StandardScaler()
    known = scaler.fit_transform(_embedding(reference))
    points = scaler.transform(_embedding(scored))
    # Reports crowd into lanes, where splitting at midpoints searches far faster than at medians.
    tree = KDTree(known, leafsize=32, balanced_tree=False)
    distance, _ = tree.query(points, [min(NEIGHBOUR, len(known))], workers=-1)
    order = np.argsort(-distance[:, 0], kind="stable")
    pca = PCA(2).fit(points)
    labels = np.tile(labelled.ravel(), 1 if scored.partner is None else 2)
    return Sparsity(pca.transform(points)[order], pca.explained_variance_ratio_, labels[order])


def sample(split: Split, most: int) -> Ints:
    """Rows chosen by their ids alone, so the choice is repeatable and blind to labels."""
    return np.argsort(Draws.of(0, split.id).uniform("report"))[:most]


def _embedding(windows: Windows) -> Floats:
    """(N * T, 7), and as in the paper, the partner's reports follow as rows of their own."""
    changes = np.abs([np.diff(windows.sog), geo.wrap_degrees(np.diff(windows.cog))])
    # The first report has no predecessor, and borrows the second's change.
    changes = np.moveaxis(np.concatenate([changes[..., :1], changes], axis=-1), 0, -1)
    own = np.concatenate([windows.features(), changes], axis=-1).reshape(-1, 7)
    return own if windows.partner is None else np.concatenate([own, _embedding(windows.partner)])
