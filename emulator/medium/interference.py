"""Whether a frame survives the others that overlap it on its frequency, however briefly."""

import math
from collections.abc import Callable, Iterable

Signal = tuple[int, float]
"""A spreading factor and a received power in dBm."""
Interference = Callable[[int, float, Iterable[Signal]], bool]

# How far in dB a frame (row, SF7 to SF12) must be above interference (column) to survive.
# The figures are those of the ns-3 lorawan module, which credits Goursaud and Gorce (2015).
_ISOLATION_DB = (
    (6, -16, -18, -19, -19, -20),
    (-24, 6, -20, -22, -22, -22),
    (-27, -27, 6, -23, -25, -25),
    (-30, -30, -30, 6, -26, -28),
    (-33, -33, -33, -33, 6, -29),
    (-36, -36, -36, -36, -36, 6),
)
# A frame that has exactly the isolation it needs must survive the trip through milliwatts.
_ROUNDING_DB = 5e-7


def survives_aloha(sf: int, power_dbm: float, others: Iterable[Signal]) -> bool:
    """Frames of one SF destroy each other, and different SFs never meet."""
    return all(other_sf != sf for other_sf, _ in others)


def survives_capture(sf: int, power_dbm: float, others: Iterable[Signal]) -> bool:
    """The interferers' powers add up, SF by SF."""
    total_mw: dict[int, float] = {}
    for other_sf, other_dbm in others:
        total_mw[other_sf] = total_mw.get(other_sf, 0) + 10 ** (other_dbm / 10)
    needed_db = _ISOLATION_DB[sf - 7]
    for other_sf, mw in total_mw.items():
        if power_dbm - 10 * math.log10(mw) + _ROUNDING_DB < needed_db[other_sf - 7]:
            return False
    return True


INTERFERENCE: dict[str, Interference] = {"aloha": survives_aloha, "capture": survives_capture}
