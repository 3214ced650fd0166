"""A meeting's content. Each section is a page of the dashboard and a part of the PDF."""

import shlex
from collections.abc import Callable, Mapping
from datetime import date

from monitor.reports import provenance
from monitor.reports.document import Block, Document, Section, Text
from monitor.reports.sections import accrual, baseline, outcomes, protocol, summary
from monitor.reports.sections.effect import effect
from monitor.reports.sections.outlook import outlook, sample_size
from monitor.reports.sections.safety import safety
from monitor.reports.sections.spending import spending
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Status
from monitor.version import __version__

SUMMARY, PROTOCOL, DECISIONS = "Summary", "Protocol", "Decisions"

CLOSED: Mapping[str, Callable[[Status], list[Block]]] = {
    SUMMARY: summary.closed_summary,
    "Effect": effect,
    "Outcomes": outcomes.closed_outcomes,
    "Conditional power": outlook,
    "Sample size": sample_size,
    "Error spent": spending,
    "Safety": safety,
    "Accrual and data": accrual.closed_accrual,
    "Baseline": baseline.closed_baseline,
    PROTOCOL: protocol.closed_protocol,
    DECISIONS: protocol.closed_decisions,
}
OPEN: Mapping[str, Callable[[OpenStatus], list[Block]]] = {
    SUMMARY: summary.open_summary,
    "Accrual and data": accrual.pooled_accrual,
    "Outcomes": outcomes.open_outcomes,
    "Baseline": baseline.pooled_baseline,
    PROTOCOL: protocol.open_protocol,
    DECISIONS: protocol.open_decisions,
}
_ENTRIES = {
    SUMMARY: provenance.review_entries,
    PROTOCOL: provenance.protocol_entries,
    DECISIONS: provenance.decision_entries,
}
CLOSED_BANNER = "CONFIDENTIAL. Closed session: unblinded, for the board and its statistician only."
OPEN_BANNER = "CONFIDENTIAL. Open session: no results by arm."


def section(status: Status | OpenStatus, title: str) -> Section:
    blocks = OPEN[title](status) if isinstance(status, OpenStatus) else CLOSED[title](status)
    stamps = _ENTRIES[title](status) if title in _ENTRIES else []
    return Section(title, blocks, provenance.recorded(stamps))


def latest_cutoff(status: Status | OpenStatus) -> date | None:
    cutoffs = (review.cutoff for review in provenance.reviews(status))
    return max(filter(None, cutoffs), default=None)


def report_name(closed: bool) -> str:
    return "closed report" if closed else "open report"


def report(status: Status | OpenStatus) -> Document:
    """The open report for an `OpenStatus`, which cannot hold anything closed; else the closed."""
    is_open, cutoff = isinstance(status, OpenStatus), latest_cutoff(status)
    name = f"{report_name(not is_open).capitalize()} on {status.trial}"
    about = f"{name}. " + (
        f"Latest cut-off {cutoff}." if cutoff else "No data cut-off is recorded."
    )
    receipt = [
        Text(
            "Keep this receipt. With it, the command below shows that the record behind this "
            f"report has been neither altered nor cut short. Made by trial-monitor {__version__}."
        ),
        Text(f"monitor verify TRIAL --receipt {shlex.quote(status.receipt)}", "verbatim"),
    ]
    return Document(
        title=status.title or status.trial,
        subtitle=about,
        banner=OPEN_BANNER if is_open else CLOSED_BANNER,
        sections=[
            *(section(status, title) for title in (OPEN if is_open else CLOSED)),
            Section("Receipt", [], receipt),
        ],
        footer=f"{about}\nReceipt {status.receipt}",
    )
