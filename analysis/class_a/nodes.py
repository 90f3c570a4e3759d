"""Each node's energy, battery life and deliveries."""

from dataclasses import dataclass

from chirprig.analysis.class_a.ledger import first_node_key
from chirprig.analysis.tally import Tally, new_counts
from chirprig.scenarios.class_a_plan import GroupPlan
from chirprig.scenarios.lora.radios import battery_years
from chirprig.scenarios.schema import Scenario
from chirprig.scenarios.units import SECOND_US


@dataclass(slots=True)
class NodeFigures:
    """`battery_years` supposes that the node goes on as it did during the run."""

    node: int
    group: GroupPlan
    path_loss_db: float | None
    uplinks: int
    delivered: int
    undelivered: int
    transmit_mj: float
    receive_mj: float
    sleep_mj: float
    battery_years: float


def years_at(power_mw: float, group: GroupPlan) -> float:
    battery = group.settings.battery
    return battery_years(power_mw / battery.voltage_v, battery.capacity_mah, battery.self_discharge)


def node_figures(scenario: Scenario, tally: Tally) -> list[NodeFigures]:
    """One a node; in a sum of replications that placed their nodes differently, one for each."""
    firsts = {key - key % scenario.nodes for key in tally.by_node} or {first_node_key(scenario)}
    span_us = tally.span_us / len(firsts)
    if not span_us:
        return []
    figures, nothing = [], new_counts()
    for group in scenario.class_a_plan().groups:
        sleep_mw = group.supply.sleep_mw
        for key in (first + node for first in sorted(firsts) for node in group.nodes):
            count = tally.by_node.get(key, nothing).get
            transmit_mj, receive_mj = count("transmit_mj", 0), count("receive_mj", 0)
            asleep_us = max(span_us - count("transmit_us", 0) - count("receive_us", 0), 0)
            sleep_mj = sleep_mw * asleep_us / SECOND_US
            placements = count("placements", 0)
            figures.append(
                NodeFigures(
                    key % scenario.nodes,
                    group,
                    count("path_loss_db", 0) / placements if placements else None,
                    int(count("uplinks", 0)),
                    int(count("delivered", 0)),
                    int(count("undelivered", 0)),
                    transmit_mj,
                    receive_mj,
                    sleep_mj,
                    years_at((transmit_mj + receive_mj + sleep_mj) * SECOND_US / span_us, group),
                )
            )
    return figures
