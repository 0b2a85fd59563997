"""Keeping scores, and scoring those that were made elsewhere."""

import gzip
import shlex

import numpy as np
import pandas as pd
import pytest

import maritad_bench as mb
from maritad_bench.harness.results import read_result
from maritad_bench.harness.run import run
from maritad_bench.harness.score_files import read_scores, scores_of
from tests.harness.detectors import Speed, Spy, seen
from tests.harness.helpers import ONE, numbers, write_npz
from tests.support import maritad


@pytest.fixture(scope="module")
def kept(demo_release, tmp_path_factory):
    path = tmp_path_factory.mktemp("kept") / "speed.csv"
    return path, run(
        Speed, demo_release, configs=[ONE, "a3-t24-r10"], seeds=[0, 2], keep_scores=path
    )


@pytest.fixture
def table(kept):
    """One config and seed, as a user would hold it."""
    whole = pd.read_csv(kept[0], dtype={"id": str})
    return whole.query(f"config == '{ONE}' and seed == 0").drop(columns="seed")


def of_test(table, release):
    return table[table.id.isin(mb.load(ONE, data=release).id)]


def test_each_kept_score_is_that_of_its_id_and_hour(kept, demo_release):
    detector, test = Speed(seed=2), mb.load(ONE, data=demo_release)
    detector.fit(mb.load(ONE, "train", demo_release).windows)
    found = scores_of(read_scores(kept[0]), ONE, 2, test.id, 12)
    assert found == pytest.approx(detector.score(test.windows), abs=1e-4)
    assert kept[0].read_text().startswith("config,id,hour,score,seed\n")


def test_shuffled_rows_give_the_runs_own_figures(kept, demo_release, tmp_path):
    read_scores(kept[0]).sample(frac=1, random_state=0).to_parquet(tmp_path / "mine.parquet")
    (tmp_path / "maritad").symlink_to(demo_release)
    options = ["--track", "supervised", "--out", "a.json"]
    assert "self-reported" in maritad("evaluate", "mine.parquet", *options, cwd=tmp_path).stdout
    result = read_result(tmp_path / "a.json")
    assert numbers(result) == numbers(kept[1])
    assert result.self_reported and result.detector.track == "supervised"
    assert shlex.split(result.command)[2:4] == ["mine.parquet", "--configs"]
    with pytest.raises(mb.MaritadError, match="holds results with another detector"):
        mb.evaluate(kept[0], demo_release, out=tmp_path / "a.json")


def test_without_validation_rows_only_the_thresholds_are_lost(table, kept, demo_release, tmp_path):
    frame = mb.evaluate(of_test(table, demo_release), demo_release, out=tmp_path / "a.json")
    assert frame.auprc[0] == pytest.approx(kept[1].results[0].auprc)
    assert frame[["f1", "recall_at_1pct"]].isna().all(axis=None)
    assert read_result(tmp_path / "a.json").results[0].f1 is None


@pytest.mark.parametrize(("factor", "words"), [(-1, "upside down"), (0, "constant"), (1, None)])
def test_a_table_of_test_rows_alone_gets_its_hint(factor, words, table, demo_release, capsys):
    rows = of_test(table, demo_release)
    mb.evaluate(rows.assign(score=factor * rows.score), demo_release)
    lines = [line for line in capsys.readouterr().err.splitlines() if "scores of" in line]
    assert [words in line for line in lines] == ([True] if words else [])


def test_a_users_negated_scores_get_the_hint(shared, demo_release):
    path = shared / "misread-inputs/scores_negated_test_only.csv.gz"
    assert "look upside down" in maritad("evaluate", path, "--data", demo_release).stderr


def test_validation_can_be_scored_with_or_without_test_rows(table, demo_release):
    expected = mb.evaluate(Speed, demo_release, ONE, split="validation").auprc[0]
    for rows in table, table.drop(of_test(table, demo_release).index):
        assert mb.evaluate(rows, demo_release, split="validation").auprc[0] == pytest.approx(
            expected
        )
    with pytest.raises(mb.MaritadError, match=r"(?s)no row of test.*--split validation"):
        mb.evaluate(rows, demo_release)


