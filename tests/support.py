"""What tests of every part share."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The folder of real data, if there is one. docs/contributing.md says what it holds.
TEST_DATA = (
    Path(os.environ["MARITAD_TEST_DATA"]).resolve() if os.getenv("MARITAD_TEST_DATA") else None
)
SHARED = TEST_DATA or ROOT / "no-test-data"
# Python or a library reads these as it starts, so a fork would not notice a change.
_READ_AT_START = ("PYTHON", "HF_", "OMP_", "NPY_", "LANG", "LC_", "TZ", "TMP", "HOME", "XDG_")

# No test may reach the real Hub. Those with a stand-in on the loopback turn this off for it.
os.environ["HF_HUB_OFFLINE"] = "1"
os.environ["HF_UPDATE_DOWNLOAD_COUNTS"] = "0"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
# Tests run side by side, and their threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")
_FIRST_VARIABLES = dict(os.environ)


def maritad(*arguments, cwd=None, env=None, check=True, fresh=False):
    """Run the command as a user does, in a process of its own. `env` adds to the environment.

    The process is a fork of one that has imported MariTAD. `env` gives a new interpreter, and so
    does `fresh=True`, for a test of its start or its imports.
    """
    arguments, variables = list(map(str, arguments)), os.environ | (env or {})
    fresh = fresh or bool(env) or _at_start(variables) != _at_start(_FIRST_VARIABLES)
    if fresh or sys.platform != "linux":
        command = [sys.executable, "-m", "maritad_bench", *arguments]
        done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    else:
        done = _in_a_fork(arguments, Path(cwd or ".").absolute(), variables)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def refusal(*arguments, **options):
    """The message of a command that must fail without a traceback."""
    done = maritad(*arguments, check=False, **options)
    assert done.returncode != 0, done.stdout
    assert "Traceback" not in done.stderr, done.stderr
    return done.stderr


def _at_start(variables):
    return {name: value for name, value in variables.items() if name.startswith(_READ_AT_START)}


@cache
def _warm_python():
    command = [sys.executable, "-P", Path(__file__).with_name("warm_python.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen(command, cwd=ROOT, env=_FIRST_VARIABLES, text=True, **pipes)
    atexit.register(process.kill)
    return process


def _in_a_fork(arguments, cwd, variables):
    warm = _warm_python()
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        command = {"arguments": arguments, "cwd": str(cwd), "variables": variables}
        command["outputs"] = [stdout.name, stderr.name]
        print(json.dumps(command), file=warm.stdin, flush=True)
        status = warm.stdout.readline()
        assert status, "tests/warm_python.py has ended. Run it to see why."
        return subprocess.CompletedProcess(arguments, int(status), stdout.read(), stderr.read())
