import numpy as np


class Detector:
    def __init__(self, power=1):
        self.power = power

    def fit(self, windows):
        self.scale = np.abs(windows.leg_residuals).mean(axis=(0, 1))

    def score(self, windows):
        legs = ((np.abs(windows.leg_residuals) / self.scale) ** self.power).sum(axis=-1)
        return np.pad(legs, [(0, 0), (1, 0)], mode="edge")
