"""What a live run and a replay have in common, so that one pacer and one session serve both."""

from typing import Protocol

from chirprig.scenarios.events.base import Event


class Source(Protocol):
    """Numbered events that come forth as emulated time advances."""

    run_id: str

    def next_time_us(self) -> int | None:
        """When something next happens, which may yield no event; None once the stream ended."""

    def advance(self, until_us: int | None = None) -> list[Event]:
        """The next events, none later than `until_us`. It may stop short, to keep lists small."""

    def command(self, text: bytes, time_us: int) -> None:
        """Steer the run with a JSON command, which arrived when the clock showed `time_us`."""

    def stop(self, time_us: int | None = None) -> list[Event]:
        """End early, at `time_us` or else where the stream stands; returns the last events."""
