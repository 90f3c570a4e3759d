"""No command overwrites a file that it reads, even with --force."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from chirprig.emulator import api
from chirprig.emulator.cli.app import app
from chirprig.emulator.output_files import check_outputs, write_output
from chirprig.scenarios.errors import IncompleteError, InputError
from tests.brokers import free_port

FILES = {
    "mine": "nodes: 2\nduration: 9 s\nanomalies: {file: table}\nrequirements: {paoii_p50: 9 s}\n",
    "table": "node,time\n0,1 s\n",
    "secret": "hunter2\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("victim", ["mine", "table"])
@pytest.mark.parametrize(
    "command",
    [
        "run mine --broker {url} --record",
        "run mine --broker {url} --junit",
        "run mine --broker {url} --report",
        "run mine --broker {url} --format tts --truth",
        "sweep mine --vary beta=0.1,0.2 --csv",
        "sweep mine --vary beta=0.1,0.2 --report",
        "optimize mine --report",
        "capacity mine --report",
        "compare mine --vary beta=0.1,0.2 --report",
    ],
)
def test_a_command_spares_its_scenario_and_tables(folder, command, victim):
    command = command.format(url=f"127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="another use"):
        CliRunner().invoke(app, [*command.split(), victim, "--force"], catch_exceptions=False)
    assert {path.name: path.read_text() for path in folder.iterdir()} == FILES


def test_the_api_and_a_password_file_too(folder):
    with pytest.raises(InputError, match="another use"):
        api.run("mine", record="table", force=True)
    command = (
        f"analyze --broker 127.0.0.1:{free_port()} --password-file secret --junit secret --force"
    )
    with pytest.raises(InputError, match="another use"):
        CliRunner().invoke(app, command.split(), catch_exceptions=False)


def test_links_are_the_same_file(folder):
    old, soft, hard = (folder / name for name in ("table", "soft", "hard"))
    soft.symlink_to(old)
    hard.hardlink_to(old)
    for paths, used in (([old, soft], None), ([soft], old), ([hard], old)):
        with pytest.raises(InputError, match="another use"):
            check_outputs(paths, True, used)
    check_outputs([soft], True)
    write_output(soft, b"new")
    assert (old.read_text(), soft.is_symlink()) == ("new", True)
    assert {path.name for path in folder.iterdir()} == {*FILES, "soft", "hard"}


def test_a_path_that_cannot_be_written(folder):
    with pytest.raises(InputError, match="folder"):
        check_outputs([folder], True)
    with pytest.raises(IncompleteError, match="No such file"):
        check_outputs([folder / "missing" / "new.csv"], True)


def test_a_dash_is_no_file_name(folder):
    with pytest.raises(InputError, match="standard output"):
        check_outputs([Path("-")], force=True)
