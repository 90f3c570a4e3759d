"""What a report is made of, and its HTML. Every string here is plain text until it is rendered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import zip_longest
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

Tone = Literal["good", "bad", "doubt", "plain"]


@dataclass(frozen=True)
class Span:
    text: str
    look: str = ""
    """Classes of the style sheet, such as `bold good`."""


Line = Sequence[Span]


@dataclass(frozen=True)
class Paragraph:
    spans: Line

    @classmethod
    def of(cls, text: str, look: str = "") -> "Paragraph":
        return cls([Span(text, look)])


@dataclass(frozen=True)
class Note:
    """A paragraph that must not be overlooked."""

    spans: Line


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Table:
    """Without a header, the first column labels the rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[Line]]
    numeric: Sequence[bool]

    @classmethod
    def of_facts(cls, facts: Sequence[tuple[str, str]]) -> "Table":
        rows = [[[Span(label, "bold")], [Span(text)]] for label, text in facts if text]
        return cls((), rows, (False, False))

    def folded(self) -> "Table":
        """With its second half beside the first."""
        half = (len(self.rows) + 1) // 2
        pairs = zip_longest(self.rows[:half], self.rows[half:], fillvalue=())
        rows = [[*left, *right] for left, right in pairs]
        return Table([*self.header] * 2, rows, [*self.numeric] * 2)


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    aside: str = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Bar:
    label: str
    amount: str
    share: float
    share_text: str
    tone: Tone


@dataclass(frozen=True)
class Breakdown:
    title: str
    whole: str
    bars: Sequence[Bar]


@dataclass(frozen=True)
class Breakdowns:
    parts: Sequence[Breakdown]


@dataclass(frozen=True)
class Chart:
    svg: Markup
    caption: str


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Attachment:
    """A text file, shown as far as is reasonable and saved whole by a link."""

    title: str
    file_name: str
    text: str


Block = Paragraph | Note | Subheading | Table | Tiles | Breakdowns | Chart | Listing | Attachment


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Answer:
    tone: Tone
    headline: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    description: str
    facts: str
    answer: Answer
    sections: Sequence[Section]

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("chirprig.analysis.views.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["own_ids"] = _with_own_ids
        template = environment.get_template("page.html")
        return template.render(page=self, version=version("chirprig"))


def _with_own_ids(svg: Markup, prefix: str) -> Markup:
    """Matplotlib gives each picture the same ids, and in a page they share one namespace."""

    def renamed(tag: re.Match[str]) -> str:
        if tag[0].startswith("<image"):
            return re.sub(' id="[^"]*"', "", tag[0])  # Equal images share one, and none is used.
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", tag[0])

    return Markup(re.sub("<[^>]+>", renamed, svg))
