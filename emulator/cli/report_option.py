"""`--report`: the option, and the page that is written after the result is printed."""

import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chirprig.scenarios.errors import InputError

if TYPE_CHECKING:
    from chirprig.analysis.views.report.page import Page


def _html_only(report: Path | None) -> Path | None:
    if report is not None and report.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(f"--report {report}: expected a .html file; a browser prints it to PDF")
    return report


ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE.html",
        callback=_html_only,
        help="Write the result as one HTML page, which needs no network and prints well.",
    ),
]


def write_report(report: Path, page: "Page") -> None:
    from chirprig.emulator.cli.output import notice
    from chirprig.emulator.output_files import write_output

    write_output(report, page.html().encode(errors="backslashreplace"))
    notice(f"wrote {report}")


def command_line(seed: int | None = None, arguments: Sequence[str] | None = None) -> str:
    """This process's command for others to read: with its seed, and nobody's credentials."""
    typed = sys.argv[1:] if arguments is None else arguments
    words = [re.sub("(?s)://.*@", "://", word) for word in typed]
    if seed is not None and not any(word.partition("=")[0] == "--seed" for word in words):
        words += ["--seed", str(seed)]
    return shlex.join(["chirprig", *words])
