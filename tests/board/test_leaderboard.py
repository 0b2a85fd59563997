"""The two files, and the command that writes and checks them."""

import re
import shlex

import pytest

from maritad_bench.board.boards import BOARDS, read_boards
from maritad_bench.board.output import check_board, check_locks, write_board
from maritad_bench.entries.submission import builtin_names
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import read_result
from maritad_bench.release.lock import Lock, read_lock
from tests.board.made_up import (
    FINGERPRINT,
    STRESS_FINGERPRINT,
    failing,
    on_real,
    on_stress,
    real_release,
    release,
    result,
    saved,
    stress_release,
)
from tests.board.reading import tables
from tests.support import ROOT, maritad, refusal


def lock_file(path, fingerprint):
    lock = Lock(name="x", fingerprint=fingerprint, seed=0, scorer="x", sources="", configs={})
    path.write_text(lock.model_dump_json())
    return str(path)


def test_the_docs_example_ranks_physics_above_a_constant(tmp_path, demo_release):
    page = (ROOT / "docs" / "leaderboard.md").read_text(encoding="utf-8")
    build, *commands = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    assert build == "maritad build --recipe demo --out maritad-demo"
    (tmp_path / "maritad-demo").symlink_to(demo_release)
    printed = [maritad(*shlex.split(line)[1:], cwd=tmp_path).stdout for line in commands]
    assert re.search(r"^1 +dead-reckoning .*\n2 +constant ", printed[-2], re.MULTILINE)
    constant, chance = (
        re.findall(r"\d+\.\d\d", re.search(rf"{name}.*", printed[-2])[0])[:3]
        for name in ("constant", r"\(chance\)")
    )
    assert constant == chance
    for name in ("README.md", "index.html"):
        assert "These tracks are simulated" in (tmp_path / "my-board" / name).read_text("utf-8")


def test_the_command_has_defaults_and_a_wrong_lock_writes_nothing(tmp_path):
    saved(tmp_path / "leaderboard" / "results", result("a", [0.2] * 3), result("b", [0.3] * 3))
    wrong = lock_file(tmp_path / "wrong.json", "cd" * 32)
    message = refusal("leaderboard", "--lock", wrong, cwd=tmp_path)
    assert FINGERPRINT in message and "cd" * 32 in message
    assert not (tmp_path / "leaderboard" / "README.md").exists()

    right = lock_file(tmp_path / "right.json", FINGERPRINT)
    done = maritad("leaderboard", "--lock", right, cwd=tmp_path)
    assert re.search(r"^1 +b +66\.5 .* 30\.00 \(1\)", done.stdout, re.MULTILINE)
    check_board(read_boards(tmp_path / "leaderboard" / "results"), tmp_path / "leaderboard")


def test_an_npz_set_never_passes_for_the_locked_release(tmp_path):
    board = read_boards(
        saved(tmp_path / "results", result("a", [0.2] * 3, data=release(kind="npz")))
    )
    with pytest.raises(MaritadError, match="locked release"):
        check_locks(board, lock_file(tmp_path / "lock.json", FINGERPRINT))


def test_the_bytes_depend_on_neither_the_folder_nor_the_order_of_runs(tmp_path):
    made = result("a", lambda config, seed: 0.1 + seed / 7 + int(config[1]) / 13)
    write_board(read_boards(saved(tmp_path / "first", made)), tmp_path)
    made.results.reverse()
    written = write_board(read_boards(saved(tmp_path / "second", made)), tmp_path / "again")
    assert [path.read_bytes() for path in written] == [
        (tmp_path / name).read_bytes() for name in ("README.md", "index.html")
    ]


@pytest.mark.parametrize("name", ["README.md", "index.html"])
def test_check_fails_on_an_edited_or_missing_file_and_mends_neither(tmp_path, name):
    board = read_boards(saved(tmp_path / "results", result("a", [0.2] * 3)))
    write_board(board, tmp_path)
    edited = (tmp_path / name).read_bytes().replace(b"kinematic", b"vllm")
    (tmp_path / name).write_bytes(edited)
    with pytest.raises(MaritadError, match=f"give: [^ ]*{name} would change"):
        check_board(board, tmp_path)
    assert (tmp_path / name).read_bytes() == edited
    (tmp_path / name).unlink()
    with pytest.raises(MaritadError, match=f"{name} would change"):
        check_board(board, tmp_path)


