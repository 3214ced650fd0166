"""Any document as a PDF. Its text reaches Typst as JSON data, never as source."""

import json
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import typst

from monitor.reports import colours, vega
from monitor.reports.document import Block, Chart, Document, numeric_columns, printable_within
from monitor.wording.table import Table

_CHART_WIDTH = 780
# vl-convert measures labels in the first, which it carries. Typst draws them in the second.
_CHART_FONTS = "Liberation Sans, Libertinus Serif"


def typeset(document: Document) -> bytes:
    """Only the fonts inside Typst are used, so the pages are the same on every machine."""
    sections = [
        {"title": s.title, "blocks": [_block(block) for block in (*s.blocks, *s.provenance)]}
        for s in document.sections
    ]
    data = vars(document) | {"sections": sections, "colours": colours.NAMED}
    pdf = typst.compile(
        files(__package__).joinpath("report.typ").read_bytes(),
        sys_inputs={"document": json.dumps(printable_within(data))},
        ignore_system_fonts=True,
    )
    assert isinstance(pdf, bytes)
    return pdf


def _block(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    match block:
        case Chart():
            views = [
                (name, vega.picture(view | {"width": _CHART_WIDTH}, ".svg", _CHART_FONTS).decode())
                for name, view in block.views.items()
            ]
            return kind | vars(block) | {"views": views}
        case Table():
            return kind | vars(block) | {"numeric": numeric_columns(block)}
    return kind | asdict(block)
