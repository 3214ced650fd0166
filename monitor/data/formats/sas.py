"""SAS transport files, versions 5 and 8, and sas7bdat."""

import io
import re
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyreadstat

from monitor.data import limits
from monitor.data.column import Cell, Column
from monitor.data.formats.encoding import mend, named_encoding
from monitor.data.table import DataTable, Request

_EPOCH = date(1960, 1, 1)
_SECONDS = re.compile(r"DATETIME|DATEAMPM|(E|B|IS)8601D[NTXZ]|NLDATM|MDYAMPM|DTDATE")
_DAYS = re.compile(r"DATE|YYMMDD|DDMMYY|MMDDYY|(E|B|IS)8601DA|WORDDAT|WEEKDAT|NLDATE|EURDFD[DE]")
_RECORD = 80


def read(request: Request) -> DataTable:
    transport = request.reading["format"] == "sas-transport"
    _, about = _read(request, transport, metadataonly=True)
    rows = _transport_rows(request, about) if transport else about.number_rows
    limits.enforce(request.source.name, rows, limits.ROWS, "rows")
    header = about.column_names
    wanted = {name: header[position] for name, position in request.positions(header).items()}
    stored, _ = _read(request, transport, usecols=list(wanted.values()))
    columns = {
        name: _dated(Column.of(stored[theirs]), about.original_variable_types[theirs] or "")
        for name, theirs in wanted.items()
    }
    read = max((len(column.codes) for column in columns.values()), default=0)
    table = DataTable(request, columns, np.arange(1, read + 1))
    return _decoded(table) if transport else table


def _read(request: Request, transport: bool, **options: Any) -> Any:
    reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    return reader(
        io.BytesIO(request.source.content),
        # A transport file does not name its encoding. Latin-1 hands over its bytes unchanged.
        encoding="ISO-8859-1" if transport else None,
        output_format="dict",
        disable_datetime_conversion=True,
        **options,
    )


def _transport_rows(request: Request, about: Any) -> int:
    """At most how many rows there are. The format has no count, so the end is checked instead."""
    name, content, refuse = request.source.name, request.source.content, request.findings.refuse
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        refuse(f"{name} holds more than one data set. Export only the one that is needed.")
    start = content.index(b"HEADER RECORD*******OBS") + _RECORD
    rows, spare = divmod(len(content) - start, sum(about.variable_storage_width.values()))
    if len(content) % _RECORD or content[len(content) - spare :].strip(b" \0"):
        refuse(f"{name} is cut short or damaged. Transfer it again, as a binary file.")
    return rows


def _decoded(table: DataTable) -> DataTable:
    raw = {
        name: [cell.encode("latin-1") if isinstance(cell, str) else cell for cell in column.cells]
        for name, column in table.columns.items()
    }
    text = b"\n".join(cell for cells in raw.values() for cell in cells if isinstance(cell, bytes))
    encoding = table.request.settle("encoding", lambda: named_encoding(table.request, text))
    for name, cells in raw.items():
        decoded = [
            c.decode(encoding, "surrogateescape") if isinstance(c, bytes) else c for c in cells
        ]
        table.columns[name] = Column(decoded, table[name].codes)
    return mend(table)


def _dated(column: Column, display: str) -> Column:
    """SAS holds a date as days, and a timestamp as seconds, since 1960. The format tells which."""
    per_day = 86400 if _SECONDS.match(display.upper()) else 1 if _DAYS.match(display.upper()) else 0
    if not per_day:
        return column
    return Column([_as_date(cell, per_day) for cell in column.cells], column.codes)


def _as_date(cell: Cell, per_day: int) -> Cell:
    if isinstance(cell, str):
        return cell
    try:
        return (_EPOCH + timedelta(cell // per_day)).isoformat()
    except (OverflowError, ValueError):
        return cell
