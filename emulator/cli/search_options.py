"""Options of the commands that search against a scenario's requirements."""

from typing import Annotated

import typer

VerdictRunsOption = Annotated[
    int | None,
    typer.Option(
        "--max-replications",
        metavar="N",
        help="Runs with new seeds that one verdict on the requirements may take; by default 64.",
    ),
]
