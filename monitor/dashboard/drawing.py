"""A document's blocks on screen.

Streamlit reads labels, messages and table cells as Markdown. So nothing that a user wrote is given
to them: it is escaped here, and drawn as HTML.
"""

import base64
import html
from collections.abc import Iterable
from importlib.resources import files
from itertools import groupby

import streamlit as st

from monitor.reports import colours
from monitor.reports.document import Block, Chart, Headline, KeyFigures, Text, numeric_columns
from monitor.text import printable
from monitor.wording.table import Table

_TAGS = {"heading": "h3", "verbatim": "pre"}
# The bytes go down this viewer's websocket. Streamlit's own button would put them under /media,
# where anyone with the address can fetch them.
_DOWNLOAD = """
export default function ({data, parentElement}) {
  const bytes = Uint8Array.from(atob(data.content), (character) => character.charCodeAt(0));
  const link = parentElement.querySelector("a");
  link.href = URL.createObjectURL(new Blob([bytes], {type: "application/pdf"}));
  link.download = data.name;
  link.textContent = "Download " + data.name;
  return () => URL.revokeObjectURL(link.href);
}
"""


def element(tag: str, text: str, style: str = "") -> str:
    # Streamlit strips the indentation that all lines share, so line ends go as references.
    escaped = html.escape(printable(text)).replace("\n", "&#10;")
    return f'<{tag} class="{style}">{escaped}</{tag}>'


def show(markup: str) -> None:
    st.html(f'<div class="tm">{markup}</div>')


def apply_style() -> None:
    variables = "".join(f"--{name}:{value};" for name, value in colours.NAMED.items())
    sheet = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    st.html(f"<style>:root{{{variables}}}{sheet}</style>")


def draw(blocks: Iterable[Block]) -> None:
    for _, run in groupby(blocks, lambda block: isinstance(block, Chart)):
        markup = ""
        for block in run:
            if isinstance(block, Chart):
                _chart(block)
            else:
                markup += _markup(block)
        if markup:
            show(markup)


def offer_pdf(name: str, content: bytes) -> None:
    link = st.components.v2.component(
        "download", html='<a class="tm-download"></a>', js=_DOWNLOAD, isolate_styles=False
    )
    link(data={"name": name, "content": base64.b64encode(content).decode()})


def _markup(block: Text | Headline | KeyFigures | Table) -> str:
    match block:
        case Text():
            return element(_TAGS.get(block.style, "p"), block.text, block.style)
        case Headline():
            words = element("h2", block.text) + element("p", block.detail)
            return f'<div class="headline {block.tone}">{words}</div>'
        case KeyFigures():
            cards = (
                element("dt", f.label) + element("dd", f.value) + element("dd", f.note, "note")
                for f in block.figures
            )
            return f'<dl class="figures">{"".join(f"<div>{card}</div>" for card in cards)}</dl>'
    return _table(block)


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    styles = ["number" if numeric else "" for numeric in numeric_columns(table)]

    def row(tag: str, cells: Iterable[str]) -> str:
        drawn = (element(tag, cell, style) for cell, style in zip(cells, styles, strict=True))
        return f"<tr>{''.join(drawn)}</tr>"

    body = "".join(row("td", cells) for cells in table.rows)
    grid = f"<table><thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>"
    return f'{element("h3", table.title)}<div class="wide">{grid}</div>'


def _chart(chart: Chart) -> None:
    """Only the chosen view is sent. The names of views are ours, never a user's."""
    names = list(chart.views)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        show(element("h3", chart.title, "chart"))
        chosen = names[0]
        if len(names) > 1:
            chosen = st.segmented_control(
                "Scale",
                names,
                default=chosen,
                required=True,
                key=f"scale {chart.title}",
                label_visibility="collapsed",
            )
    view = chart.views[chosen] | {"description": f"{chart.title}. {chart.caption}"}
    st.vega_lite_chart(view, theme=None, width="stretch")
    show(element("p", chart.caption, "note"))
