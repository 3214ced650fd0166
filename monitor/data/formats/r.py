"""Data frames that R saved as rds or rda. The file is parsed, and nothing in it is run."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from monitor.data import limits
from monitor.data.column import Column
from monitor.data.formats import sheets
from monitor.data.formats.clocks import DAY, as_dates, as_durations, shown
from monitor.data.formats.encoding import mend, western
from monitor.data.formats.value_labels import apply_labels
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.text import quoted

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
_ATOMIC = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def read(request: Request) -> DataTable:
    content = request.source.content
    parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    encoding = request.settle("encoding", lambda: _encoding(request, parsed.extra.encoding))
    frames = {
        name: frame
        for name, frame in _members(parsed.object, encoding)
        if "data.frame" in _attributes(frame, encoding).get("class", ())
    }
    if not frames:
        raise request.unreadable("was saved by R, but holds no data frame. Save the table as one.")

    def header(name: str) -> list[str]:
        return [western(text or "") for text in _attributes(frames[name], encoding)["names"]]

    name = "" if "" in frames else sheets.choose(request, dict.fromkeys(frames, False), header)
    with sheets.naming(request, name):
        positions = request.positions(header(name))
    vectors = {column: frames[name].value[place] for column, place in positions.items()}
    rows = max((len(vector.value) for vector in vectors.values()), default=0)
    limits.enforce(request.source.name, rows, limits.ROWS, "rows")
    table = DataTable(request, {}, np.arange(1, rows + 1))
    for column, vector in sorted(vectors.items()):
        if vector.info.type not in _ATOMIC or len(vector.value) != rows or _is_matrix(vector):
            problem = f"has a list or a matrix in {quoted(column)}. Give one value for each row."
            raise request.unreadable(problem)
        _add(table, column, vector, encoding)
    if name:
        sheets.check_choice(table)
    return mend(table)


def _encoding(request: Request, native: str | None) -> str:
    """Of the text that R did not mark as UTF-8 or Latin-1."""
    encoding = request.options.encoding or native or "utf-8"
    try:
        b"a".decode(encoding)
    except LookupError:
        return "utf-8"
    # In the C locale, R calls any bytes ASCII.
    return "utf-8" if encoding.upper() in ("ANSI_X3.4-1968", "US-ASCII", "ASCII") else encoding


def _pairs(node: RObject | None) -> Iterator[tuple[str, RObject]]:
    while node is not None and node.info.type == RObjectType.LIST:
        assert node.tag is not None
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _members(top: RObject, encoding: str) -> list[tuple[str, RObject]]:
    """What an rda file or a named list holds. A lone object has no name."""
    if top.info.type == RObjectType.LIST:
        return list(_pairs(top))
    about = _attributes(top, encoding)
    if top.info.type == RObjectType.VEC and "data.frame" not in about.get("class", ()):
        return list(zip(map(western, about.get("names", ())), top.value, strict=False))
    return [("", top)]


def _attributes(node: RObject, encoding: str) -> dict[str, list[Any]]:
    pairs = _pairs(node.attributes)
    return {
        name: _values(value, encoding)
        for name, value in pairs
        if value.info.type in _ATOMIC and name != "row.names"
    }


def _is_matrix(vector: RObject) -> bool:
    shape = dict(_pairs(vector.attributes)).get("dim")
    return shape is not None and len(vector.value) != shape.value[0]


def _values(vector: RObject, encoding: str) -> list[Any]:
    """With None or NaN for NA."""
    if vector.info.type != RObjectType.STR:
        return vector.value.tolist()
    return [None if text.value is None else _text(text, encoding) for text in vector.value]


def _text(text: RObject, encoding: str) -> str:
    if text.info.gp & CharFlags.LATIN1.value:
        return western(text.value.decode("ascii", "surrogateescape"))
    marked = text.info.gp & CharFlags.UTF8.value
    return text.value.decode("utf-8" if marked else encoding, "surrogateescape")


def _add(table: DataTable, name: str, vector: RObject, encoding: str) -> None:
    about, values = _attributes(vector, encoding), _values(vector, encoding)
    classes = about.get("class", ())
    if "factor" in classes:
        values = [code and about["levels"][code - 1] for code in values]
    elif "integer64" in classes:
        # The bit64 package keeps whole numbers in a double's bits, with the lowest for NA.
        whole = np.asarray(vector.value, float).view(np.int64).tolist()
        values = [None if value == -(2**63) else value for value in whole]
    if "na_values" in about or "na_range" in about:
        values = [None if _is_declared_missing(value, about) else value for value in values]
    column = Column.of(values)
    if "Date" in classes:
        column = as_dates(column, date(1970, 1, 1))
    elif "POSIXct" in classes:
        column = _timestamps(table, name, column, about.get("tzone", [""])[0])
    elif "difftime" in classes:
        column = as_durations(column, _SECONDS[about["units"][0]])
    table.columns[name] = column
    table.titles[name] = " ".join(map(str, about.get("label", ())))
    if "labels" in about:
        texts = _attributes(dict(_pairs(vector.attributes))["labels"], encoding).get("names", ())
        apply_labels(table, name, dict(zip(about["labels"], texts, strict=False)))


def _is_declared_missing(value: Any, about: dict[str, list[Any]]) -> bool:
    """As haven keeps SPSS's missing values."""
    if value is None or value in about.get("na_values", ()):
        return True
    return "na_range" in about and about["na_range"][0] <= value <= about["na_range"][1]


def _timestamps(table: DataTable, name: str, column: Column, zone: str | None) -> Column:
    """Without a zone, R shows the computer's own time, which the file does not record."""
    if not zone and any(isinstance(cell, float) and cell % DAY for cell in column.cells):
        table.warn(Notice("times_read_as_utc", file=table.file, column=name))
    place = ZoneInfo(zone) if zone else UTC
    return shown(column, lambda seconds: datetime.fromtimestamp(seconds, place).date().isoformat())
