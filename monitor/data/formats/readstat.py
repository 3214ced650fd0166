"""What SAS's, Stata's and SPSS's files share: the library that reads them, and their text."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyreadstat

from monitor.data import limits
from monitor.data.column import Column
from monitor.data.formats.encoding import mend, named_encoding, western
from monitor.data.formats.value_labels import apply_labels
from monitor.data.table import DataTable, Request

# Latin-1 hands over the bytes unchanged.
_RAW = "ISO-8859-1"
# A column as it is shown, given its display format and the type in which it is stored.
Display = Callable[[Column, str, str], Column]


@dataclass(frozen=True)
class File:
    request: Request
    reader: Callable[..., Any]
    # Its text is decoded here, and not as the file says.
    raw: bool

    def _read(self, **options: Any) -> Any:
        return self.reader(
            io.BytesIO(self.request.source.content),
            encoding=_RAW if self.raw else None,
            output_format="dict",
            disable_datetime_conversion=True,
            **options,
        )

    def about(self) -> Any:
        return self._read(metadataonly=True)[1]

    def table(self, about: Any, rows: int | None, display: Display) -> DataTable:
        request, header = self.request, about.column_names
        limits.enforce(request.source.name, rows or 0, limits.ROWS, "rows")
        positions = request.positions(self._names(header) if self.raw else header)
        wanted = {name: header[position] for name, position in positions.items()}
        # An SPSS file need not say how many rows it has.
        most = {} if rows is not None and rows >= 0 else {"row_limit": limits.ROWS + 1}
        stored, about = self._read(usecols=list(wanted.values()), **most)
        read = max(map(len, stored.values()), default=0)
        limits.enforce(request.source.name, read, limits.ROWS, "rows")
        table, labels = DataTable(request, {}, np.arange(1, read + 1)), {}
        for name, theirs in wanted.items():
            form = about.original_variable_types[theirs] or ""
            kind = about.readstat_variable_types[theirs]
            table.columns[name] = display(Column.of(stored[theirs]), form, kind)
            table.titles[name] = about.column_names_to_labels.get(theirs) or ""
            labels[name] = about.variable_value_labels.get(theirs, {})
        if self.raw:
            labels = _decode(table, labels)
        for name, given in sorted(labels.items()):
            if given:
                apply_labels(table, name, given)
        return mend(table) if self.raw else table

    def _names(self, header: list[str]) -> list[str]:
        encoding = named_encoding(self.request, _bytes(header))
        return [western(_decoded(name, encoding)) for name in header]


def read(request: Request, reader: Callable[..., Any], display: Display) -> DataTable:
    """A file that names its encoding. It is believed, unless the spec or the text differs."""

    def attempt() -> DataTable:
        file = File(request, reader, raw=request.reading["own_encoding"] is False)
        about = file.about()
        if request.reading["format"] == "spss":
            size = (about.number_rows or 0) * sum(about.variable_storage_width.values())
            limits.enforce(request.source.name, size, limits.UNPACKED_BYTES, "bytes when unpacked")
        return file.table(about, about.number_rows, display)

    if request.settle("own_encoding", lambda: request.options.encoding is None):
        try:
            return attempt()
        except (pyreadstat.ReadstatError, UnicodeError):
            request.reading["own_encoding"] = False
    return attempt()


def _bytes(cells: Iterable[Any]) -> bytes:
    return b"\n".join(cell.encode("latin-1") for cell in cells if isinstance(cell, str))


def _decoded(cell: Any, encoding: str) -> Any:
    if not isinstance(cell, str):
        return cell
    return cell.encode("latin-1").decode(encoding, "surrogateescape")


def _decode(table: DataTable, labels: dict[str, dict[Any, str]]) -> dict[str, dict[Any, str]]:
    """Decode the table's text, and give the labels decoded likewise."""
    cells = [cell for column in table.columns.values() for cell in column.cells]
    text = _bytes([*cells, *(label for given in labels.values() for label in given.values())])
    encoding = table.request.settle("encoding", lambda: named_encoding(table.request, text))
    for name, column in table.columns.items():
        table.columns[name] = Column([_decoded(c, encoding) for c in column.cells], column.codes)
    return {
        name: {
            _decoded(code, encoding): western(_decoded(label, encoding))
            for code, label in given.items()
        }
        for name, given in labels.items()
    }
