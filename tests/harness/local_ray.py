"""A real Ray cluster that stays on the loopback interface."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from unittest import mock

import psutil

_HEAD = """
import sys
from unittest import mock

import ray

# The dashboard's process asks cloud metadata addresses where it is, even with usage statistics
# and the dashboard itself turned off. Tasks do not need it.
with mock.patch("ray._private.node.Node.start_api_server"):
    context = ray.init(
        address="local",
        num_cpus=int(sys.argv[1]),
        object_store_memory=100 * 2**20,
        include_dashboard=False,
        log_to_driver=False,
        _temp_dir=sys.argv[2],
    )
print("address", context.address_info["gcs_address"], flush=True)
sys.stdin.read()
ray.shutdown()
"""
# As ray.cluster_utils adds one. `ray start` joins no cluster that keeps to the loopback.
_SECOND_NODE = """
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

options = RayParams(
    gcs_address=sys.argv[1],
    node_ip_address="127.0.0.1",
    num_cpus=int(sys.argv[2]),
    object_store_memory=100 * 2**20,
    dashboard_agent_listen_port=0,
    include_log_monitor=False,
)
node = Node(options, head=False)
print("joined", flush=True)
sys.stdin.read()
"""
_VARIABLES = {
    # Despite its name, on any system: use the loopback address, and do not look for another.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "disabled",
    # So that a dead node is noticed in 3 s, and not in 20.
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "500",
}


@contextmanager
def cluster(cpus=2):
    """Yield the address. Commands started inside the block inherit the loopback setting."""
    # Not under pytest's folder: the path of a Unix socket has at most 107 bytes.
    folder = tempfile.mkdtemp(prefix="ray")
    command = [sys.executable, "-c", _HEAD, str(cpus), folder]
    with (
        mock.patch.dict(os.environ, _VARIABLES),
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as head,
    ):
        try:
            yield next(line for line in head.stdout if line.startswith("address ")).split()[1]
        finally:
            started = psutil.Process(head.pid).children(recursive=True)
            head.stdin.close()
            for process in psutil.wait_procs([psutil.Process(head.pid), *started], timeout=10)[1]:
                process.kill()
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def second_node(address, cpus=1):
    """Inside `cluster`. Yield a function that kills the node, as a power cut would."""
    command = [sys.executable, "-c", _SECOND_NODE, address, str(cpus)]
    # Small results too stay on the node that made them, and are lost with it.
    variables = os.environ | {"RAY_max_direct_call_object_size": "0"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with psutil.Popen(command, env=variables, text=True, **pipes) as node:

        def kill():
            with suppress(psutil.NoSuchProcess):
                for process in [node, *node.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()

        try:
            assert "joined\n" in node.stdout, "The second node did not start."
            yield kill
        finally:
            kill()
