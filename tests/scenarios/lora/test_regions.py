import pytest

from chirprig.scenarios.lora.airtime import uplink_us
from chirprig.scenarios.lora.regions import REGIONS


@pytest.mark.parametrize("region", REGIONS.values(), ids=list(REGIONS))
def test_usual_channels_and_both_windows_lie_in_the_region(region):
    region.sub_band(region.rx2_hz)
    assert region.rx2_rate(region.rx2_sf).sf == region.rx2_sf
    for rate in region.uplink_rates:
        assert region.uplink_rates[rate.dr] is rate
        assert region.rx1_rate(rate) in region.downlink_rates
        for frequency_hz in region.usual_channels_hz[rate.bandwidth_khz]:
            region.check_channel(frequency_hz, rate.bandwidth_khz)
            region.sub_band(region.rx1_hz(frequency_hz, rate.bandwidth_khz))


@pytest.mark.parametrize("name", ["US915", "AU915", "AS923"])
def test_dwell_payloads_are_the_most_that_fit_in_400_ms(name):
    for rate in REGIONS[name].rates_at(125):
        assert uplink_us(rate.sf, 125, rate.dwell_payload + 1) > 400_000 or rate.sf == 7
        assert not rate.dwell_payload or uplink_us(rate.sf, 125, rate.dwell_payload) <= 400_000


def test_the_usual_european_channels_share_two_budgets():
    europe = REGIONS["EU868"]
    bands = [europe.sub_band(hz) for hz in europe.usual_channels_hz[125]]
    assert [bands.count(band) for band in dict.fromkeys(bands)] == [3, 5]
    assert {europe.sub_bands[band].duty_cycle for band in bands} == {0.01}
    assert europe.sub_bands[europe.sub_band(europe.rx2_hz)].duty_cycle == 0.1


@pytest.mark.parametrize(
    ("name", "uplink_hz", "sf", "bandwidth_khz", "answer"),
    [
        ("EU868", 867_300_000, 9, 125, (867_300_000, 9, 125)),
        ("US915", 903_900_000, 10, 125, (923_300_000, 10, 500)),
        ("US915", 905_300_000, 7, 125, (927_500_000, 7, 500)),
        ("US915", 904_600_000, 8, 500, (923_900_000, 7, 500)),
        ("AU915", 917_000_000, 12, 125, (923_900_000, 12, 500)),
    ],
)
def test_rx1_follows_from_the_uplink(name, uplink_hz, sf, bandwidth_khz, answer):
    region = REGIONS[name]
    rate = region.rx1_rate(region.uplink_rate(sf, bandwidth_khz))
    assert (region.rx1_hz(uplink_hz, bandwidth_khz), rate.sf, rate.bandwidth_khz) == answer
