"""The statistician's page: upload, check, and take a look or review safety."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from monitor.dashboard.deciding import with_receipt
from monitor.dashboard.drawing import draw
from monitor.dashboard.page import Page
from monitor.data import Source
from monitor.data.transfer import Transfer
from monitor.errors import Refusal
from monitor.reports.document import Block, Text, warnings
from monitor.reports.results import checked
from monitor.spec import Spec
from monitor.text import printable

_LOOK, _SAFETY, _OVERRUN = "Look", "Safety review", "Overrun analysis"
_CONFIRMATIONS = {
    _LOOK: "I confirm that this look spends alpha and is recorded for good",
    _SAFETY: "I confirm that this unblinds adverse events and is recorded for good",
    _OVERRUN: "I confirm that this analysis is recorded for good",
}
_BUTTONS = {_LOOK: "Take the look", _SAFETY: "Review safety", _OVERRUN: "Analyse the overrun"}
_ABOUT = {
    _LOOK: "There is no dry run: the result is recorded before it is shown.",
    _SAFETY: "A safety review spends no alpha and shows no efficacy.",
    _OVERRUN: "Data that came after the stop are analysed. The recommendation stands.",
}
_STATISTIC = {
    "z": "Z (positive favours treatment)",
    "information": "Information so far, in the design's unit",
    "estimate": "Or an estimate",
    "se": "and its standard error (of the logarithm, for a ratio)",
}


def new_look(page: Page) -> None:
    status, after = page.status_to_act_on()
    spec = status.spec
    draw([Text(status.next_step), *warnings(status.warnings)])
    first = _OVERRUN if status.stage == "ended" else _LOOK
    kind = first
    if spec.data:
        kind = st.radio("Kind", [first, _SAFETY], horizontal=True, label_visibility="collapsed")
    _Form(page, after, spec, kind).draw()


@dataclass(frozen=True)
class _Form:
    page: Page
    after: int
    spec: Spec
    kind: str

    def _key(self, name: str) -> str:
        """New after each step, which empties the form and disarms a late second click."""
        return f"{name} {self.kind} {self.after}"

    def draw(self) -> None:
        visit = self.page.visit
        with st.form(self._key("form"), enter_to_submit=False):
            if self.spec.endpoint.reads_files:
                self._file_fields()
            if self.spec.data is None:
                self._statistic_fields()
            left, right = st.columns([1, 2])
            left.text_input("Cut-off", placeholder="YYYY-MM-DD", key=self._key("cutoff"))
            if self.kind != _SAFETY:
                why = "Reason, if subjects have vanished or switched arm"
                right.text_input(why, key=self._key("reason"))
            if self.kind == _LOOK:
                st.checkbox(
                    "This is the final look: spend all that is left", key=self._key("final")
                )
            if self.spec.endpoint.reads_files:
                st.form_submit_button("Check the data", on_click=visit.attempt, args=(self._check,))
                draw([Text("A check is blinded, and spends and records nothing.", "note")])
            draw([Text(_ABOUT[self.kind])])
            st.checkbox(_CONFIRMATIONS[self.kind], key=self._key("confirmed"))
            visit.submit_button(_BUTTONS[self.kind], self._record, records=True)

    def _file_fields(self) -> None:
        st.file_uploader(
            "Data: one file, or the whole transfer as a zip or as several files",
            accept_multiple_files=True,
            key=self._key("data"),
        )
        listing = "Subject file" if self.spec.subjects else "Randomisation list"
        files = {"adverse_events": "Adverse events", "arms": listing}
        if self.spec.labs:
            files["labs"] = "Laboratory results"
        for column, (name, label) in zip(st.columns(len(files)), files.items(), strict=True):
            column.file_uploader(f"{label} (if separate)", key=self._key(name))

    def _statistic_fields(self) -> None:
        columns = [*st.columns(2), *st.columns(2)]
        for column, (name, label) in zip(columns, _STATISTIC.items(), strict=True):
            column.number_input(label, value=None, format="%g", key=self._key(name))

    def _value(self, name: str) -> Any:
        value = st.session_state.get(self._key(name))
        return value.strip() or None if isinstance(value, str) else value

    def _file(self, name: str) -> Source | Transfer | None:
        given = self._value(name) or []
        uploads = given if isinstance(given, list) else [given]
        sources = [Source(printable(upload.name), upload.getvalue()) for upload in uploads]
        return Transfer.of(sources) if len(sources) > 1 else next(iter(sources), None)

    def _data(self) -> Source | Transfer:
        source = self._file("data")
        if source is None:
            raise Refusal("Upload the data first. Nothing was recorded.")
        return source

    def _common(self) -> dict[str, Any]:
        files = {name: self._file(name) for name in ("arms", "adverse_events", "labs")}
        return {"cutoff": self._value("cutoff"), **files}

    def _check(self) -> list[Block]:
        found = self.page.visit.session.check(self._data(), **self._common())
        return checked(found, self.spec.accrual, "page")

    def _record(self) -> list[Block]:
        if not self._value("confirmed"):
            raise Refusal("Tick the confirmation first. Nothing was recorded.")
        session, after = self.page.visit.session, self.after
        if self.kind == _SAFETY:
            review = session.review_safety(after, self._data(), **self._common())
            return with_receipt("The review is recorded. See the Safety page.", review)
        look = session.look(
            after,
            self._data() if self.spec.data else self._file("data"),
            final=bool(self._value("final")),
            overrun=self.kind == _OVERRUN,
            reason=self._value("reason"),
            **self._common(),
            **{name: self._value(name) for name in _STATISTIC},
        )
        done = with_receipt(f"Look {look.look} is recorded. See the Summary page.", look)
        return [*done, Text(f"{look.headline} {look.why}"), *warnings(look.warnings)]
