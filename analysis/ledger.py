"""Books the events of nodes and gateways into a tally, and derives PAoII from them."""

from collections.abc import Callable
from typing import Any

from chirprig.analysis.tally import Tally
from chirprig.scenarios.events.base import Event
from chirprig.scenarios.events.network import (
    AckHeard,
    AckMissed,
    AnomalyClosed,
    AnomalyRaised,
    ReportDelivered,
    UplinkLost,
    UplinkReceived,
    UplinkSent,
)
from chirprig.scenarios.schema import Scenario


class Ledger:
    """The slotted network's bookkeeping. Another MAC adds to `handlers` or replaces some."""

    def __init__(self, scenario: Scenario, tally: Tally) -> None:
        self.scenario = scenario
        self.tally = tally
        """The present phase's tally; the observer keeps it and `counts` current."""
        self.counts = tally.cell_at(tally.start_us).counts
        self.unreported: dict[tuple[int, int], tuple[int, Tally]] = {}
        """By (node, anomaly), oldest first: when it was raised, and that phase's tally."""
        self.handlers: dict[type[Event], Callable[[Any], None]] = {
            AnomalyRaised: self.anomaly_raised,
            AnomalyClosed: self.anomaly_closed,
            ReportDelivered: self.report_delivered,
            UplinkSent: self.uplink_sent,
            UplinkReceived: self.uplink_received,
            UplinkLost: self.uplink_lost,
            AckHeard: self.ack_heard,
            AckMissed: self.ack_missed,
        }

    def anomaly_raised(self, event: AnomalyRaised) -> None:
        self.counts["anomalies"] += 1
        self.unreported[event.node, event.anomaly] = (event.time_us, self.tally)

    def anomaly_closed(self, event: AnomalyClosed) -> None:
        if raised := self.unreported.pop((event.node, event.anomaly), None):
            self.counts[event.fate] += 1
            # A merged anomaly prolongs a wrong state that another began: it has no peak of its own.
            if event.fate != "merged":
                raised[1].add_never(raised[0])

    def report_delivered(self, event: ReportDelivered) -> None:
        if raised := self.unreported.pop((event.node, event.anomaly), None):
            self.counts["delivered"] += 1
            raised[1].add_delivered(raised[0], event.time_us - raised[0])
        else:
            # A partial replay begins with anomalies under way, whose age it cannot know.
            self.counts["delivered_from_earlier"] += 1

    def uplink_sent(self, event: UplinkSent) -> None:
        self.counts["uplinks"] += 1
        self.counts["energy_mj"] += event.energy_mj

    def uplink_received(self, event: UplinkReceived) -> None:
        self.counts["received"] += 1

    def uplink_lost(self, event: UplinkLost) -> None:
        self.counts["uplink_lost:" + event.cause] += 1

    def ack_heard(self, event: AckHeard) -> None:
        self.counts["acks_heard"] += 1

    def ack_missed(self, event: AckMissed) -> None:
        self.counts["ack_missed:" + event.cause] += 1
