"""The locked rules in words, and the board's decisions under them."""

from monitor.reports import numbers, tables
from monitor.reports.document import Block, Text, warnings
from monitor.text import plural
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Status
from monitor.wording.table import Table

_UNDECIDED = "The board has recorded no decision yet."


def _protocol(status: Status | OpenStatus) -> list[Block]:
    design, name = status.design, status.spec.endpoint.name
    endpoint = f"Primary endpoint: {name}. " if name else ""
    return [
        Text(endpoint + design.hypothesis.statement),
        *map(Text, [design.analysis, *design.description]),
        *warnings(design.warnings),
        Table("The design in figures", ("Quantity", "Planned"), tables.design_facts(design)),
        *tables.planned_tables(design),
    ]


def closed_protocol(status: Status) -> list[Block]:
    blocks = _protocol(status)
    for number, made in enumerate(status.amendments, 1):
        when = "after" if made.after_unblinding else "before"
        blocks += [
            Text(f"Amendment {number}, {when} unblinding", "heading"),
            Text(made.reason),
            Text(made.diff, "verbatim"),
        ]
    return blocks


def open_protocol(status: OpenStatus) -> list[Block]:
    if not status.amendments:
        return _protocol(status)
    amended = (
        f"The spec has had {plural(len(status.amendments), 'amendment')}. These are the rules as "
        "they stood before the first unblinding."
    )
    return [Text(amended), *_protocol(status)]


def closed_decisions(status: Status) -> list[Block]:
    rows = [
        (
            str(made.look or numbers.ABSENT),
            status.design.hypothesis.claim.name(made.recommendation or numbers.ABSENT),
            made.decision + (" (overrules)" if made.overrules else ""),
            made.reason,
        )
        for made in status.decisions
    ]
    header = "After look", "Rule recommended", "Board decided", "Reason"
    return [Table("Decisions so far", header, rows) if rows else Text(_UNDECIDED)]


def open_decisions(status: OpenStatus) -> list[Block]:
    rows = [(str(made.look or numbers.ABSENT), made.decision) for made in status.decisions]
    header = "After look", "Board decided"
    return [Table("Decisions so far", header, rows) if rows else Text(_UNDECIDED)]
