"""A transition matrix whose level falls by at most one a step, and rises by a bounded amount.

A state is a level and a phase, and a vector is an array of shape (levels, phases).
`blocks[n, a, j, c]` is the probability of moving from (n, a) to (n + j − 1, c).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chirprig.analysis.markov.binomial import Counts, Floats

# Below this many states one dense product beats a product for each level.
_DENSE_STATES = 320


@dataclass(frozen=True, eq=False)
class Band:
    blocks: Floats

    def advance(self, masses: Floats) -> Floats:
        """The row vector `masses` times the matrix."""
        if masses.size <= _DENSE_STATES:
            return (masses.ravel() @ self._dense).reshape(masses.shape)
        levels, phases = masses.shape
        moved = masses[:, None, :] @ self.blocks.reshape(levels, phases, -1)
        padded = np.bincount(self._padded_targets.ravel(), moved.ravel())
        return np.asarray(padded[phases : phases + masses.size], float).reshape(masses.shape)

    @cached_property
    def _padded_targets(self) -> Counts:
        """Where each level's transitions land, in a flat vector that starts one level early."""
        levels, phases, width, _ = self.blocks.shape
        starts = np.arange(levels)[:, None] * phases
        return np.asarray(starts + np.arange(width * phases), np.int64)

    @cached_property
    def _dense(self) -> Floats:
        levels, phases, width, _ = self.blocks.shape
        padded = np.zeros((levels, phases, levels + width, phases))
        for level in range(levels):
            padded[level, :, level : level + width] = self.blocks[level]
        return np.ascontiguousarray(padded[:, :, 1 : levels + 1]).reshape(levels * phases, -1)
