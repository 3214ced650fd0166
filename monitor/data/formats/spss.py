"""SPSS's sav and zsav. Values that the file declares missing arrive as empty cells."""

import re
from datetime import date, timedelta

import pyreadstat

from monitor.data.column import Column
from monitor.data.formats import readstat
from monitor.data.formats.clocks import DAY, as_dates, as_durations, shown
from monitor.data.table import DataTable, Request

_EPOCH = date(1582, 10, 14)


def read(request: Request) -> DataTable:
    return readstat.read(request, pyreadstat.read_sav, _display)


def _display(column: Column, form: str, _: str) -> Column:
    """SPSS holds dates and durations as seconds."""
    if re.match(r"[AEJS]?DATE|YMDHMS", form):
        return as_dates(column, _EPOCH, DAY)
    if re.match(r"MOYR|QYR|WKYR", form):
        # The day is not known.
        return shown(column, lambda seconds: f"{_EPOCH + timedelta(seconds // DAY):%Y-%m}")
    return as_durations(column) if re.match(r"[DM]?TIME", form) else column
