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


def review_entries(status: Status | OpenStatus) -> list[Named]:
    if isinstance(status, OpenStatus):
        return [(tables.review_name(review), review) for review in status.reviews]
    looks: list[Named] = [(f"Look {tables.look_name(look)}", look) for look in status.looks]
    return looks + [("Safety review", review) for review in status.safety_reviews]


def decision_entries(status: Status | OpenStatus) -> list[Named]:
    return [(f"Decision: {made.decision}", made) for made in status.decisions]


def entries(status: Status | OpenStatus) -> list[Named]:
    every = protocol_entries(status) + review_entries(status) + decision_entries(status)
    return sorted(every, key=lambda named: named[1].entry)


def recorded(named: Sequence[Named]) -> list[Block]:
    rows = [
        (
            str(s.entry),
            what,
            tables.moment(s.time),
            s.actor,
            "\n".join(tables.signed_by(s)) or "none",
        )
        for what, s in sorted(named, key=lambda pair: pair[1].entry)
    ]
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