def test_check_fails_when_a_result_changes(tmp_path):
    write_board(read_boards(saved(tmp_path / "results", result("a", [0.2] * 3))), tmp_path)
    with pytest.raises(MaritadError, match=r"README\.md and .*index\.html would change"):
        check_board(read_boards(saved(tmp_path / "results", result("a", [0.21] * 3))), tmp_path)


def test_a_result_file_is_not_taken_for_an_empty_folder(tmp_path):
    with pytest.raises(MaritadError, match=r"is a file\. Name the folder"):
        read_boards(saved(tmp_path / "results", result("a", [0.2] * 3)) / "a.json")


def test_someone_elses_file_is_never_replaced(tmp_path):
    (tmp_path / "index.html").write_text("My home page")
    with pytest.raises(MaritadError, match="left as it is"):
        write_board(read_boards(saved(tmp_path / "results", result("a", [0.2] * 3))), tmp_path)
    assert (tmp_path / "index.html").read_text() == "My home page"
    assert not (tmp_path / "README.md").exists()


@pytest.fixture
def both(tmp_path):
    """A folder laid out as the project's, where the stress suite turns the frozen order round."""
    folder = tmp_path / "leaderboard"
    frozen = {"crashes": 0.5, "absent": 0.4, "a": 0.3, "b": 0.2}
    saved(folder / "results", *(result(name, [each] * 3) for name, each in frozen.items()))
    saved(folder / "stress", on_stress("a", 0.5), on_stress("b"), failing(on_stress("crashes")))
    return folder


def test_each_suite_has_its_own_ranks_and_the_stress_suite_moves_no_frozen_one(both):
    maritad("leaderboard", cwd=both.parent)
    text = (both / "README.md").read_text(encoding="utf-8")
    frozen, stress = (
        [(row["Rank"], row["Detector"]) for row in tables(part)[0]]
        for part in text.split("## Stress suite")
    )
    assert frozen == [("1", "crashes"), ("2", "absent"), ("3", "a"), ("4", "b")]
    assert stress == [("1", "b"), ("2", "a")]
    assert [(row["Detector"], row["Status"]) for row in tables(text)[-1]] == [("crashes", "failed")]
    assert "No result on this board: absent." in text

    check_board(read_boards(both / "results"), both)
    saved(both / "stress", on_stress("a", 0.6))
    with pytest.raises(MaritadError, match="would change"):
        check_board(read_boards(both / "results"), both)


def test_any_other_folder_is_one_release_unless_stress_is_named(both):
    assert list(read_boards(both / "stress").by_name) == ["frozen"]
    mine = both.rename(both.with_name("mine"))
    assert list(read_boards(mine / "results").by_name) == ["frozen"]
    named = read_boards(mine / "results", {"stress": mine / "stress"})
    assert named.by_name["stress"].data.name == "omtad-stress-2"


def test_a_lock_holds_the_stress_results_to_the_lock_named_after_it(both):
    boards, lock = read_boards(both / "results"), lock_file(both / "x.lock.json", FINGERPRINT)
    with pytest.raises(MaritadError, match=r"no \S*x-stress\.lock\.json\. .*--lock-of stress="):
        check_locks(boards, lock)
    lock_file(both / "x-stress.lock.json", "cd" * 32)
    with pytest.raises(MaritadError, match=f"stress carry the fingerprint {STRESS_FINGERPRINT}"):
        check_locks(boards, lock)
    check_locks(boards, lock, {"stress": lock_file(both / "other.json", STRESS_FINGERPRINT)})
    lock_file(both / "x-stress.lock.json", STRESS_FINGERPRINT)
    check_locks(boards, lock)


@pytest.mark.parametrize(
    ("name", "recipe", "data"),
    [
        ("stress", "omtad-stress-2", stress_release),
        ("stress", "omtad-stress", stress_release),
        ("voyages", "voyages", real_release),
    ],
)
def test_the_omtad_lock_brings_those_of_the_other_boards(tmp_path, name, recipe, data):
    frozen, locked = (read_lock(each).fingerprint for each in ("omtad", recipe))
    folder = tmp_path / "leaderboard"
    saved(folder / "results", result("a", [0.2] * 3, data=release(fingerprint=frozen)))
    saved(folder / name, on_real("a", 0.2, data=data(name=recipe)))
    with pytest.raises(MaritadError, match=f"the lock of {recipe} has {locked}"):
        check_locks(read_boards(folder / "results"), "omtad")
    saved(folder / name, on_real("a", 0.2, data=data(name=recipe, fingerprint=locked)))
    check_locks(read_boards(folder / "results"), "omtad")


