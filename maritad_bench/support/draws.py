"""Random numbers that depend on (seed, name, purpose) and on nothing else.

A generator's stream depends on the order of its calls and on its version; a hash does not.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maritad_bench.geo import Floats
from maritad_bench.windows import Rows

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _hashes(texts: Iterable[str]) -> NDArray[np.uint64]:
    digests = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(digests, "<u8").astype(np.uint64)


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of N named things, such as windows or vessels, under one seed."""

    seed: int
    keys: NDArray[np.uint64]

    @classmethod
    def of(cls, seed: int, names: Iterable[str]) -> "Draws":
        return cls(seed, _hashes(names))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Rows) -> "Draws":
        return Draws(self.seed, self.keys[rows])

    def uniforms(self, purpose: str, count: int) -> Floats:
        """(N, count) in [0, 1)."""
        state = _mix(self.keys ^ _hashes([f"{self.seed}/{purpose}"]))
        bits = _mix(state[:, None] + np.arange(1, count + 1, dtype=np.uint64) * _GOLDEN)
        return (bits >> np.uint64(11)) / 2.0**53

    def uniform(self, purpose: str) -> Floats:
        """(N,) in [0, 1)."""
        return self.uniforms(purpose, 1)[:, 0]

    def integers(self, purpose: str, below: int) -> NDArray[np.int64]:
        """(N,) in 0 .. below - 1."""
        return (self.uniform(purpose) * below).astype(np.int64)
