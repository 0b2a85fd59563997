"""The words and figures that the Markdown board, the page and the terminal share."""

from collections.abc import Callable
from typing import NamedTuple

from maritad_bench.board.curves import sized_types
from maritad_bench.board.entrants import (
    OFFICIAL_SEEDS,
    SELF_REPORTED,
    Board,
    has_real_labels,
    one_line,
    seeds_text,
)
from maritad_bench.board.ranking import Place
from maritad_bench.board.scores import Score
from maritad_bench.harness.results import RECALL_RULE, Data, Metric
from maritad_bench.support.wording import first_few

TITLE = "MariTAD leaderboard"
# The second line of both files. A file without it is someone else's, and is never replaced.
STAMP = "<!-- Written by `maritad leaderboard` from the result files. Do not edit. -->"
_SYNTHETIC = (
    "The labels are synthetic: anomalies are made by equation, and none is a real incident."
)
_REAL = (
    "The labels are recorded events, and none was injected. They cannot be drawn again under a "
    "secret seed, so an entry could memorise them and grading would not tell."
)
OLD_RECALL = (
    "Recall at 1 % follows the old rule of MariTAD 0.2.0 here, which set its threshold on all "
    "normal steps, those beside an anomaly too."
)
PAPER = "https://arxiv.org/abs/2606.29721"
NOTHING = "\N{EN DASH}"
TIE = "≈"


class Wording(NamedTuple):
    short: str
    title: str

    @property
    def heading(self) -> str:
        """The title, after the paper's code for the type if it has one."""
        return f"{self.short}: {self.title}" if self.short[1:].isdigit() else self.title


METRICS: dict[Metric, str] = {
    "auprc": "AUPRC",
    "auroc": "AUROC",
    "best_f1": "Best F1 (oracle)",
    "f1": "F1",
    "recall_at_1pct": "Recall at 1 %",
}
_REMARKS = {
    "needs pairs": "it runs on pairs of ships alone. It is ranked on those types, and not overall.",
    "not graded": "it is neither built in, nor run through `maritad grade`.",
    SELF_REPORTED: "its scores came from a file, and MariTAD did not run the detector.",
}


def facts(board: Board) -> dict[str, str]:
    data = board.data
    return {
        "NPZ set" if data.kind == "npz" else "Release": one_line(data.name)
        + " (simulated)" * data.simulated,
        "Scorer": one_line(data.scorer or "not recorded"),
        "Configs": str(len(data.configs)),
        "Seeds": ", ".join(map(str, board.seeds)) or "none",
        "Fingerprint": one_line(data.fingerprint),
    }


def types(data: Data) -> dict[str, Wording]:
    """By type, in display order. A result's maker wrote these words, so they need escaping."""
    stated = {name: data.attributes[own[0]] for name, own in data.configs_by_anomaly().items()}
    return {name: Wording(one_line(it.short), one_line(it.title)) for name, it in stated.items()}


def labels(board: Board) -> str:
    return _REAL if has_real_labels(board.data) else _SYNTHETIC


def metrics(board: Board) -> dict[Metric, str]:
    is_old = board.recall_rule != RECALL_RULE
    return METRICS | {"recall_at_1pct": METRICS["recall_at_1pct"] + " (old rule)" * is_old}


def recall_rule(board: Board) -> str | None:
    """What a reader must know if any result on the board has its recall under the old rule."""
    is_old = board.recall_rule != RECALL_RULE
    said = [OLD_RECALL] * is_old
    if odd := [each.name for each in board.ranked if each.result.recall_rule != board.recall_rule]:
        rule = "today's" if is_old else "the old"
        said.append(f"Recall is a dash for {first_few(odd)}, which ran under {rule} rule.")
    return " ".join([*said, "Skill and AUPRC do not depend on the rule."]) if said else None


def notes(board: Board) -> list[str]:
    said = []
    if board.data.name == "omtad-stress":
        said.append(
            "omtad-stress is superseded by omtad-stress-2. Its warnings see the future, and a "
            "repeated value gives its stops away, so do not cite the scores on those two."
        )
    if board.data.simulated:
        said.append("These tracks are simulated. The scores say nothing about real ships.")
    if board.data.kind == "npz":
        said.append("This is an NPZ set, not a release. Its scores compare with no other board.")
    if board.seeds not in (OFFICIAL_SEEDS, ()):
        said.append(
            f"Every entry is ranked on {seeds_text(board.seeds)}. "
            f"An official result has {seeds_text(OFFICIAL_SEEDS)}."
        )
    return said


def marks(*boards: Board) -> dict[str, str]:
    """What a reader needs before the tables: each heading or mark in them, and its meaning."""
    meanings = {
        "Skill": "the overall order. It is 0 at chance and 100 when perfect, and a doubling of "
        "AUPRC is worth the same anywhere. It is the mean over the types.",
        TIE: "tied with the entry ranked next above. The 95 % interval of their paired difference "
        "includes zero.",
        "at chance": "its interval includes chance, which for AUPRC is the share of anomalous "
        "points. Such entries share the last rank on that type with any below chance.",
    }
    if len(boards) > 1:
        meanings["Skill on another board"] = (
            "the same entry's overall skill there. The boards test different things, and no one "
            "order is the whole truth."
        )
    if any(sized_types(board.data) for board in boards):
        meanings["Size found"] = (
            "the size at which recall reaches one half, at 1 % false alarms, with its 95 % "
            "interval. Smaller is better."
        )
    used = {remark for board in boards for each in board.entrants for remark in each.remarks}
    return meanings | {remark: meaning for remark, meaning in _REMARKS.items() if remark in used}


def scoring_rules(board: Board) -> list[str]:
    bootstrap = board.entrants[0].result.bootstrap
    return [
        "Scores are point-wise, on the test split, in percent. Each type is ranked by its mean "
        "AUPRC over configs and seeds.",
        "A type's skill is 100 \N{MULTIPLICATION SIGN} ln(AUPRC / chance) / ln(1 / chance), and "
        "never below 0. It does not depend on who else is on the board.",
        f"Intervals hold 95 % of {bootstrap.resamples} bootstrap resamples of the test "
        f"{bootstrap.unit}s. They leave out the spread between seeds.",
        "Best F1 picks its threshold on the test labels. F1 takes it from the validation split, "
        "and so does recall at 1 %, whose threshold flags 1 % of the steps of the windows there "
        "that have no label.",
        "Supervised detectors train on labelled anomalies, and have their own track. An entry that "
        "makes its own training anomalies with the benchmark's equations belongs on the "
        "supervised track.",
        "CPU is the processor time to fit and score under one seed, on whichever machine ran the "
        "entry.",
    ]


def percent(fraction: float | None) -> str:
    return NOTHING if fraction is None else f"{100 * fraction:.2f}"


def points(skill: float | None) -> str:
    return NOTHING if skill is None else f"{skill:.1f}"


def interval(score: Score, worded: Callable[[float], str] = percent) -> str:
    return "\N{EN DASH}".join(map(worded, score.interval))


def rank(place: Place, tie: str = TIE) -> str:
    return f"{place.rank}{tie * place.tied_above}"


def placed(place: Place | None, tie: str = TIE) -> str:
    """A score with its rank, or with the reason that it has the last."""
    if place is None:
        return NOTHING
    return f"{percent(place.score.value)} ({place.verdict or rank(place, tie)})"


def cpu_time(seconds: float | None) -> str:
    if seconds is None:
        return NOTHING
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    if seconds >= 90:
        return f"{seconds / 60:.1f} min"
    return f"{seconds:.{1 if seconds < 10 else 0}f} s"
