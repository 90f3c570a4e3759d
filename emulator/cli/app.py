"""The `chirprig` command: its subcommands, and how failures become exit codes."""

import importlib
import io
import pkgutil
import signal
import sys
from typing import Annotated, NoReturn

import typer

from chirprig.emulator.cli import commands
from chirprig.scenarios.errors import IncompleteError, InputError

_FIRST = ("run", "model", "analyze", "replay", "sweep", "optimize")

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


_found = sorted(module.name for module in pkgutil.iter_modules(commands.__path__))
for _name in sorted(_found, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
    # A module cannot be called `import`.
    app.command(_name.rstrip("_"))(importlib.import_module(f"{commands.__name__}.{_name}").command)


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
