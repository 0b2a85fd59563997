"""Made-up traffic with known answers, and detectors that are simple enough to check by hand."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2024-05-01", tz="UTC")


def at(minutes):
    return START + pd.Timedelta(minutes=minutes)


def ship(vessel, sog, lat=40.0, lon=-50.0, course=0.0, kind=70, every=2, start=0):
    """A report every few minutes at these speeds, on one course."""
    sog = np.asarray(sog, float)
    nm = np.r_[0, np.cumsum((sog[1:] + sog[:-1]) / 2)] * every / 60
    east = nm * np.sin(np.radians(course)) / np.cos(np.radians(lat))
    return pd.DataFrame(
        {
            "mmsi": str(vessel),
            "time": START + pd.to_timedelta(start + every * np.arange(len(sog)), unit="min"),
            "lat": lat + nm * np.cos(np.radians(course)) / 60,
            "lon": (lon + east / 60 + 180) % 360 - 180,
            "sog": sog,
            "cog": course,
            "vessel_type": kind,
        }
    )


def fleet(ships=10, reports=120, noise=0.1, first=211_000_000, seed=0, **how):
    """Ships at about 12 kn, each half a degree from the next."""
    speeds = 12 + np.random.default_rng(seed).normal(0, noise, (ships, reports))
    return pd.concat(
        [ship(first + n, sog.round(1), lon=-60 + n / 2, **how) for n, sog in enumerate(speeds)]
    )


class Jump:
    def fit(self, windows):
        pass

    def score(self, windows):
        return np.abs(np.diff(windows.sog, axis=1, prepend=windows.sog[:, :1]))


class Speed(Jump):
    def score(self, windows):
        return windows.sog


class OneLength(Jump):
    """Like a neural model, it takes only the length of its fit, which also sets its scale."""

    def fit(self, windows):
        self.length = windows.shape[1]

    def score(self, windows):
        assert windows.shape[1] == self.length
        return super().score(windows) * self.length + self.length


class Near(Jump):
    needs_pairs = True

    def score(self, windows):
        return -windows.features("relative")[..., 0]


class Taught(Jump):
    supervised = True

    def fit(self, windows, labels):
        assert labels.shape == windows.shape and labels.any()


class Stranger(Jump):
    """1 on any meridian that it was not fitted on, and the ship's speed after the decimal point."""

    def fit(self, windows):
        self.seen = np.unique(windows.lon)

    def score(self, windows):
        return ~np.isin(windows.lon, self.seen) + windows.sog / 100
