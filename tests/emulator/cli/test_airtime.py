import json

import pytest
from typer.testing import CliRunner

from chirprig.emulator.cli.app import app
from chirprig.scenarios.errors import InputError
from tests.commands import chirprig


def airtime(arguments):
    return CliRunner().invoke(app, ["airtime", *arguments.split()], catch_exceptions=False)


def test_the_installed_command():
    done = chirprig("airtime")
    assert done.stdout.startswith("51.456 ms on air: 17 bytes at SF7")
    assert "699 such frames an hour" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "airtime_us"),
    [
        ("--sf 7 --bandwidth 125 --coding-rate 4/5 --preamble 8 --phy-bytes 17", 51_456),
        ("--sf 12 --bandwidth 500kHz --phy-bytes 12 --no-crc", 247_808),
        ("--payload 10", 61_696),
        ("--coding-rate 4/8 --preamble 10 --phy-bytes 17", 51_456 + (6 * 3 + 2) * 1024),
    ],
)
def test_json(arguments, airtime_us):
    assert json.loads(airtime(f"{arguments} --json").stdout)["airtime_us"] == airtime_us


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--bandwidth 200", "125, 250 or 500"),
        ("--coding-rate 5/4", "4/5, 4/6"),
        ("--payload 4 --phy-bytes 17", "not both"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        airtime(arguments)
