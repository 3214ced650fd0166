"""The pages that hand over the record: the protocol, the reports and the audit trail."""

import json
import re

import streamlit as st

from monitor.dashboard.drawing import draw, offer_pdf
from monitor.dashboard.page import Page
from monitor.reports import meeting, tables
from monitor.reports.document import Block, Text, notes
from monitor.reports.verification import verification
from monitor.text import printable
from monitor.trial.results import LogEntry

REPORTS = "Reports"
_ACCESS_KINDS = {"sign_in", "view"}
_ROWS_AT_ONCE = 100


def protocol(page: Page) -> None:
    status = page.status()
    page.draw_section(status)
    if st.toggle("Show the spec's text"):
        draw([Text(status.spec_text, "verbatim")])


def reports(page: Page) -> None:
    about = "A report is a PDF of these pages, ready to send. Making one is logged."
    if page.closed:
        about += " The closed report is for the board alone. The open report is always as of now."
    draw([Text(about)])
    with st.container(horizontal=True):
        closed = page.closed and st.button("Prepare the closed report")
        wanted = st.button("Prepare the open report") or closed
    if not wanted:
        return
    from monitor.reports.pdf import typeset

    with st.spinner("Typesetting"):
        status = page.closed_status() if closed else page.opened
        pdf = typeset(meeting.report(status))
    name = meeting.report_name(closed)
    then = f", as of entry {page.as_of}" if closed and page.as_of else ""
    page.visit.session.log_export(name + then, closed)
    stem = f"{status.trial} {name} {meeting.latest_cutoff(status) or ''}"
    offer_pdf(re.sub(r"\W+", "-", stem).strip("-") + ".pdf", pdf)


def trail(page: Page) -> None:
    session = page.visit.session

    def verify() -> list[Block]:
        receipts = [line for line in st.session_state["receipt"].splitlines() if line.strip()]
        return verification(session.verify(*receipts))

    with st.form("verification"):
        draw([Text("Verifying checks every entry, and recomputes every look from its data.")])
        st.text_area("Receipts that someone kept, one to a line (optional)", key="receipt")
        page.visit.submit_button("Verify", verify)
    entries = session.log()[::-1]
    if not st.toggle("Include sign-ins and views"):
        entries = [entry for entry in entries if entry.kind not in _ACCESS_KINDS]
    if len(entries) > _ROWS_AT_ONCE:
        sheet = st.number_input("Sheet", min_value=1, key="sheet")
        sheets = -(-len(entries) // _ROWS_AT_ONCE)
        draw(notes(f"Sheet {min(sheet, sheets)} of {sheets}."))
        entries = entries[(min(sheet, sheets) - 1) * _ROWS_AT_ONCE :][:_ROWS_AT_ONCE]
    named = {f"{entry.entry}: {printable(entry.summary)}": entry for entry in entries}
    if chosen := st.selectbox("Open an entry", list(named), index=None, key="opened entry"):
        with st.container(height=360):
            draw(_body(named[chosen]))
    draw([tables.trail_table(entries)])


def _body(entry: LogEntry) -> list[Block]:
    if entry.body is None:
        body = Text("Its body is closed until the trial is released.")
    else:
        body = Text(json.dumps(entry.body, indent=2, ensure_ascii=False), "verbatim")
    about = f"Entry {entry.entry}: {entry.summary}"
    return [Text(about, "heading"), *notes(f"Hash {entry.hash}.", *tables.signed_by(entry)), body]
