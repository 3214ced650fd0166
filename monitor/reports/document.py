"""What is said, apart from how a terminal, a page or paper draws it. All text is plain text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from monitor.text import printable
from monitor.wording.table import Table

VegaLite: TypeAlias = dict[str, Any]
Tone: TypeAlias = Literal["neutral", "good", "caution", "bad"]


@dataclass(frozen=True)
class Text:
    """A paragraph. `verbatim` keeps its spacing, for specs and hashes."""

    text: str
    style: Literal["body", "heading", "note", "warning", "verbatim"] = "body"


@dataclass(frozen=True)
class Headline:
    """The answer that a reader came for. `tone` colours it; the words must suffice alone."""

    text: str
    detail: str = ""
    tone: Tone = "neutral"


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Chart:
    """One picture, on one or more named scales. A screen offers the choice; paper shows each."""

    title: str
    caption: str
    views: Mapping[str, VegaLite]


Block: TypeAlias = Text | Headline | KeyFigures | Table | Chart
# A blank line in the terminal, which otherwise sets one paragraph straight under another.
GAP = Text("")


@dataclass(frozen=True)
class Section:
    """`provenance` follows the blocks. It alone may hold times, hashes and people."""

    title: str
    blocks: Sequence[Block]
    provenance: Sequence[Block] = ()


@dataclass(frozen=True)
class Document:
    """`banner` heads every page, and `footer` ends it, beside the page number."""

    title: str
    banner: str
    sections: Sequence[Section]
    subtitle: str = ""
    footer: str = ""


def notes(*sentences: str | None) -> list[Block]:
    """One note of the sentences that exist."""
    text = " ".join(dict.fromkeys(filter(None, sentences)))
    return [Text(text, "note")] if text else []


def warnings(texts: Iterable[str]) -> list[Block]:
    return [Text(text, "warning") for text in dict.fromkeys(texts)]


def numeric_columns(table: Table) -> list[bool]:
    """Which columns read best aligned to the right."""
    return [
        index > 0 and all(row[index][:1] in "0123456789+-<>" for row in table.rows)
        for index in range(len(table.header))
    ]


def printable_within(value: Any) -> Any:
    """The same JSON value, with every string made `printable`."""
    if isinstance(value, dict):
        return {key: printable_within(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [printable_within(item) for item in value]
    return printable(value) if isinstance(value, str) else value
