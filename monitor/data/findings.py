"""What is wrong with the data, gathered so that it can all be said at once.

An archived file is read again at every later look and by `verify`, perhaps by a release with more
checks. So a file is refused in one of two ways:

- It can be read, but should not be admitted. Such a check goes through `Findings`: `add` (or
  `DataTable.flag`), or `refuse` where further findings would be noise. `admitted` switches all of
  these off, so the code after one must cope with what it found. A new check belongs here.
- It cannot be read at all: `Request.unreadable`, or a size in `limits`. These raise whatever
  `admitted` says, so none may be added or tightened for a file that an earlier release could read.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from monitor.data.column import label_key
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.text import plural, printable, quoted

SHOWN = 10


def some(texts: Iterable[str], most: int = SHOWN) -> str:
    """The first few values, and how many more there are."""
    every = list(texts)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(quoted(text) for text in every[:most]) + more


@dataclass
class Findings:
    """Problems, which refuse the data, and warnings, which go with the result."""

    # The arms' labels, when reading blind: a value that has slipped into another column may be one.
    withheld: frozenset[str] = frozenset()
    # When totals are read blind, each row is an arm's.
    hide_rows: bool = False
    # The file was accepted when it was archived, so no check made since can refuse it.
    admitted: bool = False
    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def withholds(self, text: str) -> bool:
        key = label_key(text)
        return any(arm == key or (len(arm) > 2 and arm in key) for arm in self.withheld)

    def show(self, text: str) -> str:
        if self.withholds(text):
            return "(withheld: it names an arm)"
        return quoted(text) if text else "empty"

    def warn(self, notice: Notice) -> None:
        self.warnings.append(notice)

    def add(self, place: str, problem: str, examples: Sequence[str] = (), rows: int = 0) -> None:
        """Note one kind of problem, with examples from the `rows` rows that have it."""
        if self.hide_rows:
            examples, rows = (), 0
        lines = [f"{place} ({plural(rows, 'row')}): {problem}" if rows else f"{place}: {problem}"]
        lines += examples
        if rows > len(examples):
            lines.append(f"and {plural(rows - len(examples), 'more row')}")
        self.problems.append(printable("\n    ".join(lines)))

    def refuse(self, message: str) -> None:
        if not self.admitted:
            raise DataError(printable(message))

    def refuse_if_any(self) -> None:
        if self.problems:
            self.refuse("\n  ".join(["The data cannot be used:", *self.problems]))
