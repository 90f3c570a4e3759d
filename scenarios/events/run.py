"""Events about the run as a whole: its ends, its timeline and commands from outside."""

from typing import Any, Literal

from chirprig.scenarios.events.base import Event

FORMAT_VERSION = 1


class RunStarted(Event, frozen=True, tag="run_started"):
    """The first event: the resolved scenario, its seed, and the versions that made the stream."""

    format_version: int
    chirprig_version: str
    seed: int
    scenario: dict[str, Any]


class RunFinished(Event, frozen=True, tag="run_finished"):
    """The last event. `total` counts every event, this one included."""

    total: int
    reason: Literal["completed", "stopped"]


class PhaseStarted(Event, frozen=True, tag="phase_started"):
    """Conditions changed. `settings` holds every key that now differs from the scenario's own."""

    name: str
    settings: dict[str, Any]
    gateways_down: list[int]


class BurstStarted(Event, frozen=True, tag="burst_started"):
    """Several nodes are about to see the same incident. Their anomalies carry `burst`."""

    burst: int
    nodes: int


class CommandApplied(Event, frozen=True, tag="command_applied"):
    """A script or the dashboard steered the run."""

    command: dict[str, Any]


class CommandRejected(Event, frozen=True, tag="command_rejected"):
    """A command was not carried out. `text` is its beginning, as it arrived."""

    text: str
    error: str
