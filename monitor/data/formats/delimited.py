"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, repeat

from monitor.data import limits
from monitor.data.column import label_key
from monitor.data.formats.encoding import mend, text_encoding, western
from monitor.data.formats.grid import BATCH, HEADER_WITHIN, find_header, tabulate
from monitor.data.table import DataTable, Request
from monitor.errors import DataError

_DELIMITERS = ",;\t| "
_TOP_BYTES = 2**20


def read(request: Request) -> DataTable:
    content = request.source.content
    encoding = request.settle("encoding", lambda: text_encoding(request))
    _check_size(request)
    try:
        if "header_row" not in request.reading:
            request.reading.update(_layout(request, encoding))
        rows = chain.from_iterable(_batches(request, encoding))
        table = tabulate(request, rows, request.reading["header_row"])
    except UnicodeError:
        raise request.unreadable(
            f"is not valid {encoding} text, or is cut short. Save it again as UTF-8."
        ) from None
    return table if content.isascii() else mend(table)


def _check_size(request: Request) -> None:
    name, content, step = request.source.name, request.source.content, limits.LINE_BYTES
    limits.enforce(name, content.count(b"\n") - HEADER_WITHIN, limits.ROWS, "rows")
    for start in range(0, len(content) - step, step):
        if all(content.find(end, start, start + step) < 0 for end in (b"\n", b"\r")):
            limits.enforce(name, step + 1, step, "bytes in a line")


def _lines(content: bytes, encoding: str, errors: str = "surrogateescape") -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors, newline="")


def _layout(request: Request, encoding: str) -> dict[str, str | int]:
    """The delimiter and the row that between them name most of the spec's columns."""
    top = list(islice(_lines(request.source.content[:_TOP_BYTES], encoding, "replace"), 1000))
    found = {}
    for delimiter in request.options.delimiter or _DELIMITERS:
        rows: list[list[str]] = []
        # The rows before a fault will do. Reading the whole file reports it.
        with suppress(csv.Error):
            rows.extend(
                islice(csv.reader(top, delimiter=delimiter, skipinitialspace=True), HEADER_WITHIN)
            )
        found[delimiter] = find_header(request, rows)
    if " " in found and len(found) > 1 and not found[" "][0][0]:
        # Any title splits at spaces, so they count only where they set off a wanted name.
        del found[" "]
    best = max(found, key=lambda delimiter: found[delimiter][0])
    (named, _), header_row = found[best]
    if not named and any("\0" in line for line in top):
        raise request.unreadable("is not in a format that can be read. Export the table as CSV.")
    return {"delimiter": best, "header_row": header_row}


def _batches(request: Request, encoding: str) -> Iterator[list[list[str]]]:
    """The file's rows. Quoting is strict, since a stray quote would swallow the rows after it."""
    content, delimiter = request.source.content, request.reading["delimiter"]
    lines: Iterator[str] = _lines(content, encoding)
    if b'" ' in content or encoding.startswith(("utf-16", "utf-32")):
        padding = re.compile(f'" +(?={re.escape(delimiter)}|\r|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    parser = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    batch: list[list[str]]
    for size in chain([request.reading["header_row"]], repeat(BATCH)):
        start, batch = parser.line_num, []
        try:
            batch.extend(islice(parser, size))
        except csv.Error:
            raise _stray_quote(request, start, batch) from None
        if not batch:
            return
        if not start:
            batch[-1] = [western(name) for name in batch[-1]]
        elif parser.line_num - start > len(batch):
            for index, row in enumerate(batch):
                if _holds_rows(request, row, delimiter):
                    raise _stray_quote(request, start, batch[:index])
        yield batch


def _stray_quote(request: Request, start: int, before: list[list[str]]) -> DataError:
    line = start + 1 + len(before) + sum(_breaks(cell) for row in before for cell in row)
    return request.unreadable(
        f"has a quotation mark that is stray or never closed, or a value of over "
        f"{csv.field_size_limit():,} characters, in the row that starts on line {line}. "
        'Correct it: inside a quoted value, a quotation mark is doubled ("").'
    )


def _breaks(cell: str) -> int:
    return cell.count("\n") + cell.count("\r") - cell.count("\r\n")


def _holds_rows(request: Request, row: list[str], delimiter: str) -> bool:
    """Whether a value of several lines is really rows that lie between two stray quotes.

    Without the quotes, a later line would then be a whole row that looks like the first.
    """
    if not any(0 < (len(row) - 1) * _breaks(cell) <= cell.count(delimiter) for cell in row):
        return False
    arms = {label_key(arm) for arm in request.arms} - {""}
    first, *later = (line.split(delimiter) for line in re.split("\r\n?|\n", delimiter.join(row)))

    def looks_alike(line: list[str]) -> bool:
        pairs = list(zip(first, line, strict=False))
        if any(label_key(one) in arms and label_key(other) in arms for one, other in pairs):
            return True
        shapes = [(_shape(one), _shape(other)) for one, other in pairs]
        # Words alone cannot tell a row from a note.
        telling = [one == other for one, other in shapes if "9" in one + other]
        return any(telling) or not telling

    return any(len(line) >= len(row) and looks_alike(line) for line in later)


def _shape(text: str) -> str:
    """Text with each number as 9 and each word as a: P04 and P117 are both a9."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"-?\d[\d.]*", "9", text.strip()))
