"""A reader for each format. The content tells the format, whatever the file is called."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import replace

from monitor.data import limits
from monitor.data.findings import Findings
from monitor.data.formats import dataset_json, delimited, isolated, packed, workbooks
from monitor.data.source import Source
from monitor.data.table import DataTable, Request
from monitor.revision import revised
from monitor.spec.data import FileOptions
from monitor.text import marked_encoding


def _apart(module: str) -> Callable[[Request], DataTable]:
    return lambda request: isolated.read(f"{__name__}.{module}", request)


@revised
def read_sas7bdat(request: Request) -> DataTable:
    return _apart("sas")(request)


_READERS: dict[str, Callable[[Request], DataTable]] = {
    "delimited": delimited.read,
    "dataset-json": dataset_json.read,
    "excel": workbooks.read,
    "sas7bdat": read_sas7bdat,
    "sas-transport": _apart("sas"),
    **{kind: _apart(kind) for kind in ("parquet", "stata", "spss", "r")},
}
_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15",
    "sas-transport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    # Before Stata 13: the release, the byte order and the type of file.
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "r": rb"RD[ABX][23]\r?\n[ABX]\r?\n|[BX]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_UNREAD = {
    (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"): (
        "is compressed in a way that cannot be read. Unpack it, or use zip or gzip."
    ),
    (b"**COMPRESSED**",): "was written by PROC CPORT. Write it with SAS's XPORT engine.",
    (b"%PDF", b"<?xml", b"<!DOCTYPE", b"<html", b"SQLite format"): (
        "is not in a format that can be read. Export the table as CSV."
    ),
}


def read_table(request: Request, may_be_empty: bool = False) -> DataTable:
    source = request.source
    limits.enforce(source.name, len(source.content), limits.BYTES, "bytes")
    if method := packed.compression(source.content):
        request.reading["compression"] = method
        source = Source(source.name, packed.unpack(request, method))
        if packed.compression(source.content) or source.content.startswith(b"ustar", 257):
            raise request.unreadable("is a tar archive, or is compressed twice. Unpack it.")
    unpacked = replace(request, source=source)
    kind = request.settle("format", lambda: _detect(unpacked))
    if kind not in _READERS:
        raise request.unreadable(f"was read as '{kind}' by a later version. Upgrade to that one.")
    table = _READERS[kind](unpacked)
    table.request = request
    if not table.flow:
        table.flow.append(("rows read", len(table)))
    if not len(table) and not may_be_empty:
        request.findings.refuse_if_any()
        raise request.unreadable("has column names but no rows. Export it again.")
    return table


def read_whole(source: Source) -> DataTable:
    """Every column, unchecked, for when there is no spec yet."""
    request = Request(
        source=source,
        options=FileOptions(),
        section="data",
        required={},
        every_column=True,
        findings=Findings(admitted=True),
        reading={},
    )
    return read_table(request, may_be_empty=True)


def is_workbook(content: bytes) -> bool:
    """Whether a zip archive is a workbook, and not a set of files."""
    try:
        return workbooks.zipped_kind(content) is not None
    except zipfile.BadZipFile:
        return False


def _detect(request: Request) -> str:
    content = request.source.content
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, content):
            return kind
    for signatures, problem in _UNREAD.items():
        if content.startswith(signatures):
            raise request.unreadable(problem)
    start = content[:4096].decode(marked_encoding(content) or "utf-8", errors="replace")
    if not start.strip() and len(content) <= 4096:
        raise request.unreadable("is empty. Export it again.")
    return (
        "dataset-json" if re.match(r'\s*(```\w*\s*|//.*\s*)?(\[\s*)?\{\s*"', start) else "delimited"
    )
