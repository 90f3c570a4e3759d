"""YAML as nested text with line numbers.

Scalars stay text and the schema converts them, so `no`, `1e-3`, `1:30` and an EUI such as
`0011223344556677` never fall into YAML 1.1's guesses.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from chirprig.scenarios.errors import InputError
from chirprig.scenarios.text import printable, quoted

MAX_DEPTH = 20
MAX_VALUES = 1_000_000

KeyPath = tuple[str, ...]


class Unquoted(str):
    """A scalar written without quotes, for the few places where `1` and `"1"` differ."""

    __slots__ = ()

    def __deepcopy__(self, memo: object) -> "Unquoted":
        return self


@dataclass
class Document:
    name: str
    root: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def line_of(self, path: KeyPath) -> int:
        """The line of a key, or of the nearest section around it."""
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path, 1)


def parse_yaml(text: str, name: str) -> Document:
    if odd := re.search(r"^ *([\t\u00a0\u2000-\u200b\u3000])[^\S\n]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, odd.start()) + 1
        kind = "a tab" if odd[1] == "\t" else "a non-breaking or other special space"
        raise InputError(f"{name}:{line}: indented with {kind}; YAML needs plain spaces")
    document = Document(name)
    # Past the indentation a tab is harmless, and only the C parser lets it through.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _Reader(document, yaml.parse(text, Loader=loader)).read()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        begun = (
            f" ({error.context} on line {mark.line + 1})" if (mark := error.context_mark) else ""
        )
        raise InputError(f"{name}:{line}: not valid YAML: {error.problem}{begun}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        cause = printable(str(error).splitlines()[0])
        raise InputError(f"{name}: not valid YAML: {cause}") from None
    return document


class _Reader:
    """Builds from the parser's events, so that depth and aliases are refused before they cost."""

    def __init__(self, document: Document, events: Any) -> None:
        self._document = document
        self._events = events

    def read(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = next(self._events)
                if isinstance(content, yaml.ScalarEvent) and not content.value:
                    continue
                if self._document.root is not None:
                    raise self._error(event, (), "a second document begins here; keep one a file")
                self._document.root = self._value(content, ())

    def _error(self, event: Any, path: KeyPath, problem: str) -> InputError:
        key = f"{printable('.'.join(path))}: " if path else ""
        return InputError(f"{self._document.name}:{_line_of(event)}: {key}{problem}")

    def _value(self, event: Any, path: KeyPath) -> object:
        if isinstance(event, yaml.AliasEvent):
            raise self._error(event, path, "aliases (*name) are not read: write the value out")
        if event.tag:
            raise self._error(event, path, f"tags such as {quoted(event.tag)} are not read")
        if len(path) > MAX_DEPTH:
            raise self._error(event, (), f"nested deeper than the limit of {MAX_DEPTH} levels")
        if len(self._document.lines) > MAX_VALUES:
            raise self._error(event, (), f"more than the limit of {MAX_VALUES:,} values")
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(path)
        if isinstance(event, yaml.SequenceStartEvent):
            return self._sequence(path)
        if event.style:
            return event.value
        if not event.value:
            raise self._error(event, path, "has no value (quote a text that begins with #)")
        return None if event.value.lower() in ("null", "~") else Unquoted(event.value)

    def _sequence(self, path: KeyPath) -> list[object]:
        items: list[object] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            inner = (*path, str(len(items)))
            self._document.lines[inner] = _line_of(event)
            items.append(self._value(event, inner))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, object]:
        values: dict[str, object] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, path, "expected a plain word as the key")
            inner = (*path, event.value.lower())
            if first := self._document.lines.get(inner):
                raise self._error(event, inner, f"given twice, first on line {first}")
            self._document.lines[inner] = _line_of(event)
            values[event.value] = self._value(next(self._events), inner)
        return values


def _line_of(event: Any) -> int:
    return int(event.start_mark.line) + 1
