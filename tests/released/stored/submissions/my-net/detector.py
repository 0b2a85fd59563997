"""A starting point: flags the hours where a ship is not where its speed and course put it."""

import numpy as np

from maritad_bench import Windows, geo


class Detector:
    def fit(self, windows: Windows) -> None:
        """Learn from anomaly-free windows."""
        values = features(windows)
        self.mean, self.scale = values.mean(axis=(0, 1)), values.std(axis=(0, 1)) + 1e-9

    def score(self, windows: Windows) -> np.ndarray:
        """(N, T): higher is more anomalous."""
        return ((features(windows) - self.mean) / self.scale).max(axis=-1)


def features(windows: Windows) -> np.ndarray:
    """(N, T, C), each larger when something is amiss."""
    position, velocity = windows.position, windows.velocity_kn
    sailed_nm = geo.offset_nm(position[:, :-1], position[:, 1:])
    reported_nm = (velocity[:, :-1] + velocity[:, 1:]) / 2 * windows.step_hours
    miss_nm = np.pad(geo.length(sailed_nm - reported_nm), [(0, 0), (1, 0)], mode="edge")
    columns = [np.log(miss_nm + 0.01)]
    if windows.partner is not None:
        columns.append(-np.log(geo.distance_nm(position, windows.partner.position) + 0.01))
    return np.stack(columns, axis=-1)
