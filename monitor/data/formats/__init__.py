"""A reader for each format. The content tells the format, whatever the file is called."""

import re

from monitor.data import limits
from monitor.data.formats import dataset_json, delimited, isolated
from monitor.data.table import DataTable, Request
from monitor.text import marked_encoding

_TEXT_READERS = {"delimited": delimited.read, "dataset-json": dataset_json.read}
_BINARY_READERS = {
    "excel": "excel",
    "parquet": "parquet",
    "sas-transport": "sas",
    "sas7bdat": "sas",
}
_SIGNATURES = {
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
    b"PAR1\x15": "parquet",
    b"HEADER RECORD*******LIB": "sas-transport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_UNREAD = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"): (
        "is compressed, or was saved by R. Unpack it, or export the table as CSV."
    ),
    (b"**COMPRESSED**",): "was written by PROC CPORT. Write it with SAS's XPORT engine.",
    (b"%PDF", b"<?xml", b"<!DOCTYPE", b"<html", b"<stata_dta>", b"$FL2", b"SQLite format"): (
        "is not in a format that can be read. Export the table as CSV."
    ),
}


def read_table(request: Request, may_be_empty: bool = False) -> DataTable:
    limits.enforce(request.source.name, len(request.source.content), limits.BYTES, "bytes")
    kind = request.settle("format", lambda: _detect(request))
    if kind in _TEXT_READERS:
        table = _TEXT_READERS[kind](request)
    elif kind in _BINARY_READERS:
        table = isolated.read(f"{__name__}.{_BINARY_READERS[kind]}", request)
    else:
        raise request.unreadable(f"was read as '{kind}' by a later version. Upgrade to that one.")
    if not table.flow:
        table.flow.append(("rows read", len(table)))
    if not len(table) and not may_be_empty:
        request.findings.refuse_if_any()
        raise request.unreadable("has column names but no rows. Export it again.")
    return table


def _detect(request: Request) -> str:
    content = request.source.content
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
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
