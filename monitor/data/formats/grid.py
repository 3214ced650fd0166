"""Rows of cells, as text files and sheets hold them: titles, a header, the data and notes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.arrays import Ints
from monitor.data import limits
from monitor.data.column import ColumnBuilder, as_cell, as_text, label_key
from monitor.data.findings import SHOWN
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.text import plural

Row = Sequence[Any]

HEADER_WITHIN = 100
# Few enough rows to stay in the processor's cache, and to be gone before the collector runs.
BATCH = 500
_PROSE = re.compile(r"^[#*`(]|:|[^\W\d]{2}\W* +\W*[^\W\d]{2}|^\d+ [^\W\d]{3}")


def _filled(row: Row) -> list[str]:
    return [text for cell in row if cell != "" and (text := as_text(as_cell(cell)))]


def _is_prose(text: str) -> bool:
    return _PROSE.search(text[:80]) is not None


def _is_full(batch: list[Row], position: int) -> bool:
    try:
        return all(map(str.strip, map(itemgetter(position), batch)))
    except TypeError:
        return all(str(row[position]).strip() for row in batch)


def find_header(request: Request, top: Sequence[Row]) -> tuple[tuple[int, int], int]:
    """How well the likeliest header fits, for comparing candidates, and its row's number."""
    fits = [(request.fit(row), 0) for row in top]
    if not any(named for named, _ in fits):
        # A header may lack a name or two, as above R's row names.
        widths = [len(_filled(row)) for row in top]
        most = max(widths, default=0)
        fits = [(0, most if 4 * width >= 3 * most else width) for width in widths]
    best = max(fits, default=(0, 0))
    return best, fits.index(best) + 1 if fits else 1


@dataclass(frozen=True)
class _OddRow:
    """A row that is not plainly a subject's."""

    number: int
    fields: int
    filled: int
    first: str


class _Body:
    """Gathers the wanted columns from the rows below a header."""

    def __init__(self, positions: dict[str, int], header: Row) -> None:
        self.positions = positions
        self.fields = len(header)
        self.named = max((i + 1 for i, cell in enumerate(header) if _filled([cell])), default=0)
        self.builders = {name: ColumnBuilder() for name in positions}
        self.numbers: list[Ints] = [np.arange(0)]
        self.odd: list[_OddRow] = []
        # A delimiter may end every row, or the header alone. The first row of data tells.
        self.width: int | None = None

    def add(self, batch: list[Row], first: int) -> None:
        numbers = np.arange(first, first + len(batch))
        if not self._is_plain(batch):
            kept = [i for i, row in enumerate(batch) if self._admit(row, first + i)]
            batch, numbers = [batch[i] for i in kept], numbers[kept]
        self.numbers.append(numbers)
        for name, position in self.positions.items():
            self.builders[name].add(map(itemgetter(position), batch))

    def _is_plain(self, batch: list[Row]) -> bool:
        """Whether each row has the usual width, and a value in two of the wanted columns."""
        if self.width is None or set(map(len, batch)) != {self.width}:
            return False
        if self.width > self.fields and any(any(row[self.fields :]) for row in batch):
            return False
        # Two will do: an empty row has no values, and a note has one.
        full = (place for place in self.positions.values() if _is_full(batch, place))
        return len(list(islice(full, 2))) == 2

    def _admit(self, row: Row, number: int) -> bool:
        filled = _filled(row)
        fits = len(row) >= self.named and not _filled(row[self.fields :])
        if self.width is None and fits and len(filled) > 1:
            self.width = len(row)
        fits = fits and len(row) == (self.width or self.fields)
        alone = len(filled) == 1 and bool(_filled(row[:1])) and _is_prose(filled[0])
        if fits and filled and not alone:
            return True
        self.odd.append(_OddRow(number, len(row), len(filled), filled[0] if filled else ""))
        return False


def tabulate(request: Request, rows: Iterator[Row], header_row: int) -> DataTable:
    """The table whose header is in this row, counted from 1."""
    *titles, header = list(islice(rows, header_row)) or [[]]
    body = _Body(request.positions(header), header)
    read = 0
    while batch := list(islice(rows, BATCH)):
        body.add(batch, header_row + read + 1)
        read += len(batch)
        limits.enforce(request.source.name, read, limits.ROWS, "rows")
    columns = {name: builder.column() for name, builder in body.builders.items()}
    table = DataTable(
        request, columns, np.concatenate(body.numbers), [("rows read", len(titles) + read)]
    )
    _account_for_titles(table, titles, body)
    _account_for(table, body)
    return table


def _account_for_titles(table: DataTable, titles: list[Row], body: _Body) -> None:
    """Count the rows above the header. Sorting a sheet can leave subjects among them."""
    table.count("rows above the header", np.ones(len(titles), bool))
    arms = {label_key(arm) for arm in table.request.arms}
    for number, row in enumerate(titles, 1):
        keys = [label_key(text) for text in _filled(row)]
        as_full = len(row) == body.fields and len(keys) >= max(2, body.named / 2)
        if as_full and any(key in arms or key.isdigit() for key in keys):
            problem = f"row {number} looks like data, but is above the header. Move or remove it."
            table.request.findings.add(table.request.source.name, problem)
            return


def _account_for(table: DataTable, body: _Body) -> None:
    """Count empty rows and the notes below the data. Any other odd row is a problem."""
    name, last = table.request.source.name, table.rows.max(initial=0)
    gap = next((row.number for row in body.odd if not row.filled and row.number > last), np.inf)
    empty, notes, broken = 0, [], []
    for row in body.odd:
        # A note's own commas split it, so below a gap it may fill a few fields.
        apart = row.number > gap and row.fields < body.named
        if not row.filled:
            empty += 1
        elif row.number > last and (row.filled == 1 or apart) and _is_prose(row.first):
            notes.append(row)
        else:
            broken.append(row)
    steps = [("empty rows", empty), ("notes below the table", len(notes))]
    table.flow += [step for step in steps if step[1]]
    if notes:
        table.warn(Notice("text_taken_for_notes", file=table.file, row=notes[0].number))
    if broken:
        table.request.findings.add(
            name,
            f"does not fit the table's {plural(body.width or body.fields, 'field')}. Look for "
            "a note among the data, a delimiter inside an unquoted value, a column of row "
            "names with no heading, or a file cut short.",
            [
                f"row {row.number}: {plural(row.fields, 'field')}, {row.filled} with a value"
                for row in broken[:SHOWN]
            ],
            len(broken),
        )
