from importlib.metadata import distribution

import pytest

from maritad_bench.board.entrants import read_board
from maritad_bench.board.ranking import standings
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import Bootstrap, Entry, SecretSeedCheck
from tests.board.made_up import FINGERPRINT, failing, release, result, saved

SCORES = (0.2, 0.3, 0.4)


def reasons(folder):
    return {each.name: each.unranked for each in read_board(folder).entrants}


def graded(name, flagged):
    check = SecretSeedCheck(configs=[], public=0.9, secret=0.1, interval=(0, 1), flagged=flagged)
    return result(
        name, SCORES, builtin=False, entry=Entry(name=name), code_hash="1", secret_seed=check
    )


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (release(fingerprint=FINGERPRINT[:-1] + "c"), FINGERPRINT[:-1] + "c"),
        (release(kind="npz"), "the NPZ set"),
    ],
)
def test_results_from_other_data_are_refused_and_the_odd_one_is_named_first(tmp_path, data, named):
    saved(tmp_path, result("a", SCORES), result("b", SCORES), result("odd", SCORES, data=data))
    with pytest.raises(MaritadError, match=f"different data.*: odd.json.*{named}.*a.json, b.json"):
        read_board(tmp_path)


def test_results_under_other_resamples_are_refused(tmp_path):
    odd = result("odd", SCORES).model_copy(
        update={"bootstrap": Bootstrap(unit="window", resamples=200)}
    )
    with pytest.raises(MaritadError, match="different bootstrap resamples"):
        read_board(saved(tmp_path, result("a", SCORES), odd))


def test_an_empty_folder_and_a_broken_file_are_named(tmp_path):
    with pytest.raises(MaritadError, match=r"no result files in .*absent.*maritad evaluate"):
        read_board(tmp_path / "absent")
    saved(tmp_path, result("a", SCORES))
    (tmp_path / "cut.json").write_text('{"format": ')
    with pytest.raises(MaritadError, match=r"cut\.json is not a MariTAD result"):
        read_board(tmp_path)


def test_each_entry_without_a_rank_has_its_reason(tmp_path):
    some_configs, killed, unchecked = (
        result(n, SCORES) for n in ("a2-only", "killed", "unchecked")
    )
    some_configs.configs = [name for name in some_configs.configs if name.startswith("a2")]
    some_configs.results = [row for row in some_configs.results if row.config.startswith("a2")]
    killed.results.pop()
    unchecked.entry, unchecked.code_hash = Entry(name="unchecked"), "1"
    saved(
        tmp_path,
        graded("honest", flagged=False),
        graded("memoriser", flagged=True),
        failing(result("hungry", SCORES), "out_of_memory", "fit used over 8 GiB."),
        result("broken", SCORES, seeds=(), failure="pip could not install it."),
        result("unstarted", SCORES, seeds=()),
        result("one-seed", SCORES, seeds=(0,)),
        some_configs,
        killed,
        unchecked,
    )
    found = reasons(tmp_path)
    assert found.pop("honest") is None
    assert {name: " ".join(each) for name, each in found.items()} == {
        "a2-only": "incomplete It has 12 of 36 runs, and lacks a1-t12-r01, a1-t12-r10, a1-t24-r01 "
        "and 5 more.",
        "broken": "failed pip could not install it.",
        "hungry": "failed 1 of 36 runs failed. On a1-t12-r01, seed 0, out of memory: fit used "
        "over 8 GiB.",
        "killed": "incomplete It has 35 of 36 runs, and lacks a3-t24-r10.",
        "memoriser": "flagged It does clearly better on the public release (AUPRC 90.00) than on "
        "a rebuild under a secret seed (10.00).",
        "one-seed": "incomplete It has 12 of 36 runs, and lacks seeds 1, 2.",
        "unchecked": "incomplete Grading has not finished its check under a secret seed.",
        "unstarted": "incomplete No run has finished.",
    }


@pytest.mark.parametrize(
    ("runs", "seeds", "unranked"),
    [
        ([(0,)], (0,), []),
        ([(0,), (0, 1, 2)], (0, 1, 2), ["0"]),
        ([(0,), (0,), (0, 1, 2)], (0,), []),
        ([(0, 1, 2), (0, 1, 2, 3)], (0, 1, 2), []),
        ([(0, 1, 2), (2, 1, 0), (7, 8, 9)], (0, 1, 2), ["2"]),
    ],
)
def test_the_boards_seeds_are_those_that_most_entries_have(tmp_path, runs, seeds, unranked):
    saved(tmp_path, *(result(str(n), SCORES, seeds=each) for n, each in enumerate(runs)))
    assert read_board(tmp_path).seeds == seeds
    assert [name for name, reason in reasons(tmp_path).items() if reason] == unranked


def test_an_extra_lucky_seed_counts_for_nothing(tmp_path):
    lucky = result("lucky", lambda config, seed: 0.9 if seed == 3 else 0.1, seeds=(0, 1, 2, 3))
    ranked = standings(read_board(saved(tmp_path, lucky, result("a", SCORES))), "unsupervised")
    assert ranked[1].entrant.name == "lucky"
    assert ranked[1].places["a1"].score.value == pytest.approx(0.1)
    assert ranked[1].places["a1"].score.interval[1] < 0.15


def test_two_results_of_one_name_are_told_apart_by_their_files(tmp_path):
    namesake = result("mine", SCORES, entry=Entry(name="iforest"))
    saved(tmp_path, result("iforest", SCORES), namesake, deep=result("iforest", SCORES))
    assert list(reasons(tmp_path)) == ["iforest", "iforest (deep)", "iforest (mine)"]


@pytest.mark.parametrize(
    ("paper", "link"),
    [
        ("https://example.org/a?b=1&c=2#d", "https://example.org/a?b=1&c=2#d"),
        ('http://example.org/x) "y"|<z>', "http://example.org/x%29%20%22y%22%7C%3Cz%3E"),
        ("javascript:alert(1)", None),
        ("javascript://example.org/%0aalert(1)", None),
        (" https://example.org", None),
        ("//example.org", None),
        ("data:text/html,x", None),
        ("https://[", None),
    ],
)
def test_links_are_http_or_https_only(tmp_path, paper, link):
    saved(tmp_path, result("a", SCORES, entry=Entry(name="a", paper=paper)))
    assert read_board(tmp_path).entrants[0].paper == link


def test_no_board_takes_a_validation_result(tmp_path):
    for others in [], [result("a", SCORES)]:
        saved(tmp_path, result("tuned", SCORES, split="validation"), *others)
        with pytest.raises(MaritadError, match=r"validation split: \S*tuned\.json\. Move"):
            read_board(tmp_path)


def test_every_built_in_has_its_line(tmp_path):
    names = distribution("maritad-bench").entry_points.select(group="maritad.detectors").names
    data = release(lengths=(12,), percents=(10,), types=("a1",))
    saved(tmp_path, *(result(name, SCORES, data=data, seeds=(0,)) for name in names))
    lines = {each.name: each.description for each in read_board(tmp_path).entrants}
    assert len(lines) > 20
    assert not [name for name, line in lines.items() if not line], "add it to built_ins.toml"


def test_anyone_elses_line_is_their_own(tmp_path):
    entry = Entry(name="entry", description="From the\nsubmission")
    saved(
        tmp_path,
        result("lof", SCORES, builtin=False, description="From the docstring"),
        result("entry", SCORES, builtin=False, description="From the docstring", entry=entry),
    )
    lines = [each.description for each in read_board(tmp_path).entrants]
    assert lines == ["From the submission", "From the docstring"]