def test_each_board_shows_the_skill_on_the_others_and_says_what_its_labels_are(both):
    saved(both / "results", result("pairs", [0.2] * 3, needs_pairs=True))
    tuned = on_real("b", 0.5)
    tuned.detector.settings = {"depth": 3}
    saved(both / "real", on_real("a", 0.1), on_real("graph", 0, needs_pairs=True), tuned)
    maritad("leaderboard", "--beside", "voyages=leaderboard/real", cwd=both.parent)
    top, frozen, stress, real, rules = (both / "README.md").read_text("utf-8").split("\n## ")
    on_frozen, on_stress, on_real_events = (
        {row["Detector"]: row for row in tables(part)[0]} for part in (frozen, stress, real)
    )
    # ln(0.1 / 0.01) / ln(1 / 0.01).
    assert on_real_events["a"]["Skill"] == on_frozen["a"]["Skill on real events"] == "50.0"
    assert on_real_events["a"]["Skill on frozen suite"] == on_frozen["a"]["Skill"]
    assert on_real_events["a"]["Skill on stress suite"] == on_stress["a"]["Skill"]
    unmatched = (
        on_frozen["crashes"]["Skill on stress suite"],
        on_frozen["b"]["Skill on real events"],
    )
    assert set(unmatched) == {"\N{EN DASH}"}
    synthetic = ["labels are synthetic" in part for part in (top, frozen, stress, real, rules)]
    assert synthetic == [False, True, True, False, False]
    assert "could memorise them" in real
    assert "No result on this board: absent, b, crashes." in real and "graph" not in real


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--beside=voyage=x", "Unknown board 'voyage'.*voyages"),
        ("--beside=x", "as in stress=X"),
        ("--lock-of=voyages=x", "no voyages results"),
    ],
)
def test_a_board_that_is_not_there_is_named(both, option, message):
    assert re.search(message, refusal("leaderboard", option, cwd=both.parent))


def test_check_names_the_rows_of_other_code_and_passes(tmp_path):
    todays = read_result(ROOT / "leaderboard/results/constant.json").detector.source_hash
    made = [result(name, [0.2] * 3) for name in ("constant", "iforest")]
    for each in made:
        each.detector.source_hash = todays
    folder = saved(
        tmp_path / "leaderboard/results", *made, result("mine", [0.2] * 3, builtin=False)
    )
    write_board(read_boards(folder), folder.parent)
    printed = maritad("leaderboard", "--check", cwd=tmp_path).stdout
    assert "by other code than today's: iforest. " in printed


@pytest.mark.parametrize("name", BOARDS)
def test_the_table_describes_each_committed_board_and_every_built_in_is_on_it(name):
    official, boards = BOARDS[name], read_boards(ROOT / "leaderboard/results")
    board, stated = boards.by_name[name], boards.by_name[name].data.attributes.values()
    assert board.data.fingerprint == read_lock(official.recipe).fingerprint
    assert official.has_pairs == any(each.paired for each in stated)
    assert official.reseedable == all(each.labels != "real" for each in stated)
    assert builtin_names() <= {each.name for each in boards.main.ranked}
    assert board.ranked == board.entrants and not boards.absent_from(board)


@pytest.mark.parametrize("suite", ["results", "stress"])
def test_a_board_under_a_lock_takes_no_self_reported_result(both, suite):
    data = release() if suite == "results" else stress_release()
    saved(both / suite, result("mine", lambda config, seed: 0.5, data=data, self_reported=True))
    lock_file(both / "x-stress.lock.json", STRESS_FINGERPRINT)
    with pytest.raises(MaritadError, match=rf"no self-reported result: \S*{suite}.mine\.json"):
        check_locks(read_boards(both / "results"), lock_file(both / "x.lock.json", FINGERPRINT))
