"""`maritad compare`."""

from maritad_bench.errors import MaritadError


def compare() -> None:
    """Set results side by side, with paired differences."""
    raise MaritadError("This command is not built yet.")
