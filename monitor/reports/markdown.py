"""A document of text and tables as Markdown."""

import re
from collections.abc import Sequence

from monitor.reports.document import Block, Document, Headline, Text, numeric_columns
from monitor.text import printable
from monitor.wording.table import Table

# An underscore inside a word is not markup.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(printable(text).split()))


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _block(block: Block) -> str:
    match block:
        case Text():
            return ("> " if block.style == "warning" else "") + _escaped(block.text)
        case Headline():
            return f"**{_escaped(block.text)}** {_escaped(block.detail)}"
        case Table():
            header, *rows = (_row([*map(_escaped, row)]) for row in (block.header, *block.rows))
            rule = _row(["--:" if numeric else "---" for numeric in numeric_columns(block)])
            title = [f"### {_escaped(block.title)}", ""] if block.title else []
            return "\n".join([*title, header, rule, *rows])
    raise TypeError(f"Markdown has no form for a {type(block).__name__}")


def markdown(document: Document) -> bytes:
    parts = [f"# {_escaped(document.title)}", _escaped(document.subtitle)]
    for section in document.sections:
        parts.append(f"## {_escaped(section.title)}")
        parts += map(_block, (*section.blocks, *section.provenance))
    return ("\n\n".join(parts) + "\n").encode()
