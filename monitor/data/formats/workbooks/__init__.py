"""Workbooks: xlsx, xlsb, xls and ods.

`reader` runs in a process of its own, and reports what it saw. What to make of it is decided here,
where an erratum can reach it.
"""

import io
import zipfile

import numpy as np

from monitor.data.column import Column
from monitor.data.findings import SHOWN
from monitor.data.formats import isolated, sheets
from monitor.data.formats.workbooks.marks import SheetTable
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.revision import revised


def zipped_kind(content: bytes) -> str | None:
    """The kind of workbook that a zip archive is, if any. Raises `BadZipFile` if it is damaged."""
    parts = {part.lower() for part in zipfile.ZipFile(io.BytesIO(content)).namelist()}
    if "xl/workbook.bin" in parts:
        return "xlsb"
    if any(part.startswith("xl/") for part in parts):
        return "xlsx"
    return "ods" if {"content.xml", "meta-inf/manifest.xml"} <= parts else None


def read(request: Request) -> DataTable:
    table = isolated.read(f"{__name__}.reader", request)
    assert isinstance(table, SheetTable)
    known = len(request.findings.problems)
    sheets.check_choice(table)
    check_formulas(table)
    if len(request.findings.problems) > known:
        # Whatever else is wrong with the table may follow from these.
        request.findings.refuse_if_any()
    show_errors(table)
    fill_merged(table)
    return table


@revised
def check_formulas(table: SheetTable) -> None:
    for name, rows in table.uncalculated.items():
        table.request.findings.add(
            table.place(name),
            "a formula that was never calculated. Open the workbook in a spreadsheet program, "
            "recalculate it all and save it, or export the values.",
            [f"row {row}" for row in rows[:SHOWN]],
            len(rows),
        )
    if table.stale:
        table.warn(Notice("formulas_may_be_stale", file=table.file, columns=table.stale))


@revised
def show_errors(table: SheetTable) -> None:
    """Give a cell such as #DIV/0! its text, so that it cannot pass for a missing value."""
    for name, errors in table.errors.items():
        column, texts = table[name], sorted(set(errors.values()))
        codes = column.codes.copy()
        for place in np.flatnonzero(np.isin(table.rows, list(errors))).tolist():
            codes[place] = len(column.cells) + texts.index(errors[int(table.rows[place])])
        table.columns[name] = Column([*column.cells, *texts], codes).take(np.arange(len(table)))


@revised
def fill_merged(table: SheetTable) -> None:
    """A cell merged down a column holds for each of its rows. One merged across is refused."""
    if not table.merged:
        return
    blank = {name: column.among([""]) for name, column in table.columns.items()}
    filled = np.zeros(len(table), bool)
    for name, merges in table.merged.items():
        codes, across = table[name].codes.copy(), np.zeros(len(table), bool)
        for merge in merges:
            first, end = np.searchsorted(table.rows, [merge.top, merge.bottom + 1])
            if merge.from_the_left:
                across[first:end] = blank[name][first:end]
            elif first < end and table.rows[first] == merge.top:
                codes[first:end][blank[name][first:end]] = codes[first]
        changed = codes != table[name].codes
        table.columns[name] = Column(table[name].cells, codes).take(np.arange(len(table)))
        table.flag(name, across, "merged with a cell of another column. Unmerge it and fill it in.")
        if changed.any():
            filled |= changed
            # With no rows or counts, which in a column of arms would tell who is in which.
            table.warn(Notice("merged_down", file=table.file, column=name))
    # With nothing of its own, a row is the lower part of the one above, and no second record.
    table.drop("rows merged with the one above", filled & np.all(list(blank.values()), axis=0))
