"""Moved to `tracks`."""

from maritad_bench.ais.tracks import with_derived_motion

__all__ = ["with_derived_motion"]
