"""Any document as a PDF. Its text reaches Typst as JSON data, never as source."""

import json
import re
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import typst

from monitor.reports import colours
from monitor.reports.document import (
    Block,
    Chart,
    Document,
    VegaLite,
    numeric_columns,
)
from monitor.text import printable
from monitor.wording.table import Table

_CHART_WIDTH = 780
# vl-convert measures labels in the first, which it carries. Typst draws them in the second.
_CHART_FONTS = "Liberation Sans, Libertinus Serif"
# vl-convert fails on shortening a label that has one of these.
_NOT_DRAWN = re.compile("[\U00010000-\U0010ffff]")


def typeset(document: Document) -> bytes:
    """Only the fonts inside Typst are used, so the pages are the same on every machine."""
    sections = [
        {"title": s.title, "blocks": [_block(block) for block in (*s.blocks, *s.provenance)]}
        for s in document.sections
    ]
    palette = {name: getattr(colours, name.upper()) for name in ("ink", "muted", "rule", "wash")}
    data = vars(document) | {"sections": sections, "colours": palette | colours.TONES}
    pdf = typst.compile(
        files(__package__).joinpath("report.typ").read_bytes(),
        sys_inputs={"document": json.dumps(_printable(data))},
        ignore_system_fonts=True,
    )
    assert isinstance(pdf, bytes)
    return pdf


def _block(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    match block:
        case Chart():
            views = [(name, _svg(view)) for name, view in block.views.items()]
            return kind | vars(block) | {"views": views}
        case Table():
            return kind | vars(block) | {"numeric": numeric_columns(block)}
    return kind | asdict(block)


def _svg(view: VegaLite) -> str:
    import vl_convert

    config = view.get("config", {}) | {"font": _CHART_FONTS}
    sized = _printable(view) | {"width": _CHART_WIDTH, "config": config}
    source = _NOT_DRAWN.sub("?", json.dumps(sized, ensure_ascii=False))
    return vl_convert.vegalite_to_svg(source, allowed_base_urls=[])


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return printable(value) if isinstance(value, str) else value
