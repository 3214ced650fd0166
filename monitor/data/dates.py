"""Calendar dates. A timestamp counts for the day that it shows, in whatever time zone."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags
from monitor.data.column import Column, label_key
from monitor.data.numbers import missing_marks, warn_of_words
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.revision import revised

Dates = NDArray[np.datetime64]

# Earlier than any randomised trial, and later than the dates that stand in for "unknown".
_EARLIEST = date(1940, 1, 1)
# From here on a date is "never" or "ongoing", as in 2099-12-31 and 9999-12-31.
_NEVER = np.datetime64("2099-01-01")
# Day 0 of SAS and Stata, and of R and Unix, each with the day that it is west of Greenwich.
_ZEROS = np.array(["1959-12-31", "1960-01-01", "1969-12-31", "1970-01-01"], "datetime64[D]")
_YEAR = np.timedelta64(365, "D")
_STAND_IN = "Correct it, or if it stands for no date, list it in {missing}."
_ORIGINS = {"excel": date(1899, 12, 30), "sas": date(1960, 1, 1)}
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, len(name))
}
_CLOCK = re.compile(
    r"(?<=\d)(t|,? +|:)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
    r"|(?<=\d)t\d\d$",
    re.IGNORECASE,
)
_ISO_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.\u5e74] ?(\d\d?|[a-z]+)[-/.\u6708] ?(\d\d?)[.\u65e5]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_DAY_AND_NAME = re.compile(r"(\d\d?)[-/. ]*([a-z]{3,})[-/., ]*(\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"([a-z]{3,})[-/. ]*(\d\d?)[-/, ]+(\d{4}|\d\d)")
_NUMERIC = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_DAY_NUMBER = re.compile(r"(\d{1,5})([.,]\d+)?")
_PARTIAL = re.compile(
    r"(19|20)\d\d([-/]\d\d?)?-*|\d{4}---\d\d|(\d\d?[-/.]|[a-z]{3,9}[-/ ]?)\d{4}"
    r"|(?=.*\d{4}).*(unk?|uk|xx|\?\?|--).*"
)


class _NotADate(Exception):
    """Holds the problem and its remedy. `{key}` and `{missing}` stand for the spec's keys."""


def _days(column: Column) -> Column:
    """The column without its times of day."""
    days = Column.of(
        text[:10]
        if _ISO_TIMESTAMP.match(text)
        else _CLOCK.sub("", unicodedata.normalize("NFKC", text))
        for text in column.texts
    )
    return Column(days.cells, days.codes[column.codes])


def settle_dates(table: DataTable, names: Iterable[str], today: date) -> None:
    """Choose the order of day and month, and the origin of day numbers, if the file proves it.

    The columns lose their times of day.
    """
    request = table.request
    days = {name: _days(table[name]) for name in names}
    table.columns |= days
    texts = {text for column in days.values() for text in column.texts}
    given = request.options.date_format
    request.settle("date_order", lambda: given if given in _ORDERS else _proven_order(texts))
    request.settle(
        "date_origin", lambda: given if given in _ORIGINS else _proven_origin(table, texts, today)
    )


def _proven_order(texts: set[str]) -> str | None:
    found = map(_NUMERIC.fullmatch, texts)
    pairs = [(int(parts[1]), int(parts[2])) for parts in found if parts and len(parts[3]) == 4]
    day_first = any(second <= 12 < first <= 31 for first, second in pairs)
    month_first = any(first <= 12 < second <= 31 for first, second in pairs)
    if day_first == month_first:
        return None
    return "day-first" if day_first else "month-first"


def _proven_origin(table: DataTable, texts: set[str], today: date) -> str | None:
    """Excel's, if SAS's would put the dates in the future. R's and Stata's would too."""
    found = map(_DAY_NUMBER.fullmatch, texts)
    days = [int(parts[1]) for parts in found if parts]
    if not days:
        return None
    # The median, so that one wrong value neither decides nor prevents the choice.
    if np.median(days) > (today - _ORIGINS["sas"]).days:
        return "excel"
    return "sas" if table.request.reading["format"].startswith("sas") else None


def _parts(text: str, order: str | None) -> tuple[str, ...] | None:
    """Year, month and day as written."""
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return found.groups()
    if found := _DAY_AND_NAME.fullmatch(text):
        year_first = order == "year-first" and len(found[3]) == 2
        return found.groups() if year_first else found.groups()[::-1]
    if found := _NAME_AND_DAY.fullmatch(text):
        return found[3], found[1], found[2]
    if found := _NUMERIC.fullmatch(text):
        if order is None:
            raise _NotADate(
                'the order of day, month and year is not certain. Set {key} to "day-first", '
                '"month-first" or "year-first", or write dates as 2024-01-31.'
            )
        return tuple(found[place + 1] for place in _ORDERS[order])
    return None


