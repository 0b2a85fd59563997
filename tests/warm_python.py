"""Import MariTAD once, then run each command that stdin names in a fork of this process.

A fork is a process of its own, with its own folder, variables, output and exit status. It saves
the seconds that a new interpreter spends on imports.
"""

import gc
import json
import os
import runpy
import sys
from importlib import import_module

PRELOADED = ["cli.main", "api", "alerts.api", "release.building.build"]


def next_command():
    """Returns only in a fork. The parent answers with the fork's exit status."""
    for line in sys.stdin:
        if (pid := os.fork()) == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    os._exit(0)


def run(arguments, cwd, variables, outputs):
    for descriptor, path in enumerate([os.devnull, *outputs]):
        opened = os.open(path, os.O_RDWR)
        os.dup2(opened, descriptor)
        os.close(opened)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(variables)
    # As under `python -m`.
    sys.path.insert(0, cwd)
    sys.argv[1:] = arguments
    runpy.run_module("maritad_bench", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for module in PRELOADED:
        import_module(f"maritad_bench.{module}")
    # Else each fork would copy every page as it collects garbage on its way out.
    gc.freeze()
    run(**next_command())
