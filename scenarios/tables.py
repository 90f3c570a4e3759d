"""CSV files as spreadsheets really save them: the one reader of users' tables."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

from chirprig.scenarios import units
from chirprig.scenarios.errors import InputError
from chirprig.scenarios.text import printable, quoted

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Column:
    """A column by the headings that people give it, in lower case with spaces between words."""

    headings: tuple[str, ...]
    required: bool = True
    dimension: units.Dimension | None = None

    def unit_in(self, heading: str) -> str | None:
        """None if the heading is another column's; else its unit, as in `time (ms)`, or ''."""
        text = " ".join(re.sub(r"[_\-/]|\bin\b", " ", heading.strip().lstrip("#")).split())
        bracketed = _BRACKETED_UNIT.fullmatch(text)
        name, unit = bracketed.groups() if bracketed else (text, "")
        squeezed = {known.replace(" ", "") for known in self.headings}
        if name.lower().replace(" ", "") in squeezed:
            return unit.strip()
        name, _, unit = text.rpartition(" ")
        is_unit = self.dimension is not None and self.dimension.size_of(unit) is not None
        return unit if is_unit and name.lower().replace(" ", "") in squeezed else None


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]


@dataclass(frozen=True)
class Headings:
    """A table's heading row. `places` and `units` have the columns that are present."""

    separator: str
    line: int
    cells: list[str]
    places: dict[str, int]
    units: dict[str, str]


class Table:
    """The rows under the heading row; title rows, empty rows and other columns are passed over."""

    def __init__(self, text: str, name: str, columns: Mapping[str, Column]) -> None:
        self.name = printable(name)
        self._headings = find_headings(text, self.name, columns)
        self.units = self._headings.units
        """The unit in each present column's heading, or ''."""
        self._text = text
        self.rows = list(self._read_rows())

    def read(self, row: Row, column: str, parse: Callable[[str], Value]) -> Value:
        """Parse one cell; a ValueError becomes a message with file, line and column."""
        try:
            return parse(row.cells.get(column, ""))
        except ValueError as error:
            raise InputError(f"{self.name}:{row.line}: {column}: {error}") from None

    def mark_for(self, number: str) -> units.DecimalMark | None:
        """The decimal mark by which to read a cell, as far as the table's numbers settle it."""
        if len(self._marks) == 1:
            return next(iter(self._marks))
        digits = (units.split_unit(number) or (number, ""))[0]
        doubtful = "." in digits and units.decimal_mark_of(digits) is None
        if doubtful and (self._marks or self._headings.separator == ";"):
            raise ValueError(
                f"{quoted(number)} is ambiguous here: write {digits.replace('.', '')} or {digits}0"
            )
        return None

    def number(self, row: Row, column: str) -> float:
        return float(
            self.read(row, column, lambda cell: units.parse_number(cell, self.mark_for(cell)))
        )

    @cached_property
    def has_points(self) -> bool:
        """Whether a point in a number can only be a decimal mark."""
        commas = any("," in cell for row in self.rows for cell in row.cells.values())
        several = any(cell.count(".") > 1 for row in self.rows for cell in row.cells.values())
        return self._headings.separator != ";" and not commas and not several

    @cached_property
    def _marks(self) -> set[units.DecimalMark]:
        cells = (c for row in self.rows for c in row.cells.values() if "." in c or "," in c)
        numbers = (parts[0] for cell in cells if (parts := units.split_unit(cell)))
        return {mark for number in numbers if (mark := units.decimal_mark_of(number))}

    def _read_rows(self) -> Iterator[Row]:
        headings = self._headings
        width = len(headings.cells)
        for line, cells in _records(self._text, self.name, headings.separator):
            if line <= headings.line or cells == headings.cells or _is_comment(cells, width):
                continue
            if any(cells[width:]):
                raise InputError(
                    f"{self.name}:{line}: more cells than the {width} headings; "
                    "put quotes around a value that holds the separator or a decimal comma"
                )
            cells += [""] * (width - len(cells))
            yield Row(line, {key: cells[place] for key, place in headings.places.items()})


def find_headings(text: str, name: str, columns: Mapping[str, Column]) -> Headings:
    """The start of a table is enough for `text`."""
    best: tuple[str, int, list[str]] | None = None
    most = 0
    for separator in _SEPARATORS:
        if separator != "," and separator not in text:
            continue
        for line, cells in islice(_records(text, name, separator), _MOST_TITLE_ROWS):
            found = {key for key, column in columns.items() if _matches(column, cells)}
            complete = all(key in found for key in columns if columns[key].required)
            if complete and len(found) > most:
                best, most = (separator, line, cells), len(found)
    if best is None:
        needed = [key for key in columns if columns[key].required] or list(columns)
        first = quoted(text.strip().partition("\n")[0])
        raise InputError(
            f"{name}:1: expected a heading row that names the columns "
            f"{', '.join(needed)}; the file begins with {first}"
        )
    headings = Headings(*best, {}, {})
    for key, column in columns.items():
        matches = _matches(column, headings.cells)
        if len(matches) > 1:
            names = " and ".join(quoted(headings.cells[place]) for place, _ in matches)
            raise InputError(f"{name}:{headings.line}: {names} could each be {key}; rename one")
        if matches:
            headings.places[key], headings.units[key] = matches[0]
    return headings


def _records(text: str, name: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise InputError(f"{name}:{reader.line_num}: not valid CSV: {error}") from None


def _is_comment(cells: list[str], width: int) -> bool:
    """A name may begin with "# " too, so a row that is as wide as the table is data."""
    return cells[0].startswith("# ") and (len(cells) != width or not any(cells[1:])) and width > 1


def _matches(column: Column, headings: Sequence[str]) -> list[tuple[int, str]]:
    """Where a column is, with its unit. Its first name wins over its other names."""
    for known in (column.headings[:1], column.headings):
        narrowed = Column(known, dimension=column.dimension)
        found = [(place, narrowed.unit_in(text[:100])) for place, text in enumerate(headings)]
        if matches := [(place, unit) for place, unit in found if unit is not None]:
            return matches
    return []
