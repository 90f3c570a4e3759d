"""Confidence intervals: batch means for correlated samples, and exact ones for shares."""

import math
from collections.abc import Sequence

from scipy.special import betaincinv, stdtrit

from chirprig.analysis.tally import Cell

BATCHES = 30


def batches_of(cells: Sequence[Cell]) -> list[Cell]:
    """Consecutive cells, joined into batches that are long enough to be nearly independent."""
    edges = [len(cells) * batch // BATCHES for batch in range(BATCHES + 1)]
    return [Cell.sum(cells[edges[batch] : edges[batch + 1]]) for batch in range(BATCHES)]


def ratio_interval(
    parts: Sequence[float], wholes: Sequence[float], level: float, least_error: float = 0.0
) -> tuple[float, float, float]:
    """(estimate, low, high) of sum(parts) / sum(wholes), from independent batches.

    `least_error` is a floor on the standard error, for batches that agree by luck.
    """
    count, total = len(parts), sum(wholes)
    estimate = sum(parts) / total
    scatter = sum((part - estimate * whole) ** 2 for part, whole in zip(parts, wholes, strict=True))
    error = max(math.sqrt(scatter * count / (count - 1)) / total, least_error)
    margin = float(stdtrit(count - 1, 1 - level / 2)) * error
    return estimate, estimate - margin, estimate + margin


def share_interval(hits: float, trials: float, level: float) -> tuple[float, float, float]:
    """(estimate, low, high) for independent trials, by Clopper and Pearson."""
    low = float(betaincinv(hits, trials - hits + 1, level / 2)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - level / 2)) if hits < trials else 1.0
    return hits / trials, low, high
