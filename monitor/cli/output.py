"""All that the commands print goes through here, where users' text is kept as text."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.text import printable

if TYPE_CHECKING:
    from pydantic import BaseModel
    from rich.console import Console

    from monitor.wording.table import Table

_PROSE_WIDTH = 100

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


def print_json(result: "BaseModel | Mapping[str, Any]") -> None:
    fields = result if isinstance(result, Mapping) else result.model_dump(mode="json")
    print(json.dumps(fields, indent=2, allow_nan=False))


def say(text: str = "", style: str | None = None) -> None:
    """A sentence, wrapped to a readable width."""
    import textwrap

    width = min(_console().width, _PROSE_WIDTH)
    for line in printable(text).split("\n"):
        verbatim(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False), style)


def verbatim(text: str, style: str | None = None) -> None:
    """Never wrapped, so that it can be copied."""
    _console().print(printable(text), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def facts(pairs: Sequence[tuple[str, str]], indent: str = "") -> None:
    width = max((len(name) for name, _ in pairs), default=0)
    for name, value in pairs:
        verbatim(f"{indent}{name:<{width}}  {value}")


def table(content: "Table") -> None:
    from rich import box
    from rich.table import Table as Grid

    from monitor.reports.document import numeric_columns

    if not content.rows:
        return
    widths = [max(map(len, column)) for column in zip(content.header, *content.rows, strict=True)]
    roomy = sum(widths) + 2 * (len(widths) - 1) <= _console().width
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, int(roomy)))
    for name, numeric in zip(content.header, numeric_columns(content), strict=True):
        grid.add_column(printable(name), justify="right" if numeric else "left", overflow="fold")
    for row in content.rows:
        grid.add_row(*map(printable, row))
    say()
    say(content.title, "bold")
    _console().print(grid)


def confirm(question: str, yes: bool) -> None:
    """Ask only a person at a terminal. A script is taken to mean what it says."""
    from monitor.errors import Refusal

    if yes or not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return
    if not typer.confirm(printable(question), err=True):
        raise Refusal("Nothing was recorded.")
