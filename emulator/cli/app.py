"""The `chirprig` command: its subcommands, and how failures become exit codes."""

import io
import signal
import sys
from typing import Annotated, NoReturn

import typer

from chirprig.emulator.cli.commands import (
    airtime,
    analyze,
    capacity,
    compare,
    import_,
    model,
    optimize,
    paper,
    replay,
    run,
    scenarios,
    sweep,
)
from chirprig.scenarios.errors import IncompleteError, InputError

# In the order of --help.
_COMMANDS = (
    run,
    model,
    analyze,
    replay,
    sweep,
    optimize,
    capacity,
    compare,
    import_,
    paper,
    airtime,
    scenarios,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"chirprig {version('chirprig')}")
        raise typer.Exit


@app.callback()
def _chirprig(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Emulate LoRa-style alarm networks, and measure the time from an anomaly until the gateway
    has it (PAoII).

    \b
    Examples:
      chirprig run paper
      chirprig run demo --dashboard
    """


for _module in _COMMANDS:
    # A module cannot be called `import`.
    app.command(_module.__name__.rpartition(".")[2].rstrip("_"))(_module.command)


def _terminate(number: int, frame: object) -> NoReturn:
    # Unwinding closes files and ends child processes, which the default action would not.
    sys.exit(128 + number)


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="chirprig")
    except (InputError, IncompleteError) as error:
        from chirprig.emulator.cli.output import notice

        notice("\n".join(f"error: {line}" for line in str(error).split("\n")), "red")
        sys.exit(error.exit_code)
