import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

SCRIPT = ROOT / "builders" / "release.sh"
STEPS = ["build", "verify", "audit", "report", "publish"]


@pytest.fixture
def release_sh(tmp_path):
    """Runs the script over a `maritad` that only prints its arguments, and fails where told."""
    fake = tmp_path / "maritad"
    fake.write_text('#!/bin/sh\nprintf "%s|" "$@"; echo\n[ "$1" != "$FAILING" ] || exit 3\n')
    fake.chmod(0o755)

    def run(*arguments, failing=""):
        environment = os.environ | {"MARITAD": str(fake), "FAILING": failing}
        done = subprocess.run([SCRIPT, *arguments], env=environment, capture_output=True, text=True)
        return done, [line.split("|")[:-1] for line in done.stdout.splitlines()]

    return run


def test_each_option_reaches_its_step_as_typed(release_sh):
    done, calls = release_sh(
        "--source", "my $files *", "--repo=a/b", "--public", "--out", "the out", "--tag", "v2"
    )
    assert done.returncode == 0
    assert calls == [
        ["build", "--source", "my $files *", "--out", "the out"],
        ["verify", "the out"],
        ["audit", "the out"],
        ["report", "the out"],
        ["publish", "--public", "--tag", "v2", "the out", "--repo", "a/b"],
    ]


@pytest.mark.parametrize("failing", STEPS)
def test_it_stops_at_the_first_failure(release_sh, failing):
    done, calls = release_sh("--repo", "a/b", failing=failing)
    assert done.returncode == 3
    assert [call[0] for call in calls] == STEPS[: STEPS.index(failing) + 1]


@pytest.mark.parametrize("arguments", [[], ["--repo"], ["--repo", "--public"]])
def test_it_builds_nothing_without_a_repository(release_sh, arguments):
    done, calls = release_sh(*arguments)
    assert (done.returncode, calls) == (2, [])
    assert "--repo" in done.stderr


def test_a_recipe_becomes_a_tagged_release_with_its_report(hub, small_recipe, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [SCRIPT, "--repo", "acme/ships", "--recipe", small_recipe],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    page = hub.repos["acme/ships"].files("v1")["report.html"].decode()
    assert "The audit passed all" in page
    gallery, charts_of_types, passing_distances = 3 * 6, 3 * 3, 1
    assert page.count("<img") == gallery + charts_of_types + passing_distances
