import json
import shlex

import pytest
from typer.testing import CliRunner

from chirprig.emulator.cli.app import app
from chirprig.scenarios.errors import InputError
from tests.commands import one_line

FEW = "--vary alpha=0.9 --vary beta=0.09:0.24:0.03"


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_the_figures_are_those_of_the_model_at_the_settings():
    done = invoke(f"optimize paper --minimize p99.9 --margin 2x {FEW} --json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["limits"], result["margin"]) == (0, {}, 2)
    for choice in (result, result["safe"]):
        chosen = " ".join(f"--set {key}={value}" for key, value in choice["settings"].items())
        for key, load in (("figures", 0.01), ("figures_at_margin", 0.02)):
            line = f"model paper {chosen} --set lambda={load} --quantile 0.999 --json"
            assert choice[key].items() <= json.loads(invoke(line).stdout).items()


def test_the_table_has_the_raw_optimum_beside_the_safe_choice():
    shown = one_line(invoke(f"optimize paper --minimize p95 {FEW}").stdout)
    assert "As given Raw optimum Safe choice" in shown
    assert "Backoff probability β 0.15 0.21 0.12" in shown
    assert shown.endswith("1.5× the anomalies: --set alpha=0.9 --set beta=0.12")


def test_limits_that_nothing_keeps_are_exit_1():
    done = invoke(f"optimize paper --limit power=10uW --limit p99=1min {FEW}")
    assert done.exit_code == 1
    assert one_line(done.stdout).endswith("the nearest misses power at most 0.01 mW.")


def test_no_safe_choice_is_made_up():
    line = "optimize paper --vary alpha=0.9 --vary beta=0.21,0.24"
    assert json.loads(invoke(f"{line} --json").stdout)["safe"] is None
    assert "No safe choice" in invoke(line).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--minimize speed", "expected a percentile"),
        ("--minimize goodput", "use --maximize"),
        ("--maximize p95", "use --minimize"),
        ("--minimize p95 --maximize goodput", "not both"),
        ("--limit power", "FIGURE=VALUE"),
        ("--limit power=5", "a power such as"),
        ("--limit p95=0s", "more than 0"),
        ("--margin 0.5", "from 1 to"),
        ("--margin lots", "expected a number"),
        ("--minimize p95 --vary nodes=10,20", "alpha and beta"),
        ("--minimize p95 --vary beta=0.1,2", "a probability"),
        ("--minimize p95 --vary beta=0.1 --vary slotted.backoff_probability=0.2", "one --vary"),
    ],
)
def test_bad_options(arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(f"optimize paper {arguments}")
