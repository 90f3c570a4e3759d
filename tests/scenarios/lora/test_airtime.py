"""semtech_airtime.csv holds results of Semtech's sx126x driver (Lora-net/sx126x_driver)."""

import csv
from pathlib import Path

import pytest

from chirprig.scenarios.lora.airtime import airtime_us, downlink_us, empty_window_us, uplink_us


def test_every_row_of_semtechs_driver_matches_exactly():
    with Path(__file__).with_name("semtech_airtime.csv").open() as file:
        rows = [{key: int(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert len(rows) == 60
    for row in rows:
        options = {"coding_rate": row["cr"], "preamble": row["preamble"], "crc": bool(row["crc"])}
        assert (
            airtime_us(row["sf"], row["bw_khz"], row["phy_bytes"], **options) == row["airtime_us"]
        )


def test_lorawan_frames_have_their_overhead():
    assert [uplink_us(7, 125, size) for size in (2, 3, 6, 7)] == [46_336, 51_456, 51_456, 56_576]
    assert uplink_us(12, 125, 4) == 1_318_912
    assert downlink_us(7, 125) == 41_216
    assert downlink_us(12, 125) == 991_232
    assert downlink_us(12, 500) == 247_808


@pytest.mark.parametrize(
    ("sf", "milliseconds"), [(7, 24.6), (8, 28.7), (9, 36.9), (10, 57.3), (11, 98.3), (12, 196.6)]
)
def test_an_empty_window_covers_the_clock_error(sf, milliseconds):
    assert empty_window_us(sf, 125) / 1000 == pytest.approx(milliseconds, abs=0.05)
