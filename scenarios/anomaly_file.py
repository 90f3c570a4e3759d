"""Anomaly times from a table with the columns node and time."""

import re
from datetime import datetime, timedelta

from chirprig.scenarios import units
from chirprig.scenarios.errors import InputError
from chirprig.scenarios.fields import AttachedFile
from chirprig.scenarios.schema import Scenario
from chirprig.scenarios.tables import Column, Table
from chirprig.scenarios.text import quoted

_COLUMNS = {
    "node": Column(("node", "node id", "node number", "sensor", "sensor id")),
    "time": Column(("time", "timestamp", "at", "t", "date time"), dimension=units.TIME),
}
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]")
_MICROSECOND = timedelta(microseconds=1)


def read_anomaly_times(file: AttachedFile, scenario: Scenario) -> list[tuple[int, int]]:
    """(time in µs, node), in order of time. Dated times count from the earliest of them."""
    table = Table(file.text(), file.name, _COLUMNS)
    if not table.rows:
        raise InputError(f"{table.name}: has headings and no anomalies")

    def node(cell: str) -> int:
        number = units.parse_whole_number(cell)
        if not 0 <= number < scenario.nodes:
            raise ValueError(f"expected a node from 0 to {scenario.nodes - 1}, got {quoted(cell)}")
        return number

    nodes = [table.read(row, "node", node) for row in table.rows]
    if _DATE.match(table.rows[0].cells["time"]):
        times = _dated_times_us(table)
    else:
        times = [
            table.read(row, "time", lambda cell: _elapsed_us(cell, table, scenario))
            for row in table.rows
        ]
    return sorted(zip(times, nodes, strict=True))


def _elapsed_us(cell: str, table: Table, scenario: Scenario) -> int:
    if clock := _CLOCK.fullmatch(cell):
        hours, minutes, seconds = clock.groups()
        return units.parse_time_us(f"{hours}h {minutes}min {seconds.replace(',', '.')}s")
    if not cell or ":" in cell or "/" in cell:
        raise ValueError(
            f"expected a time such as 90.5, 1.5 min, 0:01:30 or 2026-01-31 08:00:00, "
            f"got {quoted(cell)}"
        )
    parts = units.split_unit(cell)
    text = f"{cell} {table.units['time'] or 's'}" if parts and not parts[1] else cell
    if "slot" in text.lower() and scenario.mac == "slotted":
        return scenario.to_us(units.Span.parse(text))
    return units.parse_time_us(text, table.mark_for(cell))


def _dated_times_us(table: Table) -> list[int]:
    def moment(cell: str) -> datetime:
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            problem = f"expected a date and time such as 2026-01-31 08:00:00, got {quoted(cell)}"
            raise ValueError(problem) from None

    moments = [table.read(row, "time", moment) for row in table.rows]
    for row, found in zip(table.rows, moments, strict=True):
        if (found.tzinfo is None) != (moments[0].tzinfo is None):
            raise InputError(f"{table.name}:{row.line}: time: give a time zone in all rows or none")
    start = min(moments)
    return [(found - start) // _MICROSECOND for found in moments]
