"""Stata's dta. Its missing values, the tagged .a to .z included, arrive as empty cells."""

import re

import numpy as np
import pyreadstat

from monitor.data.column import Column
from monitor.data.formats import readstat
from monitor.data.formats.clocks import DAY, SAS_EPOCH, as_dates, shown
from monitor.data.table import DataTable, Request


def read(request: Request) -> DataTable:
    if not re.match(rb"<stata_dta><header><release>1(1[89]|[2-9])", request.source.content):
        # Before Stata 14, a file did not say how its text was encoded.
        request.settle("own_encoding", lambda: False)
    return readstat.read(request, pyreadstat.read_dta, _display)


def _display(column: Column, form: str, kind: str) -> Column:
    """Stata counts days, milliseconds or months from 1960, as SAS counts days."""
    if re.match(r"%-?t?d", form):
        return as_dates(column, SAS_EPOCH)
    if re.match(r"%-?t[cC]", form):
        return as_dates(column, SAS_EPOCH, 1000 * DAY)
    if re.match(r"%-?tm", form):
        return shown(column, lambda months: f"{1960 + int(months) // 12}-{int(months) % 12 + 1:02}")
    if kind == "float":
        # By way of text, a single-precision 0.1 stays 0.1.
        cells = [
            cell if isinstance(cell, str) or cell.is_integer() else float(str(np.float32(cell)))
            for cell in column.cells
        ]
        return Column(cells, column.codes)
    return column
