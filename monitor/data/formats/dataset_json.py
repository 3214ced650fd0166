"""CDISC Dataset-JSON: version 1.0, and version 1.1 as one object or as a line for each row."""

import json
import re
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.data import limits
from monitor.data.column import Column
from monitor.data.formats.clocks import sas_dated
from monitor.data.formats.encoding import mend, text_encoding, western
from monitor.data.table import DataTable, Request
from monitor.revision import revised

_SPACE = re.compile(r"\s*")
_NOT_DATASET = "is JSON, but not Dataset-JSON with one table's columns and rows. Export it as CSV."


def read(request: Request) -> DataTable:
    limits.enforce(request.source.name, len(request.source.content), limits.JSON_BYTES, "bytes")
    encoding = request.settle("encoding", lambda: text_encoding(request))
    try:
        values = _values(request.source.content.decode(encoding, "surrogateescape"))
    except (ValueError, RecursionError) as error:
        remedy = "Export it again"
        if not request.source.content.isascii():
            remedy += f", or if it is not {encoding} text, set {request.section}.encoding"
        raise request.unreadable(f"is not valid JSON ({error}). {remedy}.") from None
    try:
        columns, rows, records = _parts(values)
        header = [western(str(column["name"])) for column in columns]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise request.unreadable(_NOT_DATASET) from None
    _check_rows(request, rows, len(header), records)
    table = DataTable(request, {}, np.arange(1, len(rows) + 1))
    for name, position in request.positions(header).items():
        try:
            column = Column.of(map(itemgetter(position), rows))
        except TypeError:
            problem = f"has a list or an object in '{name}'. Give one value."
            raise request.unreadable(problem) from None
        table.columns[name] = dated(column, columns[position])
        table.titles[name] = str(columns[position].get("label") or "")
    if any(column.get("dataType") == "decimal" for column in columns):
        # The standard writes these as text, always with a point.
        request.settle("decimal", lambda: ".")
    return mend(table)


@revised
def dated(column: Column, about: dict[str, Any]) -> Column:
    """Version 1.0 holds ADaM's dates as SAS does: as numbers with a format."""
    return sas_dated(column, str(about.get("displayFormat")))


def _values(text: str) -> list[Any]:
    """The JSON values that follow one another in the text."""
    decoder, values, end = json.JSONDecoder(), [], 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        values.append(value)
    return values


def _parts(values: list[Any]) -> tuple[list[Any], list[Any], Any]:
    """The columns, the rows, and the count of rows that the file declares."""
    first, *lines = values
    if "columns" in first:
        return first["columns"], [*first.get("rows", ()), *lines], first.get("records")
    (group,) = (first.get("clinicalData") or first["referenceData"])["itemGroupData"].values()
    return group["items"], list(group["itemData"]), group.get("records")


def _check_rows(request: Request, rows: list[Any], width: int, records: Any) -> None:
    limits.enforce(request.source.name, len(rows), limits.ROWS, "rows")
    if records is not None and str(records).strip().removesuffix(".0") != str(len(rows)):
        problem = f"declares {str(records)[:20]} records but holds {len(rows)}. Export it again."
        request.findings.refuse(f"{request.source.name} {problem}")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise request.unreadable(
                f"does not have {width} values in row {number}. Export it again."
            )
