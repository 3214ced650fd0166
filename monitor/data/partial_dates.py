"""Dates that may be known only in part, for what counts unless it is certainly after a day."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from monitor.arrays import Flags
from monitor.data.column import Column
from monitor.data.dates import Dates, dates, placeholders, settle_dates
from monitor.data.roles import quietly
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.revision import revised

NEVER = np.datetime64("NaT", "D")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>(?:19[4-9]|20[0-8])\d)"
_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_NO_DAY = r"(?:[a-z?]+|-+|00|99)"
_YEAR_AND_MONTH = [
    re.compile(rf"{_YEAR}[-/.]{_MONTH}(?:-*|[-/.]{_NO_DAY})(?:t.*)?"),
    re.compile(rf"{_YEAR}(?P<month>0[1-9]|1[0-2])"),
    re.compile(rf"(?:{_NO_DAY}[-/. ])?{_MONTH}[-/.]{_YEAR}"),
    re.compile(rf"{_MONTH}[-/.]{_NO_DAY}[-/.]{_YEAR}"),
]
_ANY_YEAR = re.compile(rf"(?<!\d){_YEAR}(?!\d)")
_MONTH_ALONE = re.compile(
    rf"\d{{4}}[-/](0[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/]\d{{4}}"
    rf"|({'|'.join(_MONTHS)})[a-z]*[-/ ]?\d{{4}}"
)
# What `dates` reads once the spec gives the order of day and month, or the origin of day numbers.
_NEEDS_FORMAT = re.compile(
    r"(0?[1-9]|[12]\d|3[01])[-/.] ?(0?[1-9]|[12]\d|3[01])[-/.] ?(\d{4}|\d\d)|(?P<days>[1-4]\d{4})"
)


def earliest_days(table: DataTable, names: Sequence[str], horizon: date) -> tuple[Dates, Flags]:
    """The first day that any of these columns allows, or NaT, and whether a whole date gave it.

    `horizon` is a day later than any true date in the file.
    """
    earliest, whole = np.full(len(table), NEVER), np.zeros(len(table), bool)
    if names:
        settle_dates(table, names, horizon)
    for name in names:
        full, partial = _read(table, name, horizon)
        whole |= ~np.isnat(full)
        earliest = np.fmin(earliest, np.fmin(full, partial))
    return earliest, whole


def months(table: DataTable, name: str) -> tuple[Dates, Dates] | None:
    """Each row's first and last day, if the whole column holds months without a day."""
    column = table[name]
    if len(table) < 2:  # a lone month does not show that the file keeps no days
        return None
    if not (all(_MONTH_ALONE.fullmatch(text.lower()) for text in column.texts)):
        return None
    first = column.spread([_first_day(text.lower()) for text in column.texts], "datetime64[D]")
    if np.isnat(first).any() or placeholders(first).any():
        return None
    return first, (first.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def horizon_of(cutoff: date) -> date:
    """A day that is fixed with the look, and later than any in its files."""
    return date(min(cutoff.year + 10, date.max.year - 1), 1, 1)


@revised
def stands_for_unknown(days: Dates) -> Flags:
    """Such as 9999-12-31, or the day from which SAS or R counts."""
    return placeholders(days)


def _read(table: DataTable, name: str, horizon: date) -> tuple[Dates, Dates]:
    """A column's whole dates, and the first day of each partial one."""
    column, reading = table[name], table.request.reading
    days, gaps = dates(quietly(table), name, horizon)
    unread = (np.isnat(days) & ~gaps) | stands_for_unknown(days)
    unread &= ~column.spread([_lacks_format(text, reading) for text in column.texts], bool)
    texts = [text.lower() for text in column.texts]
    firsts = column.spread([_first_day(text) for text in texts], "datetime64[D]")
    partial = np.where(unread & np.isnat(days), firsts, NEVER)
    if rows := table.rows[unread & np.isnat(partial)].tolist():
        file = table.file
        table.warn(Notice("dates_unknown", file=file, column=name, count=len(rows), row=rows[0]))
    # Whatever else is wrong with the column is now found aloud.
    rest = Column([*column.cells, ""], np.where(unread, len(column.cells), column.codes))
    aloud = DataTable(table.request, {name: rest.take(np.arange(len(table)))}, table.rows)
    return dates(aloud, name, horizon)[0], partial


def _lacks_format(text: str, reading: dict[str, object]) -> bool:
    found = _NEEDS_FORMAT.fullmatch(text)
    return found is not None and reading["date_origin" if found["days"] else "date_order"] is None


def _first_day(text: str) -> date | None:
    year = _ANY_YEAR.search(text)
    for form in _YEAR_AND_MONTH:
        if found := form.fullmatch(text):
            return date(int(found["year"]), int(found["month"]), 1)
    if year is None:
        return None
    month = next((number for number, word in enumerate(_MONTHS, 1) if word in text), 1)
    return date(int(year["year"]), month, 1)
