"""All that the commands print goes through here, where users' text is kept as text."""

import json
import sys
import textwrap
from collections.abc import Iterable, Mapping
from functools import cache
from operator import methodcaller
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.errors import Refusal
from monitor.reports.document import GAP, Block, Chart, Headline, KeyFigures, Text, numeric_columns
from monitor.text import printable
from monitor.wording.table import Table

if TYPE_CHECKING:
    from rich.console import Console

    from monitor.record import Record

_PROSE_WIDTH = 100
_TONES = {"neutral": "bold", "good": "bold green", "caution": "bold yellow", "bad": "bold red"}

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")]


def example(*commands: str) -> str:
    """The end of a command's help. The mark keeps the lines from being rewrapped."""
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def _console() -> "Console":
    return _console_on(sys.stdout)


@cache
def _console_on(stream: Any) -> "Console":
    from rich.console import Console

    width = None if stream.isatty() else _PROSE_WIDTH
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def print_json(result: "Record | Mapping[str, Any]") -> None:
    """A mapping may hold records."""
    dump = methodcaller("model_dump", mode="json")
    print(json.dumps(result, indent=2, allow_nan=False, default=dump))


def answer(result: "Record | Mapping[str, Any]", as_json: bool, *blocks: Block) -> None:
    """As JSON, or else as `blocks`. A result that has a brief form of its own needs none."""
    if as_json:
        print_json(result)
    elif blocks:
        draw(blocks)
    else:
        from monitor.reports.results import blocks_of

        draw(blocks_of(result))


def say(text: str = "", style: str | None = None) -> None:
    """A sentence, wrapped to a readable width."""
    width = min(_console().width, _PROSE_WIDTH)
    for line in printable(text).split("\n"):
        verbatim(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False), style)


def verbatim(text: str, style: str | None = None) -> None:
    """Never wrapped, so that it can be copied."""
    _console().print(printable(text), style=style, soft_wrap=True)


def draw(blocks: Iterable[Block]) -> None:
    """A blank line parts the blocks, except after a heading and between paragraphs."""
    before: Block | None = None
    for block in blocks:
        if isinstance(block, Chart) or (isinstance(block, Table) and not block.rows):
            continue
        if block != GAP:
            if before is not None and not _runs_on(before, block):
                say()
            _draw(block)
        before = block


def _runs_on(before: Block, block: Block) -> bool:
    if not isinstance(before, Text) or before == GAP:
        return False
    return before.style == "heading" or (isinstance(block, Text) and block.style != "heading")


def _draw(block: Text | Headline | KeyFigures | Table) -> None:
    match block:
        case Text(style="verbatim"):
            verbatim(block.text)
        case Text(style="warning"):
            say(f"Warning: {block.text}", "yellow")
        case Text():
            say(block.text, "bold" if block.style == "heading" else None)
        case Headline():
            say(block.text, _TONES[block.tone])
            if block.detail:
                say(block.detail)
        case KeyFigures():
            width = max(len(figure.label) for figure in block.figures)
            for figure in block.figures:
                note = f" ({figure.note})" if figure.note else ""
                verbatim(f"{figure.label:<{width}}  {figure.value}{note}")
        case Table():
            _table(block)


def _table(content: Table) -> None:
    from rich import box
    from rich.table import Table as Grid

    widths = [max(map(len, column)) for column in zip(content.header, *content.rows, strict=True)]
    roomy = sum(widths) + 2 * (len(widths) - 1) <= _console().width
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, int(roomy)))
    for name, numeric in zip(content.header, numeric_columns(content), strict=True):
        grid.add_column(printable(name), justify="right" if numeric else "left", overflow="fold")
    for row in content.rows:
        grid.add_row(*map(printable, row))
    say(content.title, "bold")
    _console().print(grid)


def confirm(question: str, yes: bool) -> None:
    """Ask only a person at a terminal. A script is taken to mean what it says."""
    if yes or not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return
    if not typer.confirm(printable(question), err=True):
        raise Refusal("Nothing was recorded.")
