"""The mean loss over a distance."""

import math
from collections.abc import Callable

from chirprig.scenarios.class_a_site import Propagation

_NEAREST_M = 1.0


def path_loss_model(propagation: Propagation, frequency_hz: int) -> Callable[[float], float]:
    """A function from metres to dB."""
    if propagation.model == "log_distance":
        return lambda distance_m: _log_distance_db(propagation, max(distance_m, _NEAREST_M))
    return lambda distance_m: _okumura_hata_db(
        propagation, frequency_hz / 1e6, max(distance_m, _NEAREST_M) / 1000
    )


def _log_distance_db(propagation: Propagation, distance_m: float) -> float:
    decades = math.log10(distance_m / propagation.reference_distance_m)
    return propagation.reference_loss_db + 10 * propagation.exponent * decades


def _okumura_hata_db(propagation: Propagation, frequency_mhz: float, distance_km: float) -> float:
    """The urban form for a large city."""
    log_height = math.log10(propagation.gateway_height_m)
    node_gain = 3.2 * math.log10(11.75 * propagation.node_height_m) ** 2 - 4.97
    at_one_km = 69.55 + 26.16 * math.log10(frequency_mhz) - 13.82 * log_height - node_gain
    loss = at_one_km + (44.9 - 6.55 * log_height) * math.log10(distance_km)
    # The fit was made from 1 km outwards, and close in it would beat free space.
    return max(loss, 32.45 + 20 * math.log10(frequency_mhz * distance_km))
