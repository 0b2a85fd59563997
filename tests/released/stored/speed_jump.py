import numpy as np


class SpeedJump:
    def __init__(self, power=1.0):
        self.power = power

    def fit(self, windows):
        self.usual = np.abs(np.diff(windows.sog, axis=1)).mean()

    def score(self, windows):
        jump = np.abs(np.diff(windows.sog, axis=1, prepend=windows.sog[:, :1]))
        return (jump / self.usual) ** self.power
