"""The pages on which people commit themselves: the board's decision, and signatures."""

from collections.abc import Iterable
from typing import get_args

import streamlit as st

from monitor.dashboard.drawing import draw
from monitor.dashboard.page import Page
from monitor.errors import Refusal
from monitor.reports import provenance, tables
from monitor.reports.document import Block, Headline, Text, notes, warnings
from monitor.reports.sections.common import DECIDED, counted_looks
from monitor.reports.sections.summary import recommendation, standing_decision
from monitor.trial.results import Meaning, Stamp


def with_receipt(done: str, stamp: Stamp) -> list[Block]:
    return [Headline(done, f"Have someone else keep this receipt: {stamp.receipt}")]


def _choose(label: str, options: Iterable[str], key: str) -> None:
    """Nothing is chosen beforehand, so that nobody commits to a default."""
    st.radio(label, list(options), index=None, format_func=str.capitalize, horizontal=True, key=key)


def decisions(page: Page) -> None:
    status, after = page.status_to_act_on()
    if page.as_of is None and not status.released:
        draw([recommendation(status), *warnings(status.warnings)])
        binding = any(
            look.recommendation == "futility" and look.hypothesis.binding and not look.final
            for look in counted_looks(status)[-1:]
        )
        if binding:
            caution = "The futility bound is binding. Continuing forfeits the guarantee on alpha."
            draw(warnings([caution]))
        if made := standing_decision(status):
            draw([Text(f"The board decided to {DECIDED[made.decision]}.")])
        if not made or st.toggle("Record a further decision", key=f"further {after}"):
            _decision_form(page, after)
    page.draw_section(status)


def _decision_form(page: Page, after: int) -> None:
    # New keys after each step leave a late second click with no button to land on.
    choice, reason = f"choice {after}", f"reason {after}"

    def record() -> list[Block]:
        if st.session_state[choice] is None:
            raise Refusal("Choose what the board decided. Nothing was recorded.")
        made = page.visit.session.decide(after, st.session_state[choice], st.session_state[reason])
        return with_receipt("The decision is recorded.", made)

    with st.form(f"decision {after}"):
        _choose("The rule recommends; the board decides. What did it decide?", DECIDED, choice)
        st.text_area("Reason", key=reason)
        draw(notes("It is recorded for good. The sponsor sees the choice, not the reason."))
        page.visit.submit_button("Record the decision", record, records=True)


def signatures(page: Page) -> None:
    status = page.status()
    named = provenance.entries(status)
    signable = named if page.closed else provenance.protocol_entries(status)
    names = {stamp.entry: f"Entry {stamp.entry}: {what}" for what, stamp in reversed(signable)}

    def sign() -> list[Block]:
        fields = st.session_state
        password, fields["signing password"] = fields["signing password"], ""
        if fields["meaning"] is None:
            raise Refusal("Choose what your signature means. Nothing was signed.")
        stamp = page.visit.session.sign(fields["signed entry"], fields["meaning"], password)
        done = f"You signed entry {fields['signed entry']} at {tables.moment(stamp.time)} UTC."
        return with_receipt(done, stamp)

    draw(warnings(getattr(status, "warnings", [])))
    with st.form("signature"):
        draw([Text("Your password unlocks your own key, which signs the entry's hash.")])
        st.selectbox("Entry", list(names), format_func=names.__getitem__, key="signed entry")
        _choose("Meaning", get_args(Meaning), "meaning")
        st.text_input("Your password", type="password", key="signing password", autocomplete="off")
        page.visit.submit_button("Sign", sign, records=True)
    draw(provenance.recorded(named))
