"""SAS transport files, versions 5 and 8, and sas7bdat."""

from typing import Any

import pyreadstat

from monitor.data.column import Column
from monitor.data.formats import readstat
from monitor.data.formats.clocks import sas_dated
from monitor.data.table import DataTable, Request

_RECORD = 80


def read(request: Request) -> DataTable:
    if request.reading["format"] == "sas7bdat":
        return readstat.read(request, pyreadstat.read_sas7bdat, _display)
    # A transport file does not name its encoding.
    file = readstat.File(request, pyreadstat.read_xport, raw=True)
    about = file.about()
    return file.table(about, _transport_rows(request, about), _display)


def _display(column: Column, form: str, _: str) -> Column:
    return sas_dated(column, form)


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
