"""Draw the picture of docs/llm-scoring.md: `python scripts/picture_scores.py DEMO`."""

import shutil
import sys
import tempfile
from pathlib import Path

from draw_anomalies import IMAGES, simulated

from maritad_bench.analysis.scorer_study import StudyPlan, named_scorers, run_study
from maritad_bench.analysis.scorer_study_output import write_study

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scorers, out = named_scorers(["kinematic"], []), Path(folder)
        write_study(run_study(simulated(sys.argv[1]), scorers, StudyPlan(windows=100), out), out)
        shutil.copy(out / "scores.png", IMAGES)
