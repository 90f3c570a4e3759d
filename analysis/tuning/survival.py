"""Whether a setting survives a load, and up to which load it does.

It survives if in the long run it is jammed at most 1% of the time. Percentiles cannot tell that:
jammed nodes raise no new anomalies, so a jam adds few samples however long it lasts.
"""

import math
from dataclasses import replace

from chirprig.analysis.markov.model import ExactModel, ModelTooLargeError, Parameters

MOST_JAMMED_SHARE = 0.01
# In a small network most nodes are often busy at once, for a moment and without harm.
PASSING_CROWD_SLOTS = 20

_LEAST_FACTOR = 1e-3
_STEP = 1.01


def jam_excess(model: ExactModel) -> float:
    """0 if the network survives; else a measure of how far it is from that."""
    share = model.collapse_share
    if share <= MOST_JAMMED_SHARE:
        return 0.0
    if share >= 1:
        return math.inf
    # Calm spells and jams alternate, so their mean lengths are as their shares of time.
    jam_slots = model.collapse_slots * share / (1 - share)
    return math.log(max(min(share / MOST_JAMMED_SHARE, jam_slots / PASSING_CROWD_SLOTS), 1))


def at_load(parameters: Parameters, factor: float) -> Parameters:
    """With so many times the anomalies, up to one in every slot."""
    return replace(parameters, anomaly_probability=min(parameters.anomaly_probability * factor, 1))


def survived_load(parameters: Parameters, known: float = 1.0) -> float | None:
    """The largest factor on the anomalies that is survived, to 1%; None if all are.

    The search starts at `known`, so that a factor known to be survived is never undercut.
    """

    def survives(factor: float) -> bool:
        try:
            return jam_excess(ExactModel(at_load(parameters, factor))) == 0
        except ModelTooLargeError:
            return False

    if survives(known):
        low = known
        while survives(high := 2 * low):
            if high * parameters.anomaly_probability >= 1:
                return None
            low = high
    else:
        high = known
        while not survives(low := high / 2):
            if low < _LEAST_FACTOR:
                return 0.0
            high = low
    while high > low * _STEP:
        middle = _rounded((low + high) / 2)
        if not low < middle < high:
            break
        low, high = (middle, high) if survives(middle) else (low, middle)
    return low


def _rounded(factor: float) -> float:
    return float(f"{factor:.3g}")
