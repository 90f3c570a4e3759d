"""Events of nodes and gateways that both MACs publish."""

from typing import Literal

from chirprig.scenarios.events.base import GatewayEvent, NodeEvent

NodeState = Literal["idle", "active", "backoff"]
UplinkLoss = Literal["collision", "noise", "outage"]
AckLoss = Literal["not_received", "noise"]


class AnomalyRaised(NodeEvent, frozen=True, tag="anomaly_raised"):
    """A node sensed something to report. `anomaly` counts that node's anomalies from 0."""

    anomaly: int
    burst: int | None = None


class AnomalyClosed(NodeEvent, frozen=True, tag="anomaly_closed"):
    """An anomaly will have no report of its own."""

    anomaly: int
    fate: Literal["merged", "dropped", "lost"]


class StateChanged(NodeEvent, frozen=True, tag="state_changed"):
    """A node's own view of itself changed."""

    state: NodeState


class UplinkSent(NodeEvent, frozen=True, tag="uplink_sent"):
    """A transmission began. `energy_mj` is what the attempt costs."""

    energy_mj: float


class AckHeard(NodeEvent, frozen=True, tag="ack_heard"):
    """A node heard the ACK of its uplink."""


class AckMissed(NodeEvent, frozen=True, tag="ack_missed"):
    """A node listened in vain. It cannot know `cause`; the emulator does."""

    cause: AckLoss


class UplinkReceived(GatewayEvent, frozen=True, tag="uplink_received"):
    """A gateway decoded a transmission, be it news or a repeat."""

    node: int


class UplinkLost(GatewayEvent, frozen=True, tag="uplink_lost"):
    """A transmission ended without being decoded."""

    node: int
    cause: UplinkLoss


class ReportDelivered(GatewayEvent, frozen=True, tag="report_delivered"):
    """The network learnt of an anomaly for the first time, which ends its PAoII."""

    node: int
    anomaly: int
