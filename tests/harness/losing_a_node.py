"""Run a `maritad` command on a cluster of two nodes, and kill the one that is doing the work.

The arguments are the head's address, a file whose appearance says that a fit has begun, and the
command. Until the kill, the head's CPUs are reserved, so every task runs on the other node.
"""

import sys
import threading
import time
from pathlib import Path

import ray

from maritad_bench.ais.stages import RayStages
from maritad_bench.cli.main import main
from tests.harness.local_ray import second_node

address, begun, *command = sys.argv[1:]
ray.init(address=address, log_to_driver=False)
reserved = ray.util.placement_group([{"CPU": ray.cluster_resources()["CPU"]}])
assert reserved.wait(120)
head, work_through = ray.get_runtime_context().get_node_id(), RayStages.map


def lose_the_node():
    kill()
    print("The node was killed.", flush=True)
    ray.util.remove_placement_group(reserved)


def in_a_fit():
    while not Path(begun).exists():
        time.sleep(0.05)
    lose_the_node()


def between_the_stages_of_a_build(stages, work):
    parts = [part for partition in stages._partitions for part in partition]
    places = [each["node_ids"] for each in ray.experimental.get_object_locations(parts).values()]
    assert places and all(nodes and head not in nodes for nodes in places), places
    RayStages.map = work_through
    lose_the_node()
    return work_through(stages, work)


with second_node(address) as kill:
    RayStages.map = between_the_stages_of_a_build
    threading.Thread(target=in_a_fit, daemon=True).start()
    sys.argv[1:] = [*command, "--ray", address]
    main()
