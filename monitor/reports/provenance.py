"""Times, hashes and people, kept apart from what follows from the spec and the data."""

from collections.abc import Sequence
from typing import Any

from monitor.reports import tables
from monitor.reports.document import Block
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Stamp, Status
from monitor.version import __version__
from monitor.wording.table import Table

Named = tuple[str, Stamp]
_PROVENANCE = {*Stamp.model_fields, "fingerprint"}


def protocol_entries(status: Status | OpenStatus) -> list[Named]:
    amendments = ((f"Amendment {n}", made) for n, made in enumerate(status.amendments, 1))
    return [("Lock", status.lock), *amendments]


def reviews(status: Status | OpenStatus) -> Sequence[tables.Review]:
    """The looks and the safety reviews, in the order of the trail."""
    if isinstance(status, OpenStatus):
        return status.reviews
    every: list[tables.Review] = [*status.looks, *status.safety_reviews]
    return sorted(every, key=lambda review: review.entry)


def review_entries(status: Status | OpenStatus) -> list[Named]:
    return [(tables.review_name(review), review) for review in reviews(status)]


def decision_entries(status: Status | OpenStatus) -> list[Named]:
    return [(f"Decision: {made.decision}", made) for made in status.decisions]


def entries(status: Status | OpenStatus) -> list[Named]:
    every = protocol_entries(status) + review_entries(status) + decision_entries(status)
    return sorted(every, key=lambda named: named[1].entry)


def recorded(named: Sequence[Named]) -> list[Block]:
    rows = []
    for what, stamp in named:
        signed = "\n".join(tables.signed_by(stamp)) or "none"
        rows.append((str(stamp.entry), what, tables.moment(stamp.time), stamp.actor, signed))
    return [Table("In the audit trail", ("Entry", "What", "Time (UTC)", "By", "Signatures"), rows)]


def split(status: Status | OpenStatus) -> dict[str, Any]:
    """The `content` and `provenance` that `report --json` prints."""
    fields = status.model_dump(mode="json", exclude={"lock", "receipt"})
    for name, value in vars(status).items():
        if isinstance(value, list) and any(isinstance(item, Stamp) for item in value):
            fields[name] = [item.model_dump(mode="json", exclude=_PROVENANCE) for item in value]
    stamps = [
        {"what": what} | stamp.model_dump(mode="json", include=_PROVENANCE)
        for what, stamp in entries(status)
    ]
    return {
        "content": {"session": "open" if isinstance(status, OpenStatus) else "closed"} | fields,
        "provenance": {"receipt": status.receipt, "version": __version__, "entries": stamps},
    }
