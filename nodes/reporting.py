"""The three states that a slotted node knows.

An anomaly wakes an idle node. An ACK puts any sender to rest, and its absence puts the sender
in backoff, where it stays whatever else it senses.
"""

from typing import Literal

from chirprig.scenarios.events.network import NodeState

Trigger = Literal["anomaly", "ack_heard", "ack_missed"]

TRANSITIONS: dict[tuple[NodeState, Trigger], NodeState] = {
    ("idle", "anomaly"): "active",
    ("active", "ack_heard"): "idle",
    ("active", "ack_missed"): "backoff",
    ("backoff", "anomaly"): "backoff",
    ("backoff", "ack_heard"): "idle",
    ("backoff", "ack_missed"): "backoff",
}
