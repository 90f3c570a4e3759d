"""The weakest signals that gateways and nodes decode."""

import math

REQUIRED_SNR_DB = {7: -7.5, 8: -10.0, 9: -12.5, 10: -15.0, 11: -17.5, 12: -20.0}

# An SX1272 at 125 kHz, as in the ns-3 lorawan module.
_NODE_SENSITIVITY_DBM = {7: -124, 8: -127, 9: -130, 10: -133, 11: -135, 12: -137}


def noise_floor_dbm(bandwidth_khz: int, noise_figure_db: float) -> float:
    return -174 + 10 * math.log10(bandwidth_khz * 1000) + noise_figure_db


def gateway_sensitivity_dbm(sf: int, bandwidth_khz: int, noise_figure_db: float) -> float:
    return noise_floor_dbm(bandwidth_khz, noise_figure_db) + REQUIRED_SNR_DB[sf]


def node_sensitivity_dbm(sf: int, bandwidth_khz: int) -> float:
    return _NODE_SENSITIVITY_DBM[sf] + 10 * math.log10(bandwidth_khz / 125)
