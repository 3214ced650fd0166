"""One browser's stay, from signing in to signing out. No other browser can reach it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st

from monitor.errors import Refusal
from monitor.reports.document import Block, Text
from monitor.trial.access.session import Session, SignedOut

_Step = Callable[[], list[Block]]


@dataclass
class Visit:
    session: Session
    # For the menu alone. The session checks the role again at every call.
    allowed: frozenset[str]
    # What came of the last click. It is shown once.
    _outcome: list[Block] = field(default_factory=list)
    # What was last recorded. It stays while the page does, so that a second click cannot wipe it.
    _receipt: list[Block] = field(default_factory=list)
    _place: object = None

    def submit_button(self, label: str, step: _Step, records: bool = False) -> None:
        """A form's main button."""
        st.form_submit_button(label, type="primary", on_click=self.attempt, args=(step, records))

    def attempt(self, step: _Step, records: bool = False) -> None:
        """For a button's callback, which runs once for each click and before the redraw."""
        try:
            with self.session.failing_plainly():
                blocks = step()
        except SignedOut:
            return  # the redraw meets it again, and shows the sign-in form
        except Refusal as refusal:
            blocks, records = [Text(refusal.words("page"), "warning")], False
        self._receipt, self._outcome = (blocks, []) if records else (self._receipt, blocks)

    def news(self, place: object) -> list[Block]:
        """For the top of a page. None of it follows the person to another `place`."""
        if place != self._place:
            self._place, self._receipt, self._outcome = place, [], []
        blocks, self._outcome = self._receipt + self._outcome, []
        return blocks


def begin(session: Session) -> None:
    actions = ("closed", "trail", "look", "decide")
    st.session_state["visit"] = Visit(session, frozenset(filter(session.may, actions)))


def current() -> Visit | None:
    return st.session_state.get("visit")


def end(notice: str = "") -> None:
    """Forgets every field too, so that the next person finds nothing of this one's."""
    st.session_state.clear()
    st.session_state["notice"] = notice
