"""`chirprig optimize`: the best settings of a scenario."""

from typing import Annotated

import typer

from chirprig.emulator.cli import options


def command(
    source: options.ScenarioArgument,
    minimize: Annotated[
        str | None,
        typer.Option(
            "--minimize",
            metavar="FIGURE",
            help="A percentile of PAoII such as p95 (the default) or p99, or mean, or power.",
        ),
    ] = None,
    maximize: Annotated[
        str | None, typer.Option("--maximize", metavar="FIGURE", help="goodput or collapse_time.")
    ] = None,
    limits: Annotated[
        list[str] | None,
        typer.Option(
            "--limit",
            metavar="FIGURE=VALUE",
            help="The worst that a figure may be, such as power=0.5mW, collapse_time=1year or "
            "p99=5s; repeatable.",
        ),
    ] = None,
    margin: Annotated[
        str | None,
        typer.Option(
            "--margin",
            metavar="FACTOR",
            help="Make the safe choice for this many times the anomalies; by default 1.5.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="KEY=VALUES",
            help="The values to choose from: KEY=START:STOP:STEP (STOP included) or KEY=A,B,C; "
            "repeatable.",
        ),
    ] = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find the best settings, and a safe choice beside them.

    \b
    Examples:
      chirprig optimize paper --minimize p95
      chirprig optimize paper --minimize power --limit p99=5s --limit collapse_time=1year
      chirprig optimize paper --maximize goodput --vary alpha=0.9 --margin 2
    """
    from chirprig.analysis.tuning.goals import parse_goal
    from chirprig.emulator.cli.tuning import show_optimum, tune

    scenario = options.scenario_from(source, settings)
    optimum = tune(scenario, parse_goal(minimize, maximize, limits or [], margin), vary or [])
    show_optimum(optimum, as_json)
    raise typer.Exit(0 if optimum.found else 1)
