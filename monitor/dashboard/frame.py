"""Signing in, the menu, and the page that was chosen. No other page is built or sent."""

from collections.abc import Callable

import streamlit as st

from monitor import demo
from monitor.dashboard import deciding, looking, records, visit
from monitor.dashboard.drawing import apply_style, draw, element, show
from monitor.dashboard.offer import OFFER
from monitor.dashboard.page import Page
from monitor.dashboard.visit import Visit
from monitor.errors import Refusal
from monitor.reports import meeting, tables
from monitor.reports.document import Text
from monitor.trial.access.session import SignedOut, sign_in
from monitor.trial.open_session import OpenStatus

_POLL_SECONDS = 5
_NOW = 0


def draw_page() -> None:
    st.set_page_config("Trial monitor", layout="wide", initial_sidebar_state=220)
    apply_style()
    here = visit.current()
    if here is None:
        _sign_in_form()
        return
    try:
        with st.sidebar:
            _watch_for_idleness(here)
        with here.session.failing_plainly():
            _signed_in(here)
    except SignedOut as reason:
        visit.end(reason.words("page"))
        st.rerun()
    except Refusal as refusal:
        draw([Text(refusal.words("page"), "warning")])
    st.sidebar.button("Sign out", on_click=visit.end)


def _watch_for_idleness(here: Visit) -> None:
    @st.fragment(run_every=min(_POLL_SECONDS, max(OFFER.idle_seconds / 4, 0.5)))
    def poll() -> None:
        if here.session.expired and visit.current() is here:
            visit.end("You were signed out after being idle. Sign in again.")
            st.rerun()

    poll()


def _sign_in_form() -> None:
    def submit() -> None:
        fields = st.session_state
        path = OFFER.trials[fields.get("trial") or next(iter(OFFER.trials))]
        try:
            visit.begin(sign_in(path, fields["name"], fields["password"], OFFER.idle_seconds))
        except Refusal as refusal:
            fields["notice"] = refusal.words("page")
        fields["password"] = ""

    with st.container(key="sign-in"):
        show(element("h1", "Trial monitor"))
        if len(OFFER.trials) > 1:
            name = st.selectbox("Demo trial", list(OFFER.trials), key="trial")
            where = "Names and passwords are on the console where the dashboard was started."
            draw([Text(demo.introduction(name), "note"), Text(where, "note")])
        with st.form("sign in"):
            st.text_input("Name", key="name", autocomplete="username")
            st.text_input("Password", key="password", type="password", autocomplete="off")
            st.form_submit_button("Sign in", type="primary", on_click=submit)
        if notice := st.session_state.pop("notice", ""):
            draw([Text(notice, "warning")])


def _signed_in(here: Visit) -> None:
    opened = here.session.open_status()
    with st.sidebar:
        show(element("p", f"{here.session.full_name} ({here.session.role})", "note"))
        closed = "closed" in here.allowed and _choose_session()
        pages = _pages(here, closed)
        title = st.radio("Page", list(pages), key="page", label_visibility="collapsed")
        dated = title in meeting.CLOSED or title == records.REPORTS
        as_of = _choose_moment(opened, dated) if closed else None
    page = Page(here, title, opened, closed, as_of if dated else None)
    _heading(page)
    # A place of its own, so that the fields below keep theirs whether or not there is news.
    with st.container():
        draw(here.news((title, closed)))
    pages[title](page)


def _choose_session() -> bool:
    choice = st.segmented_control(
        "Session", ["Closed", "Open"], default="Closed", required=True, key="session"
    )
    return choice == "Closed"


def _pages(here: Visit, closed: bool) -> dict[str, Callable[[Page], None]]:
    pages: dict[str, Callable[[Page], None]]
    pages = dict.fromkeys(meeting.CLOSED if closed else meeting.OPEN, Page.draw_section)
    pages[meeting.PROTOCOL] = records.protocol
    if closed and "decide" in here.allowed:
        pages[meeting.DECISIONS] = deciding.decisions
    if closed and "look" in here.allowed:
        pages["New look"] = looking.new_look
    pages |= {records.REPORTS: records.reports, "Signatures": deciding.signatures}
    # The trail shows closed bodies to those who may read them, so it is not for a shared screen.
    if "trail" in here.allowed and closed == ("closed" in here.allowed):
        pages["Audit trail"] = records.trail
    return pages


def _choose_moment(opened: OpenStatus, enabled: bool) -> int | None:
    names = {_NOW: "Now"} | {
        review.entry: f"{tables.review_name(review)}, {review.cutoff or f'entry {review.entry}'}"
        for review in reversed(opened.reviews)
    }
    chosen = st.selectbox(
        "As it stood", list(names), format_func=names.__getitem__, key="as of", disabled=not enabled
    )
    return chosen or None


def _heading(page: Page) -> None:
    opened = page.opened
    banner = meeting.CLOSED_BANNER if page.closed else meeting.OPEN_BANNER
    shown = [review for review in opened.reviews if review.entry <= (page.as_of or review.entry)]
    cutoff = max(filter(None, (review.cutoff for review in shown)), default=None)
    names = [opened.title or opened.trial, opened.trial]
    if page.title != meeting.SUMMARY:
        names.insert(0, page.title)
    heading, *about = dict.fromkeys([*names, *([f"latest cut-off {cutoff}"] if cutoff else [])])
    markup = (
        element("div", banner, "banner closed" if page.closed else "banner")
        + element("h1", heading)
        + element("p", " · ".join(about), "note")
    )
    if page.as_of:
        then = f"This is the record as it stood at: {tables.review_name(shown[-1])}."
        markup += element("p", f"{then} Anything later is left out.", "warning")
    show(markup)
