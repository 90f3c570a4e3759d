"""The tutorial's commands, in its order, give the exit codes and the lines that it shows."""

import re
import shlex
from pathlib import Path

import pytest

from chirprig.scenarios.loader import load_scenario
from tests.commands import chirprig, one_line

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "alarms.yaml").write_text(re.search(r"```yaml\n(.*?)```", TUTORIAL, re.DOTALL)[1])
    return tmp_path


def test_its_scenario_makes_the_promises_of_smoke_alarms(folder):
    own = load_scenario(folder / "alarms.yaml")
    assert own.requirements == load_scenario("smoke-alarms").requirements


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_its_commands_print_what_it_shows(folder):
    steps = re.findall(r"```console\n\$ chirprig (.*?)\n(.*?)```", TUTORIAL, re.DOTALL)
    assert len(steps) == TUTORIAL.count("$ chirprig") > 0
    for command, shown in steps:
        done = chirprig(*shlex.split(command, comments=True), cwd=folder, timeout=1800)
        assert done.returncode == command.endswith("# exits with 1"), done.stdout + done.stderr
        for line in shown.splitlines():
            assert one_line(line) in one_line(done.stdout), done.stdout
    assert "# a fire" in (folder / "tuned.yaml").read_text()
    assert (folder / "alarms.html").stat().st_size
