"""`chirprig capacity`: the largest network and the largest burst that meet the requirements."""

from typing import Annotated

import typer

from chirprig.emulator.cli import options
from chirprig.emulator.cli.report_option import ReportOption
from chirprig.emulator.cli.search_options import VerdictRunsOption
from chirprig.emulator.cli.study_options import SchedulerOption, WorkersOption


def command(
    source: options.ScenarioArgument,
    only: Annotated[
        str | None,
        typer.Option("--only", metavar="nodes|burst", help="Search for one of the two limits."),
    ] = None,
    max_nodes: Annotated[
        int | None,
        typer.Option(
            "--max-nodes",
            metavar="N",
            help="The largest network to try; by default 32 times the scenario's.",
        ),
    ] = None,
    max_replications: VerdictRunsOption = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    as_json: options.JsonOption = False,
    report: ReportOption = None,
    force: options.ForceOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find the largest network and burst that meet the requirements.

    \b
    Examples:
      chirprig capacity smoke-alarms
      chirprig capacity paper --set 'requirements.paoii_p99=5 s' --only nodes
    """
    from chirprig.emulator.cli.searching import find_capacity
    from chirprig.emulator.output_files import check_outputs
    from chirprig.emulator.studies.search.capacity import CapacitySearch

    scenario = options.scenario_from(source, settings, seed)
    check_outputs([report], force, source, scenario)
    search = CapacitySearch(scenario, only, max_nodes, max_replications)
    raise typer.Exit(find_capacity(search, scenario, as_json, report, workers, scheduler))
