"""The columns that the spec uses, from a file of any format, and how they were read."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data import limits
from monitor.data.column import Column, as_cell, as_text, label_key
from monitor.data.findings import SHOWN, Findings, some
from monitor.data.source import Source
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.spec.data import FileOptions, Label, spelling
from monitor.text import did_you_mean, printable, quoted

T = TypeVar("T")


def bare(name: str) -> str:
    return re.sub("[ _.-]", "", spelling(name))


@dataclass(frozen=True, kw_only=True)
class Request:
    """A file, and what is wanted from it."""

    source: Source
    options: FileOptions
    # Where the options stand in the spec, such as "data".
    section: str
    # Each column that must be there, with the spec key that names it.
    required: dict[str, str]
    optional: Sequence[str] = ()
    every_column: bool = False
    # Columns that no key names, but that tell how to read others, such as a column of units.
    hints: Sequence[str] = ()
    arms: Sequence[Label] = ()
    findings: Findings
    # Every choice made in reading the file. One that is already here is not made again.
    reading: dict[str, Any]

    @property
    def wanted(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.optional]))

    def settle(self, choice: str, detect: Callable[[], T]) -> T:
        if choice not in self.reading:
            self.reading[choice] = detect()
        return self.reading[choice]

    def unreadable(self, problem: str) -> DataError:
        """Only for a file from which no table can be had. Other checks go through `findings`."""
        return DataError(printable(f"{self.source.name} {problem}"))

    def fit(self, header: Sequence[Any], among: Iterable[str] | None = None) -> int:
        """How many of the wanted columns, or of these, a row would name, if it were the header."""
        names = {bare(as_text(as_cell(cell))) for cell in header[: limits.COLUMNS]}
        return sum(bare(name) in names for name in (self.wanted if among is None else among))

    def positions(self, header: Sequence[Any]) -> dict[str, int]:
        """Where each wanted column is, counted from 0."""
        limits.enforce(self.source.name, len(header), limits.COLUMNS, "columns")
        names = [as_text(as_cell(cell)) for cell in header]
        hinted = {hint: places[0] for hint in self.hints if (places := _matches(hint, names))}
        return hinted | self.settle("columns", lambda: self._find(names))

    def _find(self, header: list[str]) -> dict[str, int]:
        if self.every_column:
            return {name: header.index(name) for name in header if name}
        found = {name: _matches(name, header) for name in self.wanted}
        for name, places in found.items():
            if len(places) > 1:
                numbers = " and ".join(str(place + 1) for place in places[:SHOWN])
                problem = f"columns {numbers} are each called {quoted(name)}. Rename all but one."
                self.findings.add(self.source.name, problem)
        absent = [name for name in self.required if not found[name]]
        if absent:
            self._report_absent(absent, [name for name in header if name])
        self.findings.refuse_if_any()
        return {name: places[0] for name, places in found.items() if places}

    def _report_absent(self, absent: list[str], header: list[str]) -> None:
        arms = {label_key(arm) for arm in self.arms}
        # Without a header, the row taken for one is a subject's, which a message must not show.
        is_header = bool(header) and not any(label_key(name) in arms for name in header)
        for name in absent:
            hint = did_you_mean(name, [other[:60] for other in header]) if is_header else ""
            hint = f" {hint}" if hint.startswith("Did") else ""
            problem = f"there is no column {quoted(name)} ({self.required[name]}).{hint}"
            self.findings.add(self.source.name, problem)
        self.findings.add(
            self.source.name,
            f"its columns are {some(header, 60)}. Rename the column, or amend the spec."
            if is_header
            else "no row of column names was found. Put one above the data.",
        )


def _matches(name: str, header: list[str]) -> list[int]:
    """The columns of this name: as spelled, or else in any case, or else however spaced."""
    forms: tuple[Callable[[str], str], ...] = (str.strip, spelling, bare)
    for form in forms:
        wanted = form(name)
        if places := [place for place, other in enumerate(header) if form(other) == wanted]:
            return places
    return []


@dataclass
class DataTable:
    """The rows still in use, and a count of every row that has left."""

    request: Request
    columns: dict[str, Column]
    # Each row's number, as a spreadsheet or SAS would show it.
    rows: Ints
    flow: list[tuple[str, int]] = field(default_factory=list)
    # For a column that was joined on, the file that it came from.
    borrowed: dict[str, str] = field(default_factory=dict)
    # Where the format has them: a column's own label, and the labels of codes read as codes.
    titles: dict[str, str] = field(default_factory=dict)
    code_labels: dict[str, dict[str, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    @property
    def file(self) -> str:
        return printable(self.request.source.name)

    def place(self, name: str) -> str:
        origin = f" (from {self.borrowed[name]})" if name in self.borrowed else ""
        return f"{self.file}, column {quoted(name)}{origin}"

    def key(self, option: str) -> str:
        """An option as the spec spells it for this file."""
        return f"{self.request.section}.{option}"

    def warn(self, notice: Notice) -> None:
        self.request.findings.warn(notice)

    def count(self, step: str, rows: Flags) -> None:
        if rows.any():
            self.flow.append((step, int(rows.sum())))

    def drop(self, step: str, rows: Flags) -> None:
        self.count(step, rows)
        if rows.any():
            self.columns = {name: column.take(~rows) for name, column in self.columns.items()}
            self.rows = self.rows[~rows]

    def flag(self, name: str, rows: Flags, problem: str) -> None:
        """Note a problem of these rows, if there are any, with their values in one column."""
        wrong = np.flatnonzero(rows)
        if len(wrong):
            column, findings = self[name], self.request.findings
            examples = [
                f"row {self.rows[row]}: {findings.show(as_text(column.cells[column.codes[row]]))}"
                for row in wrong[:SHOWN]
            ]
            findings.add(self.place(name), problem, examples, len(wrong))
