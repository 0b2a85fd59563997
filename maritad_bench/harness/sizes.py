"""Moved."""

from maritad_bench.harness.size_found import SizeFound, size_found, sizes_found

__all__ = ["SizeFound", "size_found", "sizes_found"]