def changed(table, **values):
    return pd.concat([table.iloc[:-2], table.iloc[-2:].assign(**values)])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.iloc[:-2], r"2 missing rows, such as config 'a2-t12-r10', id '@', hour 10,"),
        (lambda t: t.iloc[1:], r"1 missing row, .* \(a window of validation\)"),
        (lambda t: pd.concat([t, t.iloc[-3:]]), "3 repeated rows, such as .* id '@', hour 9,"),
        (lambda t: changed(t, score=[np.inf, None]), r"2 non-finite rows, .*'@'.*\(score inf\)"),
        (lambda t: changed(t, id="x"), "(?s)2 missing rows.*2 unknown rows, such as .* id 'x'"),
        (lambda t: changed(t, config="a9"), "2 unknown rows, such as config 'a9'"),
        (lambda t: t.assign(hour=t.hour + 1), "hours run from 0 to 11"),
        (lambda t: changed(t, hour=0.5), "2 rows whose hour is not a whole number"),
        (lambda t: changed(t, score="high"), "2 rows whose score is not a plain number"),
        (lambda t: t.assign(score="1,234"), "not a plain number, such as '1,234'"),
        (lambda t: t.assign(seed=-1), "Seeds are whole numbers"),
        (lambda t: t.drop(columns="hour"), "has no column 'hour'"),
        (lambda t: t.set_axis(t.iloc[0], axis=1), "has no header. Scores need config"),
        (lambda t: t[:0], "has no rows"),
    ],
)
def test_wrong_rows_are_counted_and_one_is_shown(spoil, words, table, demo_release, tmp_path):
    spoil(table).to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(mb.MaritadError, match=words.replace("@", table.id.iloc[-1])):
        mb.evaluate(tmp_path / "s.csv", demo_release, out=tmp_path / "a.json")
    assert not (tmp_path / "a.json").exists()


@pytest.mark.parametrize(
    "content",
    [
        b'"","config","id","hour","score"\r\n"1","c","00e1",0,5e-01\r\n"2","c","0123",1,-2\r\n',
        b'"config" "id" "hour" "score"\n"1" "c" "00e1" 0 0.5\n"2" "c" "0123" 1 -2\n',
        b"\xef\xbb\xbfMy run\n\nScore;Hour;ID;Config\n0,5;0;00e1;c\n;;;\n-2;1;0123;c\n",
        "config\tid\thour\tscore\nc\t00e1\t0.0\t.5\nc\t0123\t1.0\t-2".encode("utf-16"),
        b"config, id, hour, score\nc, 00e1, 0, 0.5,\nc, 0123, 1, -2,\n",
    ],
    ids=["R", "R's table", "a spreadsheet", "UTF-16", "by hand"],
)
def test_other_programs_files_read_the_same(content, tmp_path):
    (tmp_path / "s.csv").write_bytes(content)
    (tmp_path / "s.csv.gz").write_bytes(gzip.compress(content))
    for name in ("s.csv", "s.csv.gz"):
        found = read_scores(tmp_path / name).to_numpy().tolist()
        assert found == [["c", "00e1", 0, 0.5, 0], ["c", "0123", 1, -2, 0]]


def test_a_resumed_run_fits_again_only_for_scores_that_the_file_lacks(demo_release, tmp_path):
    log, path = tmp_path / "log", tmp_path / "s.parquet"
    options = {"configs": ONE, "settings": {"log": str(log)}, "out": tmp_path / "a.json"}
    run(Spy, demo_release, **options)
    run(Speed, demo_release, configs=ONE, settings={"power": 3}, keep_scores=path)
    for seeds, fits in ([0], 2), ([0, 1], 3), ([0, 1], 3):
        result = run(Spy, demo_release, seeds=seeds, keep_scores=path, **options)
        assert len(seen(log, "fit")) == fits
    assert mb.evaluate(path, demo_release).auprc.tolist() == [row.auprc for row in result.results]


def test_kept_scores_replace_no_other_file_and_a_failed_run_replaces_none(demo_release, tmp_path):
    (path := tmp_path / "notes.csv").write_text("my,notes\n1,2\n")
    with pytest.raises(mb.MaritadError, match="does not hold scores"):
        run(Speed, demo_release, configs=ONE, keep_scores=path)
    path.write_text(earlier := "config,id,hour,score\nc,a,0,1\n")
    run(
        type("Bad", (Speed,), {"fit": lambda *_: 1 / 0}),
        demo_release,
        configs=ONE,
        keep_scores=path,
    )
    assert [each.read_text() for each in tmp_path.iterdir()] == [earlier]


def test_the_authors_files_have_ids_too(tmp_path):
    data, path = write_npz(tmp_path / "data"), tmp_path / "s.csv"
    (row,) = run(Speed, data, keep_scores=path).results
    assert mb.evaluate(path, data).f1[0] == row.f1
