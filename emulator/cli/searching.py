"""A search against the requirements in a terminal: its progress, its result, and how it ends."""

from collections.abc import Sequence

from chirprig.analysis.views.capacity import capacity_view
from chirprig.analysis.views.search import search_view
from chirprig.emulator.cli.output import notice, print_json, show
from chirprig.emulator.cli.scenario_out import ScenarioOut
from chirprig.emulator.cli.stoppable import run_stoppable
from chirprig.emulator.studies.executors import open_executor
from chirprig.emulator.studies.ranges import parse_vary
from chirprig.emulator.studies.search.capacity import CapacitySearch
from chirprig.emulator.studies.search.settings import SettingsSearch
from chirprig.emulator.studies.search.space import Wishes
from chirprig.scenarios.schema import Scenario


def parse_wishes(vary: Sequence[str]) -> Wishes:
    """As `--vary` in a sweep, and a key by itself stands for its usual values."""
    bare = [text.strip() for text in vary if text.strip() and "=" not in text]
    listed = parse_vary(text for text in vary if text.strip() not in bare)
    return {**dict.fromkeys(bare), **listed}


def find_settings(
    search: SettingsSearch,
    given: Scenario,
    out: ScenarioOut,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
) -> int:
    """Gives the exit code."""
    code = _run(search, given, "Searching for settings", workers, scheduler)
    result, winner = search.result(), search.winner()
    if as_json:
        print_json(result.to_json())
    else:
        show(search_view(result))
    if code or winner is None:
        out.skip("the search stopped early" if code else "no setting was confirmed")
    else:
        out.write(winner, "the safe choice" if result.safe else "")
    return code or (0 if result.confirmed else 1)


def find_capacity(
    search: CapacitySearch,
    given: Scenario,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
) -> int:
    """Gives the exit code."""
    code = _run(search, given, "Searching for the limits", workers, scheduler)
    result = search.result()
    if as_json:
        print_json(result.to_json())
    else:
        show(capacity_view(result))
    return code or (0 if result.found else 1)


def _run(
    search: SettingsSearch | CapacitySearch,
    given: Scenario,
    label: str,
    workers: int | None,
    scheduler: str | None,
) -> int:
    with open_executor(workers, scheduler) as executor:
        if given.seed is None:
            notice(f"drew a seed; repeat this search with --seed {search.seeded.seed}")
        return run_stoppable(label, lambda progress: search.run(executor, progress))
