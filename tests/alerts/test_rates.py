"""The rate of a score, against a slow count of the runs above it."""

import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maritad_bench.alerts.records import RowsOnDisk, records
from maritad_bench.alerts.scan import rates_of
from maritad_bench.alerts.scoring import SCORE


@given(st.lists(st.lists(st.integers(0, 8), min_size=1, max_size=15), min_size=1, max_size=4))
def test_a_rate_is_the_most_alerts_at_that_threshold_or_a_higher_one(tracks):
    def alerts(threshold):
        return sum(up for track in tracks for up, _ in groupby(s >= threshold for s in track))

    with tempfile.TemporaryDirectory() as scratch:
        scores = RowsOnDisk(Path(scratch), SCORE)
        for track in tracks:
            scores.add(records(SCORE, len(track), score=track, before=[-np.inf, *track[:-1]]))
        scale = rates_of(scores, pd.DataFrame({"vessel_type": [0], "days": [50.0]})).fleet
    lowest, between = min(map(min, tracks)), np.arange(10) - 0.5
    expected = [
        2 * max(map(alerts, between[between >= s])) if s > lowest else np.inf for s in between
    ]
    assert scale.rate(between).tolist() == pytest.approx(expected)
    every = scale.rate(np.arange(-1, 10, 0.5))
    assert (every[1:] <= every[:-1]).all()
