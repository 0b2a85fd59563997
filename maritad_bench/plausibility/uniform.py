"""Moved to `scorer.py`."""

from maritad_bench.plausibility.scorer import RandomScorer

__all__ = ["RandomScorer"]
