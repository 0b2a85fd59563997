"""Who is on a board, and who may be ranked: the same data, configs, seeds and resamples."""

import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Final, Literal, NamedTuple
from urllib.parse import quote, urlsplit

from maritad_bench.board.scores import rows_of
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import RECALL_RULE, Data, RecallRule, Result, Track, read_result
from maritad_bench.support.wording import first_few

OFFICIAL_SEEDS = (0, 1, 2)
SELF_REPORTED = "self-reported"
_LONGEST_TEXT = 300
_RECALL: Final = "recall_at_1pct"


class Unranked(NamedTuple):
    status: Literal["flagged", "failed", "incomplete"]
    reason: str


@dataclass(frozen=True, eq=False)
class Entrant:
    """One result file. Its text is one printable line, still to be escaped for where it goes."""

    name: str
    path: Path
    result: Result
    unranked: Unranked | None

    @property
    def track(self) -> Track:
        return self.result.detector.track

    @property
    def command(self) -> str | None:
        return one_line(self.result.command or "") or None

    @property
    def authors(self) -> str:
        return one_line(", ".join(self.result.entry.authors)) if self.result.entry else ""

    @property
    def paper(self) -> str | None:
        return _web_link(self.result.entry.paper or "") if self.result.entry else None

    @property
    def description(self) -> str:
        detector, entry = self.result.detector, self.result.entry
        ours = _built_ins().get(detector.name) if detector.builtin else None
        return _shortened((entry and entry.description) or ours or detector.description or "")

    @property
    def remarks(self) -> list[str]:
        result = self.result
        remarks = ["needs pairs"] * result.detector.needs_pairs
        if result.self_reported:
            return [*remarks, SELF_REPORTED]
        vouched = result.detector.builtin or is_graded(result)
        return remarks + ["not graded"] * (not vouched)


@dataclass(frozen=True, eq=False)
class Board:
    """`seeds` are those that every ranked entrant has, and the only ones that count."""

    data: Data
    seeds: tuple[int, ...]
    entrants: list[Entrant]
    recall_rule: RecallRule = RECALL_RULE

    @property
    def ranked(self) -> list[Entrant]:
        return [entrant for entrant in self.entrants if entrant.unranked is None]

    def cpu_seconds(self, entrant: Entrant, configs: Sequence[str]) -> float | None:
        """To fit and score under one seed. `None` for scores that were made elsewhere."""
        result = entrant.result
        seconds = result.total_seconds(rows_of(result, configs, self.seeds), cpu=True)
        return None if result.self_reported else sum(seconds) / len(self.seeds)


def read_results(folder: Path) -> dict[Path, Result]:
    """Every result file in a folder; none if there is no such folder."""
    paths = sorted(path for path in folder.glob("*.json") if not path.name.startswith("."))
    return {path: read_result(path) for path in paths}


def read_board(folder: Path) -> Board:
    if folder.is_file():
        raise MaritadError(f"{folder} is a file. Name the folder that holds the result files.")
    results = read_results(folder)
    if not results:
        raise MaritadError(
            f"There are no result files in {folder}. Write one with "
            f"`maritad evaluate iforest --out {folder / 'iforest.json'}`."
        )
    return board_of(results)


def board_of(results: Mapping[Path, Result]) -> Board:
    """The board of one or more results, on the seeds that most were run with."""
    if tuned := [str(path) for path, result in results.items() if result.split != "test"]:
        raise MaritadError(
            f"No board takes a result that was scored on the validation split: {first_few(tuned)}. "
            "Move it elsewhere, and evaluate again without `--split validation`."
        )
    refuse_unpaired(results, "share a board")
    # A detector that needs pairs has no place among lone ships.
    results = {path: each for path, each in results.items() if each.applicable_configs} or results
    rule, results = under_one_recall_rule(results)
    seeds = _usual_seeds(results.values())
    names = distinct_names(results)
    entrants = [
        Entrant(names[path], path, result, _why_unranked(result, seeds))
        for path, result in results.items()
    ]
    entrants.sort(key=lambda entrant: entrant.name)
    return Board(entrants[0].result.data, seeds, entrants, rule)


def under_one_recall_rule(results: Mapping[Path, Result]) -> tuple[RecallRule, dict[Path, Result]]:
    """The rule that most recalls follow, and the results without any recall under another."""
    having = {
        path for path, each in results.items() for row in each.results if _RECALL in row.replicates
    }
    votes = Counter(results[path].recall_rule for path in having)
    rule = max([RECALL_RULE, *votes], key=votes.__getitem__)
    kept = dict(results)
    for path in having:
        if results[path].recall_rule != rule:
            kept[path] = results[path].model_copy(deep=True)
            for row in kept[path].results:
                row.recall_at_1pct = None
                row.replicates.pop(_RECALL, None)
    return rule, kept


def has_real_labels(data: Data) -> bool:
    return any(stated.labels == "real" for stated in data.attributes.values())


def is_graded(result: Result) -> bool:
    """Real labels have no check under a secret seed. Only a finished grading sets `confined`."""
    is_exempt = has_real_labels(result.data) and result.confined is not None
    return is_exempt or result.secret_seed is not None


