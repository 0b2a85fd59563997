"""Joining a Ray cluster that is already running."""

import logging
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from maritad_bench.errors import MaritadError, missing_extra

_SECONDS_TO_CONNECT = 10


@contextmanager
def joined_cluster(address: str, failure: str, **options: Any) -> Iterator[Any]:
    """Yield `ray`. A cluster that the caller has joined already is used, and left joined.

    `failure` opens the error for a cluster that does not answer. `options` go to `ray.init`.
    """
    try:
        import ray
    except ImportError as error:
        raise missing_extra("--ray", "ray") from error
    if address in ("", "local"):
        raise MaritadError("--ray joins a running cluster. For this machine, use --workers N.")
    if ray.is_initialized():
        yield ray
        return
    try:
        # Left to itself, Ray tries a wrong address for many minutes.
        if place := re.fullmatch(r"(?:ray://)?\[?([^/]+?)\]?:(\d+)", address):
            socket.create_connection((place[1], int(place[2])), _SECONDS_TO_CONNECT).close()
        ray.init(address=address, logging_level=logging.ERROR, **options)
    except (OSError, OverflowError, ValueError, RuntimeError) as error:
        raise MaritadError(
            f"{failure} at {address} ({' '.join(str(error).split())}). "
            "`ray start --head` starts a cluster and prints its address."
        ) from error
    try:
        yield ray
    finally:
        ray.shutdown()
