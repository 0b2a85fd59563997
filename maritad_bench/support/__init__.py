"""Helpers that know nothing of the benchmark: safe writes, seeded draws, progress, Ray."""
