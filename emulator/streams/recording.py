"""Reads a recording: its events in order, up to the first that is missing."""

import codecs
from collections.abc import Generator, Iterator
from pathlib import Path

from chirprig.emulator.streams import codec
from chirprig.emulator.streams.lines import Block, read_blocks
from chirprig.emulator.streams.sequencer import Sequencer
from chirprig.scenarios.errors import IncompleteError, InputError
from chirprig.scenarios.events.base import Event
from chirprig.scenarios.text import printable, quoted

# Left by DOS, and by a crash before the data reached the disk.
_PADDING = b" \t\n\x1a\0"


class Recording:
    """Iterate once, for lists of events. Afterwards, `missing` says whether that was all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.run: str | None = None
        self._sequencer = Sequencer()
        self._time_us = 0

    def __iter__(self) -> Generator[list[Event], None, None]:
        for block in read_blocks(self.path):
            events = self._decode(block)
            if ready := self._sequencer.push(events):
                self._check_times(ready, block)
                yield ready
        if not self._sequencer.released:
            if self.run is None:
                raise InputError(f"{self.path}: holds no event; `run --record` writes a recording")
            raise IncompleteError(f"{self.path}: its first event, run_started, is missing")

    @property
    def events_sent(self) -> int | None:
        """The run's own count, which a recording knows only from its last event."""
        return self._sequencer.total

    @property
    def missing(self) -> str | None:
        sequencer = self._sequencer
        if sequencer.finished or sequencer.contradiction or sequencer.has_gap:
            why = sequencer.missing()
            return why and f"in the recording {self.path}, {why}"
        return f"the recording {self.path} is cut off after {sequencer.released:,} events"

    def _decode(self, block: Block) -> list[Event]:
        try:
            events = codec.decode_lines(block.text)
        except codec.NotAnEventError:
            events = [event for _, event in self._by_line(block)]
        if events and self.run is None:
            self.run = events[0].run
        if {event.run for event in events} - {self.run}:
            line, stranger = next(pair for pair in self._by_line(block) if pair[1].run != self.run)
            raise InputError(
                f"{self.path}:{line}: this event is from run {quoted(stranger.run)}, and earlier "
                f"ones from {quoted(self.run)}; a recording holds one run"
            )
        return events

    def _by_line(self, block: Block) -> Iterator[tuple[int, Event]]:
        for line, raw in enumerate(block.text.split(b"\n"), block.first_line):
            text = raw.strip(_PADDING).removeprefix(codecs.BOM_UTF8)
            if text.startswith(b"chirprig/"):  # As `mosquitto_sub -v` writes it.
                text = text.partition(b" ")[2]
            if not text:
                continue
            try:
                yield line, codec.decode(text)
            except codec.NewerFormatError as error:
                raise InputError(f"{self.path}: {error}") from None
            except codec.NotAnEventError as error:
                if not block.ended and text.startswith(b"{"):
                    self._refuse_cut_start(text)
                    return
                raise InputError(
                    f"{self.path}:{line}: expected one chirprig event as JSON, got "
                    f"{quoted(text[:100].decode(errors='replace'))}: {printable(str(error))[:200]}"
                ) from None

    def _refuse_cut_start(self, text: bytes) -> None:
        opening = b'{"type":"run_started"'
        if self.run is None and opening.startswith(text[: len(opening)]):
            raise IncompleteError(f"the recording {self.path} is cut off within its first event")

    def _check_times(self, events: list[Event], block: Block) -> None:
        times_us = [self._time_us] + [event.time_us for event in events]
        self._time_us = times_us[-1]
        if times_us == sorted(times_us):
            return
        pairs = zip(times_us, events, strict=False)
        early = next(event for before_us, event in pairs if event.time_us < before_us)
        line = next((at for at, event in self._by_line(block) if event == early), block.first_line)
        raise InputError(f"{self.path}:{line}: time_us runs backwards at event {early.seq}")
