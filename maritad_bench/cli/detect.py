"""`maritad detect`."""

from maritad_bench.errors import MaritadError


def detect() -> None:
    """Run a detector on unlabelled traffic, and list its alerts."""
    raise MaritadError("This command is not built yet.")
