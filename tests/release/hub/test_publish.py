import shutil

import pytest

from maritad_bench.errors import MaritadError
from maritad_bench.release.manifest import read_manifest
from maritad_bench.release.publish import prepare, publish
from tests.release.hub.stand_in import READER
from tests.support import maritad, refusal

REPO = "acme/ships"


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def writes(hub):
    return [route for method, route, _ in hub.log if method in ("POST", "PUT")]


def test_a_release_goes_up_whole_in_one_tagged_commit_of_a_private_repository(hub, small_release):
    output = maritad("publish", small_release, "--repo", REPO).stdout

    repo, local = hub.repos[REPO], contents(small_release)
    assert repo.private
    assert len(repo.commits) == 2
    assert repo.tags == {"v1": repo.sha()}
    assert set(repo.files()) == {".gitattributes", *local}
    assert [name for name in local if repo.files()[name] != local[name]] == ["README.md"]
    assert b'DATA, REVISION = "acme/ships", "v1"\n' in repo.files()["README.md"]
    assert "acme/ships@v1" in output
    assert "is private" in output


def test_public_is_for_a_new_repository_only(hub, small_release):
    hub.add_repo("acme/closed", private=True)
    assert not publish(small_release, REPO, "v1", public=True).private
    assert publish(small_release, "acme/closed", "v1", public=True).private
    assert (hub.repos[REPO].private, hub.repos["acme/closed"].private) == (False, True)


def test_a_dry_run_lists_every_file_without_a_token_or_a_request(hub, small_release, monkeypatch):
    monkeypatch.delenv("HF_TOKEN")
    output = maritad("publish", small_release, "--repo", REPO, "--dry-run").stdout
    assert {line.split()[-1] for line in output.splitlines()[:-1]} == set(contents(small_release))
    assert not hub.log


def test_publishing_again_writes_nothing(hub, published, small_release):
    assert not publish(small_release, REPO, "v1").changed
    assert not writes(hub)


def test_other_data_under_the_same_tag_is_refused(hub, published, other_release):
    with pytest.raises(MaritadError, match="A tag never moves"):
        publish(other_release, REPO, "v1")
    assert not writes(hub)


def test_a_new_release_removes_the_earlier_one_but_not_the_owners_files(
    hub, published, small_release, other_release
):
    first = published.files("v1")
    published.add_commit(first | {"NOTICE.txt": b"ours", "report.html": b"of v1"})

    done = publish(other_release, REPO, "v2")

    assert set(published.files("v2")) == {".gitattributes", "NOTICE.txt", *contents(other_release)}
    gone = set(contents(small_release)) - set(contents(other_release))
    assert gone
    assert set(done.removed) == gone | {"report.html"}
    assert published.files("v1") == first


@pytest.mark.parametrize("name", ["data/train-00000.parquet", "manifest.json"])
def test_a_repository_with_other_data_is_left_alone(hub, small_release, name):
    hub.add_repo(REPO, files={name: b"{}"})
    with pytest.raises(MaritadError, match=f"not a MariTAD release, such as {name}"):
        publish(small_release, REPO, "v1")
    assert not writes(hub)


@pytest.mark.parametrize(("route", "after"), [("store", 3), ("commit", 0), ("tag", 0)])
def test_an_interrupted_upload_is_finished_by_running_it_again(hub, small_release, route, after):
    hub.refuse(route, 410, after=after)
    with pytest.raises(MaritadError, match="safe to run again"):
        publish(small_release, REPO, "v1")
    repo, stored = hub.repos[REPO], {f"/lfs/{oid}" for oid in hub.blobs}
    assert stored
    assert not repo.tags
    hub.log.clear()

    publish(small_release, REPO, "v1")

    assert len(repo.commits) == 2
    assert set(repo.files("v1")) == {".gitattributes", *contents(small_release)}
    assert not stored & set(hub.paths_of("PUT", "store"))


def test_a_commit_that_arrives_during_the_upload_is_not_overwritten(hub, small_release):
    repo = hub.add_repo(REPO)
    hub.before("commit", lambda: repo.add_commit({"README.md": b"theirs"}))
    with pytest.raises(MaritadError, match="Someone else changed"):
        publish(small_release, REPO, "v1")
    assert repo.files() == {"README.md": b"theirs"}
    assert not repo.tags


