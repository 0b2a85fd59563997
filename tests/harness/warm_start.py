"""Start detectors' processes as forks of an interpreter that has imported the libraries.

Most of a test's time would go to importing NumPy or torch in each new process. The fork is a
process of its own, runs the harness's own first command, and imports the detector afresh.
"""

import atexit
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

_READ_AT_START = ("PYTHON", "OMP_", "NPY_", "LANG", "LC_")
_SERVERS = {}


def use_warm_start(monkeypatch, *libraries):
    def start(command, *, env, cwd, **options):
        if command[:3] != [sys.executable, "-P", "-c"] or cwd:
            return subprocess.Popen(command, env=env, cwd=cwd, **options)
        at_start = frozenset(each for each in env.items() if each[0].startswith(_READ_AT_START))
        if (libraries, at_start) not in _SERVERS:
            _SERVERS[libraries, at_start] = _server(libraries, env)
        return _Fork(_SERVERS[libraries, at_start], command[3:], env)

    if sys.platform == "linux":
        stand_in = SimpleNamespace(**vars(subprocess) | {"Popen": start})
        monkeypatch.setattr("maritad_bench.harness.isolation.process.subprocess", stand_in)


def _server(libraries, variables):
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    # Python finds out as it starts what kind of file each stream is, and a fork's are pipes.
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with theirs:
        command = [sys.executable, "-P", __file__, *libraries]
        process = subprocess.Popen(command, stdin=theirs, env=variables, **pipes)
    atexit.register(process.kill)
    return ours


class _Fork:
    """As much of `Popen` as the harness uses."""

    def __init__(self, server, arguments, variables):
        (theirs, requests), *read = (os.pipe() for _ in range(4))
        given = [theirs, *(pipe[1] for pipe in read)]
        request = json.dumps([arguments, variables, str(Path.cwd())])
        socket.send_fds(server, [request.encode()], given)
        for descriptor in given:
            os.close(descriptor)
        self.stdin = os.fdopen(requests, "wb", 0)
        self.stdout, self.stderr, self._news = (os.fdopen(pipe[0], "rb", 0) for pipe in read)
        self.pid, self.returncode = int(self._news.readline()), None
        self._reading = threading.Lock()

    def wait(self, timeout=None):
        if self._reading.acquire(timeout=-1 if timeout is None else timeout):
            if self.returncode is None and select.select([self._news], [], [], timeout)[0]:
                with self._news:
                    self.returncode = int(self._news.readline())
            self._reading.release()
        return self.returncode

    def poll(self):
        return self.wait(0)


def _next_start(server):
    """Returns only in a fork. A parent in between reports its pid, and then its exit status."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while (received := socket.recv_fds(server, 2**20, 4))[0]:
        *streams, news = received[1]
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            if (pid := os.fork()) == 0:
                os.setsid()
                os.write(news, b"%d\n" % os.getpid())
                for number, descriptor in enumerate(streams):
                    os.dup2(descriptor, number)
                for descriptor in received[1]:
                    os.close(descriptor)
                return json.loads(received[0])
            for descriptor in streams:
                os.close(descriptor)
            with suppress(OSError):
                os.write(news, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
            os._exit(0)
        for descriptor in received[1]:
            os.close(descriptor)
    os._exit(0)


if __name__ == "__main__":
    for name in ["maritad_bench.harness.isolation.child", "cloudpickle", "psutil", *sys.argv[1:]]:
        with suppress(ImportError):
            import_module(name)
    (code, *sys.argv[1:]), variables, folder = _next_start(listening := socket.socket(fileno=0))
    # In the fork, that descriptor is the pipe of requests.
    listening.detach()
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    exec(code, {"__name__": "__main__"})
