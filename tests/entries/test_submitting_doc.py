"""The only tests that use a package index: they install the entries' pins with the real pip."""

import re
import shlex
import shutil
from importlib.util import find_spec

from maritad_bench.board.entrants import read_board
from maritad_bench.entries.grading import LIMITS, TOTAL_SECONDS
from maritad_bench.entries.secret_seed import LEAST_GAP, STANDARD_ERRORS
from maritad_bench.harness.results import read_result
from tests.entries.entries import linux_only
from tests.support import ROOT, maritad, refusal

DOC = (ROOT / "docs/submitting.md").read_text("utf-8")
TERMS = (ROOT / "docs/grading.md").read_text("utf-8")

pytestmark = linux_only


def test_the_documented_commands_rank_a_new_entry_and_the_example(tmp_path, demo_release):
    shutil.copytree(demo_release, tmp_path / "maritad-demo")
    shutil.copytree(ROOT / "submissions/kalman-smoother", tmp_path / "submissions/kalman-smoother")
    variables = {"MARITAD_CACHE": str(tmp_path / "cache"), "MARITAD_SECRET_SEED": "for the docs"}
    for block in re.findall(r"```sh\n(.*?)```", DOC, re.DOTALL):
        for line in block.splitlines():
            done = maritad(*shlex.split(line)[1:], cwd=tmp_path, env=variables)
            assert "for the docs" not in done.stdout + done.stderr

    assert [entrant.name for entrant in read_board(tmp_path / "graded/demo").ranked] == [
        "Kalman smoother",
        "my-net",
    ]
    example = read_result(tmp_path / "graded/demo/kalman-smoother.json")
    assert len(example.finished()) == 24 * 3
    assert example.command == "maritad grade submissions/kalman-smoother --data maritad-demo"
    assert example.versions["simdkalman"] == "1.0.4" and find_spec("simdkalman") is None
    common = [row for row in example.results if example.data.attributes[row.config].percent == 10]
    assert len(common) == 18 and all(row.auprc > 2 * row.prevalence for row in common)


def test_a_failed_entry_exits_non_zero_and_leaves_its_reason(tmp_path, demo_release):
    maritad("new", "my-net", cwd=tmp_path)
    (tmp_path / "submissions/my-net/requirements.txt").write_text("numpy==2.0.999")
    variables = {"MARITAD_CACHE": str(tmp_path / "cache"), "PIP_NO_INDEX": "1"}
    message = refusal(
        "grade", "submissions/my-net", "--data", demo_release, cwd=tmp_path, env=variables
    )
    assert "pip could not install" in message and "numpy==2.0.999" in message
    (entrant,) = read_board(tmp_path / "graded/demo").entrants
    assert not (tmp_path / "leaderboard").exists()
    assert entrant.unranked.status == "failed" and "numpy==2.0.999" in entrant.unranked.reason


def test_the_stated_terms_are_the_real_ones():
    for term in (
        f"| One fit | {LIMITS.fit_seconds:g} s |",
        f"| Scoring one split | {LIMITS.score_seconds:g} s |",
        f"| Memory of one fit | {LIMITS.memory_gib:g} GiB |",
        f"| The whole grading, on one release | {TOTAL_SECONDS} s (5 hours) |",
        f"{STANDARD_ERRORS} standard errors, and by more than {100 * LEAST_GAP:g} AUPRC point",
    ):
        assert term in " ".join(TERMS.split())
