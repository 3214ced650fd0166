"""What a sheet holds that its values do not show: formulas, errors and merged cells."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from monitor.data.table import DataTable

# As the binary formats number them.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
ERRORS |= {42: "#N/A"}


class Locked(Exception):
    """The workbook is encrypted."""


class Stored(Enum):
    """The result that is stored with a formula."""

    NOTHING = auto()
    # 0 or empty text, which is also what a program that cannot calculate stores.
    PLACEHOLDER = auto()
    VALUE = auto()


class Span(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Marks:
    """Of one sheet. Rows count from 1, as they are shown, and columns from 0."""

    # For each column, by row.
    formulas: dict[int, dict[int, Stored]] = field(default_factory=dict)
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    # The file asks to be calculated when it is next opened.
    awaits_calculation: bool = False
    # Of the rectangle that the reader would hold in memory, where that is known beforehand.
    cells: int = 0

    def formula(self, row: int, column: int, stored: Stored) -> None:
        self.formulas.setdefault(column, {})[row] = stored

    def error(self, row: int, column: int, text: str | None) -> None:
        self.errors.setdefault(column, {})[row] = text or "#ERROR"


class Merge(NamedTuple):
    """The rows of one column that a merged cell with a value covers."""

    top: int
    bottom: int
    from_the_left: bool


@dataclass
class SheetTable(DataTable):
    """A table, with the marks that bear on its columns."""

    uncalculated: dict[str, list[int]] = field(default_factory=dict)
    # Columns of formulas whose stored results the workbook does not vouch for.
    stale: list[str] = field(default_factory=list)
    errors: dict[str, dict[int, str]] = field(default_factory=dict)
    merged: dict[str, list[Merge]] = field(default_factory=dict)
