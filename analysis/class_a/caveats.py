"""What a reader must know before trusting a Class A run's figures."""

from collections.abc import Iterator

from chirprig.analysis.class_a.figures import band_uses, overdue
from chirprig.analysis.tally import Tally
from chirprig.analysis.wording import counted, duration_us, percent
from chirprig.scenarios.class_a_plan import Plan
from chirprig.scenarios.lora.duty_cycle import HOUR_US
from chirprig.scenarios.schema import Scenario

_LEAST_MESSAGES_A_NODE = 30
_LEAST_HOURS = 3


def caveats(scenario: Scenario, tally: Tally) -> Iterator[str]:
    plan, counts = scenario.class_a_plan(), tally.counts()
    if out_of_range := tally.peaks.get("out_of_range"):
        yield f"No gateway can hear {counted(out_of_range, 'node')} at the SF it starts with."
    if late := overdue(plan, tally):
        yield (
            f"The run ended with {counted(late, 'alarm')} overdue; "
            "the delivery ratio counts those as undelivered."
        )
    yield from _duty_cycle_caveats(plan, tally)
    each = (counts["messages"] + counts["heartbeats"]) / scenario.nodes
    if counts["uplinks"] and each < _LEAST_MESSAGES_A_NODE:
        yield (
            f"Battery life rests on only {each:.2g} messages a node, so chance decides which "
            f"node is worst; run long enough for {_LEAST_MESSAGES_A_NODE}."
        )


def _duty_cycle_caveats(plan: Plan, tally: Tally) -> Iterator[str]:
    length_us = tally.end_us - tally.start_us
    for radio, rule in (("node", plan.node_duty_cycle), ("gateway", plan.gateway_duty_cycle)):
        used = max((use.of_budget or 0 for use in band_uses(plan, tally, radio)), default=0)
        if used > 1 and rule in ("off", "ns3") and plan.region.duty_cycle_by_default:
            yield (
                f"A {radio} sent for {percent(used)} of the time that {plan.region.name} "
                "allows in an hour."
            )
        # Such a run may end before a budget that its traffic would exhaust is spent.
        would_use = used * max(HOUR_US / max(length_us, 1), 1)
        if rule == "hourly" and length_us < _LEAST_HOURS * HOUR_US and would_use > 0.9:
            yield (
                f"Each {radio} starts with its full hourly budget, which flatters a run of "
                f"{duration_us(length_us)} with this much traffic; run {_LEAST_HOURS} h or more."
            )
