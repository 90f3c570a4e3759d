"""The terminal's tables and sentences as blocks of a page, so that both say the same."""

import io
import re
from collections.abc import Iterator

from rich.console import Console, Group, RenderableType
from rich.style import Style
from rich.table import Table as TerminalTable
from rich.text import Text

from chirprig.analysis.views.report.page import Block, Line, Note, Paragraph, Span, Table

_TONES = {"green": "good", "red": "bad", "yellow": "doubt", "blue": "plain"}
_CONSOLE = Console(file=io.StringIO())


def blocks_of(*views: RenderableType) -> Iterator[Block]:
    """Charts made of characters are left out: a page draws its own."""
    for view in views:
        if isinstance(view, Group):
            yield from blocks_of(*view.renderables)
        elif isinstance(view, TerminalTable):
            yield table_of(view)
        elif isinstance(view, Text | str) and (spans := line_of(view)):
            yield Note(spans) if str(view).startswith("Warning:") else Paragraph(spans)


def line_of(text: Text | str, style: Style | str = "") -> Line:
    whole = Text.assemble(text, style=style)
    # Without a span of its own, Rich renders a text in no style at all.
    whole.stylize_before(style or "none")
    return [
        Span(part, _look(piece.style) + " code" * (at % 2))
        for piece in whole.render(_CONSOLE)
        for at, part in enumerate(re.split("`(chirprig [^`]*)`", piece.text))
        if part
    ]


def _look(style: Style | None) -> str:
    if style is None:
        return ""
    tone = _TONES.get(style.color.name) if style.color else None
    return " ".join(filter(None, ("bold" * bool(style.bold), tone or "dim" * bool(style.dim))))


def table_of(table: TerminalTable) -> Table:
    styles = [row.style for row in table.rows]
    columns = [
        [
            line_of(cell if isinstance(cell, Text) else str(cell), style or column.style)
            for cell, style in zip(column.cells, styles, strict=True)
        ]
        for column in table.columns
    ]
    return Table(
        [str(column.header) for column in table.columns] if table.show_header else (),
        [row for row in zip(*columns, strict=True) if any(row)],
        [column.justify == "right" for column in table.columns],
    )