def _parse(text: str, reading: dict[str, Any], today: date) -> date:
    if parts := _parts(text, reading["date_order"]):
        year = int(parts[0])
        if len(parts[0]) <= 2:
            # Next year's dates stay in the future, where they are refused as such.
            year = today.year + 1 - (today.year + 1 - year) % 100
        try:
            return date(year, _MONTHS.get(parts[1]) or int(parts[1]), int(parts[2]))
        except ValueError:
            raise _NotADate("no such date. Correct it.") from None
    if _PARTIAL.fullmatch(text):
        raise _NotADate("a partial date. Complete it as the analysis plan says.")
    if found := _DAY_NUMBER.fullmatch(text):
        if reading["date_origin"] is None:
            raise _NotADate(
                'a number, not a date. If it counts days, set {key} to "excel" or "sas".'
            )
        return _ORIGINS[reading["date_origin"]] + timedelta(int(found[1]))
    raise _NotADate("not a date. Write it as 2024-01-31.")


def dates(
    table: DataTable, name: str, today: date, used: Flags | None = None
) -> tuple[Dates, Flags]:
    """A column's dates, NaT where there is none, and the rows that have a missing value.

    The column must have been through `settle_dates`. A placeholder is refused in the rows that
    are `used`, which are all unless given.
    """
    column, marks = table[name], missing_marks(table) | {"none"}
    texts = column.texts
    parsed: dict[str, date] = {}
    faults: dict[str, set[str]] = {}
    gaps = {text for text in set(texts) if label_key(text) in marks}
    for text in sorted(set(texts) - gaps):
        try:
            day = _parse(text.lower(), table.request.reading, today)
            if day < _EARLIEST:
                raise _NotADate(f"before {_EARLIEST.year}. {_STAND_IN}")
            parsed[text] = day
        except _NotADate as fault:
            faults.setdefault(str(fault), set()).add(text)
    if swapped := _half_converted(parsed):
        faults[
            "a spreadsheet seems to have swapped day and month: it took these for dates, and left "
            "as text those that it could not swap. Export again with dates as 2024-01-31."
        ] = swapped
    for problem, wrong in faults.items():
        rows = column.spread([text in wrong for text in texts], bool)
        table.flag(
            name, rows, problem.format(key=table.key("date_format"), missing=table.key("missing"))
        )
    counted = [day for text, day in parsed.items() if _DAY_NUMBER.fullmatch(text)]
    if counted and table.request.options.date_format not in _ORIGINS:
        table.warn(
            Notice(
                "numbers_read_as_days",
                file=table.file,
                column=name,
                earliest=str(min(counted)),
                key=table.key("date_format"),
                origin=table.request.reading["date_origin"],
            )
        )
    days = column.spread([parsed.get(text) for text in texts], "datetime64[D]")
    absent = column.spread([text in gaps for text in texts], bool)
    flag_placeholders(table, name, days, np.ones(len(days), bool) if used is None else used)
    warn_of_words(table, name, absent)
    return days, absent


def placeholders(days: Dates) -> Flags:
    """The dates that stand for none: the far future, and a day 0 with no other date near it."""
    zero, found = np.isin(days, _ZEROS), days >= _NEVER
    for day in np.unique(days[zero]):
        if not (np.abs(days[~zero] - day) <= _YEAR).any():
            found |= days == day
    return found


@revised
def flag_placeholders(table: DataTable, name: str, days: Dates, used: Flags) -> None:
    remedy = _STAND_IN.format(missing=table.key("missing"))
    table.flag(name, placeholders(days) & used, f"a placeholder, not a real date. {remedy}")


def warn_of_early_dates(table: DataTable, name: str, days: Dates) -> None:
    """A few dates long before the rest may be a slip in the year, or a database's own day 0."""
    ordered = np.sort(days[~np.isnat(days)])
    gaps = np.flatnonzero(np.diff(ordered[: len(ordered) // 4 + 1]) > 5 * _YEAR)
    if len(gaps):
        count = int(gaps[-1]) + 1
        table.warn(
            Notice(
                "dates_long_before_the_rest",
                file=table.file,
                column=name,
                count=count,
                earliest=str(ordered[0]),
                rest=str(ordered[count]),
            )
        )


def _half_converted(parsed: dict[str, date]) -> set[str]:
    """The dates that a spreadsheet set to the other order would have converted, if it seems to."""
    left = {text for text in parsed if _NUMERIC.fullmatch(text)}
    converted = parsed.keys() - left
    if left and all((day.day > 12) == (text in left) for text, day in parsed.items()):
        return {text for text in converted if parsed[text].day != parsed[text].month}
    return set()


def flag_future(table: DataTable, name: str, days: Dates, today: date) -> None:
    future = (days > np.datetime64(today)) & (days < _NEVER)
    table.flag(name, future, f"after today, {today}. Correct it.")