def refuse_unpaired(results: Mapping[Path, Result], purpose: str) -> None:
    """Replicates form pairs only on the same data and split, under the same resamples."""
    terms = {path: _terms(result) for path, result in results.items()}
    for fault in next(iter(terms.values())):
        groups: dict[object, list[Path]] = defaultdict(list)
        for path, own in terms.items():
            groups[own[fault][0]].append(path)
        if len(groups) > 1:
            listed = "; ".join(
                f"{first_few([path.name for path in paths])} from {terms[paths[0]][fault][1]}"
                for paths in sorted(groups.values(), key=len)
            )
            raise MaritadError(
                f"These results {fault} and cannot {purpose}: {listed}. "
                "Run the odd ones again, or keep them apart."
            )


def distinct_names(results: Mapping[Path, Result]) -> dict[Path, str]:
    """Where two results give one name, such as one detector under two settings, add the file's."""
    names = {
        path: one_line((result.entry or result.detector).name) or one_line(path.stem)
        for path, result in results.items()
    }
    uses, stems = Counter(names.values()), Counter((names[path], path.stem) for path in names)
    for path, name in names.items():
        file = path.stem if stems[name, path.stem] == 1 else path.as_posix()
        if uses[name] > 1 and file != name:
            names[path] = f"{name} ({one_line(file)})"
    return names


def one_line(text: str) -> str:
    """Without line breaks, terminal escapes or characters that turn the text around."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def seeds_text(seeds: Sequence[int]) -> str:
    return f"seed{'s' * (len(seeds) != 1)} {', '.join(map(str, seeds))}"


@cache
def _built_ins() -> dict[str, str]:
    return tomllib.loads(files(__package__).joinpath("built_ins.toml").read_text(encoding="utf-8"))


def _terms(result: Result) -> dict[str, tuple[object, str]]:
    """By the fault of a mix: what must be equal, and how it is described."""
    data = result.data
    kind = "the NPZ set" if data.kind == "npz" else "the release"
    resamples = f"{result.bootstrap.resamples} resamples of {result.bootstrap.unit}s"
    return {
        "come from different data": (
            (data.kind, data.fingerprint, tuple(sorted(data.configs))),
            f"{kind} {data.name!r} (fingerprint {one_line(data.fingerprint)})",
        ),
        "were scored on different splits": (result.split, f"the {result.split} split"),
        "use different bootstrap resamples": (resamples, resamples),
    }


def _usual_seeds(results: Iterable[Result]) -> tuple[int, ...]:
    """By majority, so that one odd entry neither unranks the rest nor asks less of all."""
    votes = Counter(
        tuple(sorted(set(result.seeds))) for result in results if not _why_unranked(result, ())
    )
    return max(
        sorted(votes),
        key=lambda seeds: (votes[seeds], seeds == OFFICIAL_SEEDS, len(seeds)),
        default=(),
    )


def _why_unranked(result: Result, seeds: Sequence[int]) -> Unranked | None:
    check = result.secret_seed
    if check and check.flagged:
        return Unranked(
            "flagged",
            f"It does clearly better on the public release (AUPRC {100 * check.public:.2f}) than "
            f"on a rebuild under a secret seed ({100 * check.secret:.2f}).",
        )
    if result.failure is not None:
        return Unranked("failed", _shortened(result.failure))
    if failures := result.failures:
        first = failures[0]
        cause = first.status.replace("_", " ") + (f": {first.message}" if first.message else ".")
        count = f"{len(failures)} of {len(result.results)} runs failed"
        return Unranked(
            "failed", _shortened(f"{count}. On {first.config}, seed {first.seed}, {cause}")
        )
    if gaps := _gaps(result, seeds):
        return Unranked("incomplete", _shortened(gaps))
    if result.entry and result.code_hash and not is_graded(result):
        return Unranked("incomplete", "Grading has not finished its check under a secret seed.")
    return None


def _gaps(result: Result, board_seeds: Sequence[int]) -> str | None:
    done = {(row.config, row.seed) for row in result.results}
    if not (configs := result.applicable_configs):
        return "It needs pairs, and the data has none."
    if not done:
        return "No run has finished."
    run_seeds = {seed for _, seed in done}
    seeds = sorted({*board_seeds, *result.seeds, *run_seeds})
    missing = {(config, seed) for config in configs for seed in seeds} - done
    if not missing:
        return None
    needed = len(configs) * len(seeds)
    absent_seeds = [seed for seed in seeds if seed not in run_seeds]
    short_configs = sorted({config for config, seed in missing if seed in run_seeds})
    lacks = [seeds_text(absent_seeds)] if absent_seeds else []
    lacks += [first_few(short_configs)] if short_configs else []
    return f"It has {needed - len(missing)} of {needed} runs, and lacks {' and '.join(lacks)}."


def _web_link(link: str) -> str | None:
    try:
        parts = urlsplit(link)
    except ValueError:
        return None
    if link.lower().startswith(("http://", "https://")) and parts.netloc and link.isprintable():
        return quote(link, safe=":/?#@&=%+,;")
    return None


def _shortened(text: str) -> str:
    line = one_line(text)
    return line if len(line) <= _LONGEST_TEXT else f"{line[: _LONGEST_TEXT - 1]}…"
