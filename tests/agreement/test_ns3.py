import pytest

from tests.agreement.ns3 import MESSAGES, rows


@pytest.mark.slow
@pytest.mark.parametrize("row", [row for name in MESSAGES for row in rows(name)], ids=str)
def test_every_row_at_full_length(row):
    assert row.misses(row.observe()) == {}


@pytest.mark.parametrize("row", rows("ns3-burst"), ids=str)
def test_bursts(row):
    assert row.misses(row.observe(share=0.4)) == {}


def test_a_gateway_that_runs_out_of_acks():
    row = next(row for row in rows("ns3-confirmed") if row.ns3["mean_interval_s"] == "300")
    assert row.misses(row.observe(share=0.15)) == {}
