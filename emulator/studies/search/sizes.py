"""A scenario with another number of nodes, or with bursts of another size."""

from dataclasses import dataclass
from typing import Any

from chirprig.analysis.ledger import bursts_of
from chirprig.analysis.search.result import Dimension
from chirprig.emulator.studies.search.trials import Variant
from chirprig.scenarios.schema import Scenario
from chirprig.scenarios.settings import with_settings


@dataclass(frozen=True)
class Scale:
    base: Scenario
    dimension: Dimension
    least: int
    given: int
    most: int

    def at(self, size: int) -> Variant:
        changes = self._nodes(size) if self.dimension == "nodes" else self._bursts(size)
        return Variant(changes, with_settings(self.base, changes, f"with {size:,} nodes,"))

    def _nodes(self, size: int) -> dict[str, Any]:
        """Groups keep their shares, and at least one node each."""
        changes: dict[str, Any] = {"nodes": size}
        groups, given_so_far, taken = self.base.class_a.groups, 0, 0
        for at, group in enumerate(groups):
            given_so_far += group.nodes
            end = max(round(given_so_far * size / self.given), taken + 1)
            end = min(end, size - (len(groups) - at - 1))
            changes[f"class_a.groups.{at}.nodes"], taken = end - taken, end
        return changes

    def _bursts(self, size: int) -> dict[str, Any]:
        timeline = enumerate(self.base.timeline)
        keys = [f"timeline.{at}.burst.nodes" for at, entry in timeline if entry.burst]
        return dict.fromkeys(
            ["anomalies.bursts.nodes"] * bool(self.base.anomalies.bursts) + keys, size
        )


def scale_of(scenario: Scenario, dimension: Dimension, most_nodes: int) -> Scale | str:
    """Or the reason why that size cannot change."""
    burst = max((each.nodes for each in bursts_of(scenario)), default=0)
    if dimension == "burst":
        if not burst:
            return (
                "the scenario has no bursts; add some, such as "
                "--set 'anomalies.bursts={nodes: 10, within: 1 s, every: 1 h}'"
            )
        return Scale(scenario, dimension, 1, burst, scenario.nodes)
    if listed := scenario.anomalies.listed:
        return f"anomalies.{listed} lists the alarms, so more nodes would add none"
    groups = scenario.class_a_plan().groups if scenario.mac == "class_a" else ()
    if any(group.settings.placement and group.settings.placement.file for group in groups):
        return "a file of positions fixes the nodes; use a disc, a ring or a path_loss"
    devices = scenario.backend.devices
    least = max(burst, len(groups), len(devices) if isinstance(devices, tuple) else 0, 1)
    return Scale(scenario, dimension, least, scenario.nodes, most_nodes)
