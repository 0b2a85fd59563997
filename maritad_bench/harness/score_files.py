"""Scores as a table of `config, id, hour, score, seed`, in a CSV or Parquet file."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from maritad_bench.ais.parsing.tables import Table, TableSource, sniff_table
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness import metrics
from maritad_bench.harness.datasets import Dataset, scored_splits
from maritad_bench.harness.figures import Scored
from maritad_bench.harness.results import Result, Row, ScoredSplit
from maritad_bench.support.files import replacing
from maritad_bench.support.wording import counted
from maritad_bench.windows import Texts

# Takes a config, a seed, (N,) ids and (N, T) scores.
AddScores: TypeAlias = Callable[[str, int, Texts, Floats], None]

SCHEMA = pa.schema(
    {
        "config": pa.string(),
        "id": pa.string(),
        "hour": pa.int64(),
        "score": pa.float64(),
        "seed": pa.int64(),
    }
)
_REQUIRED = ("config", "id", "hour", "score")
_SUFFIXES = (".csv", ".parquet", ".csv.gz", ".tsv")
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)$"
_ABSENT = pa.array(["", "na", "n/a", "#n/a", "null", "none", "missing"])
# A config and a seed.
_Key: TypeAlias = tuple[str, int]


def names_scores(given: Any) -> bool:
    """Whether what a user gave in place of a detector is a table of scores."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given).lower().endswith(_SUFFIXES) and not Path(given).is_dir()
    return isinstance(given, pd.DataFrame)


def name_of(source: TableSource) -> str:
    return "The table of scores" if isinstance(source, pd.DataFrame) else os.fspath(source)


def read_scores(source: TableSource) -> pd.DataFrame:
    """The five columns, the first two as categories. An absent seed is 0, an absent score NaN."""
    table, places = _sniffed(source)
    cells, _ = table.read(list(places.values()))
    try:
        return _typed(dict(zip(places, cells, strict=True)), table.name)
    except pa.ArrowException as error:
        reason = " ".join(str(error).split())[:300].rstrip(".")
        raise MaritadError(f"{table.name} has a column of the wrong type: {reason}.") from error


def by_config_and_seed(table: pd.DataFrame) -> dict[tuple[str, int], pd.DataFrame]:
    groups: Any = table.groupby(["config", "seed"], observed=True)
    return {(config, int(seed)): rows for (config, seed), rows in groups}


def scores_of(table: pd.DataFrame, config: str, seed: int, ids: Texts, length: int) -> Floats:
    """(N, T) for these windows, from what `read_scores` gave. NaN where it has no row."""
    rows = table[(table["config"] == config) & (table["seed"] == seed)]
    cells = cells_of(rows, ids, length)
    scores = np.full(len(ids) * length, np.nan)
    scores[cells[cells >= 0]] = rows["score"].to_numpy()[cells >= 0]
    return scores.reshape(len(ids), length)


def cells_of(rows: pd.DataFrame, ids: Texts, length: int) -> Ints:
    """Each row's place in the flattened (N, T) array of these windows, or -1 if it has none."""
    names = rows["id"].cat
    window = pd.Index(ids).get_indexer(names.categories)[names.codes]
    hour = rows["hour"].to_numpy()
    return np.where((window >= 0) & (hour >= 0) & (hour < length), window * length + hour, -1)


@contextmanager
def writing_scores(path: Path) -> Iterator[AddScores]:
    """Yield `add`. The file appears when the block ends well."""
    require_replaceable(path)
    with replacing(path) as draft, ExitStack() as stack:
        file = stack.enter_context(draft.open("wb"))
        if path.suffix.lower() == ".csv":
            file.write(f"{','.join(SCHEMA.names)}\n".encode())
            plain = arrow_csv.WriteOptions(include_header=False, quoting_style="none")
            writer = stack.enter_context(arrow_csv.CSVWriter(file, SCHEMA, write_options=plain))
        else:
            writer = stack.enter_context(pq.ParquetWriter(file, SCHEMA, compression="zstd"))

        def add(config: str, seed: int, ids: Texts, scores: Floats) -> None:
            order = np.argsort(ids)
            window, hour = np.divmod(np.arange(scores.size), scores.shape[1])
            columns = [
                pa.repeat(config, scores.size),
                pa.array(ids[order]).take(window),
                hour,
                scores[order].ravel(),
                pa.repeat(seed, scores.size),
            ]
            writer.write_table(pa.table(columns, schema=SCHEMA))

        yield add