def test_without_a_token_nothing_is_asked_of_the_hub(hub, small_release, monkeypatch):
    monkeypatch.delenv("HF_TOKEN")
    assert "hf auth login" in refusal("publish", small_release, "--repo", REPO)
    assert not hub.log


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize(
    ("token", "message"), [(READER, "may not write.*403"), ("expired", "not accept.*401")]
)
def test_a_refused_token_is_named_and_not_retried(
    hub, small_release, monkeypatch, waits, token, message, exists
):
    if exists:
        hub.add_repo(REPO)
    monkeypatch.setenv("HF_TOKEN", token)
    with pytest.raises(MaritadError, match=message) as caught:
        publish(small_release, REPO, "v1")
    assert token not in str(caught.value)
    assert not waits


@pytest.mark.parametrize("route", ["info", "create", "validate", "commit", "tag"])
def test_a_rate_limit_is_waited_out(hub, small_release, waits, route):
    hub.refuse(route, 429, times=2, headers={"Retry-After": 7})
    publish(small_release, REPO, "v1")
    assert waits == [7, 7]
    assert len(hub.repos[REPO].commits) == 2
    assert hub.repos[REPO].tags == {"v1": hub.repos[REPO].sha()}


@pytest.mark.parametrize(
    ("headers", "slept", "advice"),
    [
        ({}, [2, 4, 8, 16], "in a few minutes"),
        ({"RateLimit": '"api";r=0;t=3600'}, [], "in 3600 s"),
    ],
)
def test_a_rate_limit_that_lasts_ends_with_advice(
    hub, small_release, waits, headers, slept, advice
):
    hub.refuse("info", 429, times=99, headers=headers)
    with pytest.raises(MaritadError, match=f"429.*Try again {advice}"):
        publish(small_release, REPO, "v1")
    assert waits == slept


@pytest.mark.parametrize("route", ["validate", "commit"])
def test_a_gateways_error_page_is_waited_out(hub, small_release, waits, route):
    hub.refuse(route, 502, times=2, page=b"<html>Bad Gateway</html>")
    publish(small_release, REPO, "v1")
    assert waits == [2, 4]
    assert hub.repos[REPO].tags == {"v1": hub.repos[REPO].sha()}


def test_a_gateways_error_page_that_lasts_is_named(hub, small_release, waits):
    hub.refuse("validate", 502, times=99, page=b"<html>Bad Gateway \xe9</html>")
    with pytest.raises(MaritadError, match=r"is not JSON.*safe to run again"):
        publish(small_release, REPO, "v1")
    assert waits == [2, 4, 8, 16]


def test_a_hub_that_is_down_is_named(hub, small_release):
    hub.stop()
    with pytest.raises(MaritadError, match=f"connection to {hub.url} failed"):
        publish(small_release, REPO, "v1")


def test_a_release_that_does_not_verify_stays_at_home(hub, folder):
    shutil.copy(folder / "data/a1-t12-r10/test.parquet", folder / "data/a2-t12-r10/test.parquet")
    with pytest.raises(MaritadError, match="fingerprint"):
        publish(folder, REPO, "v1")
    assert not hub.log


def test_only_the_releases_own_files_and_report_go(folder, small_release, capsys):
    (folder / "data" / "notes.txt").write_text("private")
    (folder / "report.html").write_text("of another release")
    assert set(prepare(folder, REPO, "v1").files) == set(contents(small_release))
    assert "Leaving out" in capsys.readouterr().err

    (folder / "report.html").write_text(read_manifest(folder / "manifest.json").fingerprint)
    assert set(prepare(folder, REPO, "v1").files) == {"report.html", *contents(small_release)}


def test_edited_prose_is_published_and_a_card_of_other_data_is_not(folder, other_release):
    card = folder / "README.md"
    card.write_text(card.read_text() + "\nWith thanks to the harbour master.\n")
    assert b"harbour master" in prepare(folder, REPO, "v1").files["README.md"]

    for text, message in [
        ((other_release / "README.md").read_text(), "not the manifest's"),
        ("# Only prose", "does not start with its YAML"),
    ]:
        card.write_text(text)
        with pytest.raises(MaritadError, match=message):
            prepare(folder, REPO, "v1")
    card.unlink()
    with pytest.raises(MaritadError, match="is missing"):
        prepare(folder, REPO, "v1")


@pytest.mark.parametrize("tag", ["main", "", "v 1", "a/b", "v1..2", "deadbeef"])
def test_a_tag_that_could_be_misread_is_refused(small_release, tag):
    with pytest.raises(MaritadError, match="cannot be a tag"):
        prepare(small_release, REPO, tag)


@pytest.mark.parametrize("repo", ["ships", "a/b/c", "acme/my ships", "acme/ships@v1"])
def test_a_repository_needs_an_owner_and_a_name(small_release, repo):
    with pytest.raises(MaritadError, match="ORG/NAME"):
        prepare(small_release, repo, "v1")
