"""The guide to adding an anomaly type, followed to the letter."""

import re
import textwrap

from typer.testing import CliRunner

from maritad_bench.cli.main import app
from maritad_bench.synthesis.table import TYPES
from tests.support import ROOT


def guides_block(language):
    guide = (ROOT / "docs/architecture.md").read_text().split("## Add an anomaly type")[1]
    return textwrap.dedent(re.search(rf"```{language}\n(.*?) *```", guide, re.DOTALL)[1])


def run(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_a_toy_type_goes_from_its_file_to_the_board(tmp_path, monkeypatch):
    module = {}
    exec(guides_block("python"), module)
    monkeypatch.setitem(TYPES, "fast-log", module["FAST_LOG"])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "toy.toml").write_text(guides_block("toml"))

    assert "Wrote 1 config" in run("build", "--recipe", "toy.toml", "--out", "toy")
    assert "SOG reads 3 kn too high" in (tmp_path / "toy/README.md").read_text()
    assert "follow their equations" in run("verify", "toy")
    assert "no shortcut" in run("audit", "toy")
    for detector in "constant", "dead-reckoning":
        out = f"results/{detector}.json"
        assert "fast-log" in run(
            "evaluate", detector, "--data", "toy", "--seeds", "0", "--out", out
        )
    run("leaderboard", "--results", "results", "--out", "board")
    board = (tmp_path / "board/README.md").read_text()
    assert "Speed too high" in board
    first, last = (board.index(f"| {name}") for name in ("dead-reckoning", "constant"))
    assert first < last
