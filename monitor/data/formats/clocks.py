"""Numbers that a statistics package shows as dates or durations."""

import re
from collections.abc import Callable
from datetime import date, timedelta

from monitor.data.column import Cell, Column

DAY = 86400
SAS_EPOCH = date(1960, 1, 1)
_SAS_SECONDS = re.compile(r"DATETIME|DATEAMPM|(E|B|IS)8601D[NTXZ]|NLDATM|MDYAMPM|DTDATE")
_SAS_DAYS = re.compile(
    r"DATE|YYMMDD|DDMMYY|MMDDYY|(E|B|IS)8601DA|WORDDAT|WEEKDAT|NLDATE|EURDFD[DE]"
)


def shown(column: Column, show: Callable[[float], str]) -> Column:
    """The column with its numbers as text. One that is out of range stays, to be refused later."""

    def convert(cell: Cell) -> Cell:
        try:
            return cell if isinstance(cell, str) else show(cell)
        except (OverflowError, ValueError, OSError):
            return cell

    return Column([convert(cell) for cell in column.cells], column.codes)


def as_dates(column: Column, epoch: date, per_day: int = 1) -> Column:
    return shown(column, lambda number: (epoch + timedelta(number // per_day)).isoformat())


def as_durations(column: Column, seconds: float = 1) -> Column:
    return shown(column, lambda number: str(timedelta(seconds=number * seconds)))


def sas_dated(column: Column, display: str) -> Column:
    """SAS holds a date as days, and a timestamp as seconds, since 1960. The format tells which."""
    if _SAS_SECONDS.match(display.upper()):
        return as_dates(column, SAS_EPOCH, DAY)
    return as_dates(column, SAS_EPOCH) if _SAS_DAYS.match(display.upper()) else column
