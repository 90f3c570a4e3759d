"""A layout is what a seed settles for a whole run: where nodes stand, and when heartbeats fall."""

from chirprig.analysis.tally import Tally
from chirprig.scenarios.class_a_links import budget_db, edge_loss_db
from chirprig.scenarios.class_a_plan import GroupPlan, Plan
from chirprig.scenarios.schema import Scenario


def layout_by_chance(scenario: Scenario) -> bool:
    """Whether a node can fare well on one seed and badly on another, however long the runs."""
    if scenario.mac != "class_a":
        return False
    plan = scenario.class_a_plan()
    return any(_placed_by_chance(plan, each) or _beats_by_chance(each) for each in plan.groups)


def first_node_key(scenario: Scenario) -> int:
    """Where this run's nodes begin in `Tally.by_node`.

    If the layout is by chance, node 5 of one replication is not node 5 of another. Adding their
    counts would average the worst node away, so each seed has keys of its own.
    """
    return scenario.nodes * (scenario.seed or 0) if layout_by_chance(scenario) else 0


def first_keys(scenario: Scenario, tally: Tally) -> list[int]:
    """Where each layout's nodes begin in `Tally.by_node`, ascending."""
    firsts = {key - key % scenario.nodes for key in tally.by_node}
    return sorted(firsts) or [first_node_key(scenario)]


def may_strand_a_node(scenario: Scenario, tally: Tally) -> bool:
    """Whether another layout might leave a node out of range, or slower than any in these."""
    plan, firsts = scenario.class_a_plan(), first_keys(scenario, tally)
    for group in plan.groups:
        if group.settings.placement and plan.section.propagation.shadowing_db:
            return True
        if (edge_db := edge_loss_db(plan, group)) is None:
            continue
        books = (tally.by_node.get(first + node) for first in firsts for node in group.nodes)
        seen = (own.path_loss_db / own.placements for own in books if own and own.placements)
        seen_db = max(seen, default=0.0)
        slower = any(seen_db <= step_db < edge_db for step_db in _slows_down_at(plan, group))
        if slower or edge_db > budget_db(plan, group):
            return True
    return False


def _slows_down_at(plan: Plan, group: GroupPlan) -> list[float]:
    """The losses in dB beyond which a node that chooses its SF takes a slower one."""
    settings = group.settings
    if isinstance(settings.sf, int):
        return []
    margin_db = plan.server.adr_margin_db if settings.sf == "adr" else settings.link_margin_db
    return [budget_db(plan, group, rate.sf) - margin_db for rate in group.rates[1:]]


def _placed_by_chance(plan: Plan, group: GroupPlan) -> bool:
    placement = group.settings.placement
    return bool(placement and (plan.section.propagation.shadowing_db or not placement.file))


def _beats_by_chance(group: GroupPlan) -> bool:
    """Heartbeats that meet do so in every period, and then cost more if a loss has consequences."""
    settings = group.settings
    return bool(settings.heartbeat_us) and (settings.heartbeat_confirmed or settings.sf == "adr")
