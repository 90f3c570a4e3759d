"""Options of the commands that do many runs. `studies.executors.open_executor` takes both."""

from typing import Annotated

import typer

WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes to use; by default, all cores."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster of this scheduler, such as tcp://10.0.0.5:8786.",
    ),
]
