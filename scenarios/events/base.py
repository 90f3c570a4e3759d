"""What every event has, and who can publish one."""

from collections.abc import Callable, Iterable

import msgspec
from msgspec.structs import force_setattr


class _Stamped(
    msgspec.Struct, frozen=True, gc=False, kw_only=True, omit_defaults=True, tag_field="type"
):
    run: str = ""
    seq: int = -1


class Event(_Stamped, frozen=True):
    """A fact at an emulated time, in microseconds from the start of the run."""

    time_us: int


class NodeEvent(Event, frozen=True):
    """Published under the node's topic. Nodes count from 0."""

    node: int


class GatewayEvent(Event, frozen=True):
    """Published under the gateway's topic. Gateways count from 0."""

    gateway: int


Emit = Callable[[Event], None]


def stamp(events: Iterable[Event], run: str, first_seq: int) -> None:
    """Number new events in place. Only their source may do so, before anyone else sees them."""
    for seq, event in enumerate(events, first_seq):
        force_setattr(event, "run", run)
        force_setattr(event, "seq", seq)