def require_replaceable(path: Path) -> None:
    """A file that holds anything but scores is never written over."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise MaritadError(f"Scores are kept in a file that ends in .csv or .parquet; got {path}.")
    if path.exists() and not (path.is_file() and not path.stat().st_size):
        try:
            _sniffed(path)
        except MaritadError as error:
            raise MaritadError(
                f"{path} exists and does not hold scores. It was left as it is: name another file."
            ) from error


def _sniffed(source: TableSource) -> tuple[Table, dict[str, int]]:
    """The table, and the place of each of our columns in it."""
    table = sniff_table(
        source,
        lambda header: len(set(_REQUIRED).intersection(_keys(header))),
        last_position=len(_REQUIRED),
        from_r=True,
        name=name_of(source),
    )
    keys, needed = _keys(table.header), "Scores need config, id, hour and score."
    if keys[:1] == ["column 1"]:
        raise MaritadError(f"{table.name} has no header. {needed}")
    if absent := [key for key in _REQUIRED if key not in keys]:
        raise MaritadError(
            f"{table.name} has no column {' or '.join(map(repr, absent))}; its header is "
            f"{','.join(table.header)[:100]!r}. {needed}"
        )
    if twice := [key for key in SCHEMA.names if keys.count(key) > 1]:
        raise MaritadError(f"{table.name} has two columns named {twice[0]!r}. Keep one.")
    return table, {key: keys.index(key) for key in SCHEMA.names if key in keys}


def _keys(header: Sequence[str]) -> list[str]:
    return [heading.strip().strip("'").casefold() for heading in header]


def _typed(cells: dict[str, pa.ChunkedArray], name: str) -> pd.DataFrame:
    table = pd.DataFrame({key: _categories(cells[key]) for key in ("config", "id")})
    for key in SCHEMA.names[2:]:
        table[key] = _numbers(cells[key], key, name) if key in cells else 0
    # A spreadsheet leaves rows of bare delimiters.
    blank = (table["config"] == "") & (table["id"] == "") & table["score"].isna()
    table = table[~blank].copy() if blank.any() else table
    if table.empty:
        raise MaritadError(f"{name} has no rows.")
    for key in ("hour", "seed"):
        values = table[key].to_numpy()
        if (odd := ~((values == np.rint(values)) & (np.abs(values) < 2**53))).any():
            first = table[odd].iloc[0]
            raise MaritadError(
                f"{name} has {counted(odd.sum(), 'row')} whose {key} is not a whole number, such "
                f"as {first[key]:g} for id {first['id']!r} of {first['config']!r}."
            )
    for key in ("config", "id"):
        table[key] = table[key].cat.remove_unused_categories()
    return table.astype({"hour": np.int64, "seed": np.int64})


def _categories(cells: pa.ChunkedArray) -> pd.Categorical:
    found = cells.dictionary_encode().combine_chunks()
    texts = pc.utf8_trim(found.dictionary.cast(pa.string()), " \t\xa0\"'").fill_null("").to_pylist()
    codes, names = pd.factorize(np.array([*texts, ""], object))
    return pd.Categorical.from_codes(codes[found.indices.fill_null(-1).to_numpy()], names)


def _numbers(cells: pa.ChunkedArray, key: str, name: str) -> Floats:
    kind = cells.type
    if not (pa.types.is_dictionary(kind) or "string" in str(kind)):
        return np.asarray(cells.cast(pa.float64(), safe=False))
    try:
        return np.asarray(cells.cast(pa.float64()))
    except pa.ArrowException:
        texts = pc.utf8_lower(pc.utf8_trim(cells.cast(pa.string()), " \t\xa0\"'"))
    texts = pc.replace_substring(texts, "\N{MINUS SIGN}", "-")
    # 1,234 alone could be a thousand. A decimal comma shows itself in some other row.
    comma = pc.match_substring_regex(texts, r"^-?0,|,(\d{1,2}|\d{4,})(e|$)")
    if pc.any(comma).as_py() and not pc.any(pc.match_substring(texts, ".")).as_py():
        texts = pc.replace_substring(texts, ",", ".")
    texts = pc.if_else(pc.is_in(texts, _ABSENT), "nan", texts)
    if len(odd := texts.filter(pc.invert(pc.match_substring_regex(texts, _NUMBER)))):
        raise MaritadError(
            f"{name} has {counted(len(odd), 'row')} whose {key} is not a plain number, such as "
            f"{odd[0].as_py()[:40]!r}."
        )
    return np.asarray(texts.cast(pa.float64()))


class KeptScores:
    """`--keep-scores`. A resumed run takes over the file's scores of its finished rows."""

    def __init__(self, path: Path, dataset: Dataset, earlier: Result | None) -> None:
        require_replaceable(path)
        self._path, self._dataset = path, dataset
        self._taken_over: dict[_Key, list[tuple[ScoredSplit, Floats]]] = {}
        rows = earlier.finished() if earlier else []
        if earlier and rows and path.is_file() and path.stat().st_size:
            groups = by_config_and_seed(read_scores(path))
            for row in rows:
                if (table := groups.get((row.config, row.seed))) is not None:
                    self._take_over(row, earlier.split, table)
        # The finished rows that must be run again for their scores.
        self.lacking = {(row.config, row.seed) for row in rows} - self._taken_over.keys()
        self._added = False

    def add(self, config: str, seed: int, scored: Mapping[ScoredSplit, Scored]) -> None:
        for each in scored.values():
            self._add(config, seed, each.split.ids, each.scores)
        self._added = True

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A run that is stopped keeps what it has. One that has nothing new changes nothing."""
        stopped: BaseException | None = None
        try:
            with writing_scores(self._path) as self._add:
                for (config, seed), splits in self._taken_over.items():
                    for split, scores in splits:
                        self._add(config, seed, self._dataset.ids(config, split), scores)
                try:
                    yield
                except (KeyboardInterrupt, MaritadError) as error:
                    stopped = error
                if not self._added:
                    raise _NothingNew
        except _NothingNew:
            pass
        if stopped:
            raise stopped

    def _take_over(self, row: Row, measured_on: ScoredSplit, table: pd.DataFrame) -> None:
        """Only if they give the row's own figures: the file could be of another experiment."""
        attributes = self._dataset.identity.attributes[row.config]
        found = {
            split: scores_of(
                table, row.config, row.seed, self._dataset.ids(row.config, split), attributes.length
            )
            for split in scored_splits(measured_on)
        }
        if all(np.isfinite(scores).all() for scores in found.values()):
            split = self._dataset.split(row.config, measured_on)
            again = metrics.pointwise(*Scored(split, found[measured_on], attributes).counted())
            if np.allclose([again.auroc, again.auprc], [row.auroc or 0, row.auprc or 0], 0, 1e-12):
                self._taken_over[row.config, row.seed] = list(found.items())


class _NothingNew(Exception):
    pass
