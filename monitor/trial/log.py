"""The audit trail, an entry to a line. Only a line's `body` can be closed."""

from typing import Any

from monitor.audit.bodies import AccountBody, SignatureBody, ViewBody
from monitor.trial.record.entries import Recorded
from monitor.trial.results import LogEntry
from monitor.trial.state import OpenState
from monitor.trial.views import stamp


def summary(entry: Recorded[Any]) -> str:
    """What happened, from the entry's open part."""
    body, facts = entry.body, entry.facts
    match body:
        case AccountBody():
            return f"Account {body.name}: {body.action} {body.role or ''}".strip()
        case SignatureBody():
            return f"Entry {body.entry} signed by {body.full_name} for {body.meaning}"
        case ViewBody():
            return f"{'Closed view' if entry.kind == 'view' else 'Export'}: {body.what}"
    look = f"{'Overrun analysis of look' if facts.overrun else 'Look'} {facts.look}"
    return {
        "lock": "Spec locked",
        "amendment": f"Spec amended {'after' if facts.after_unblinding else 'before'} unblinding",
        "look": f"{look}, cut-off {facts.cutoff}" if facts.cutoff else look,
        "safety": "Safety review",
        "decision": f"Board's decision: {facts.decision}",
        "refusal": f"Refused: {facts.refused}",
        "release": "Trial released",
        "sign_in": "Sign-in",
        "sign_in_failure": "Wrong password, or account unavailable",
    }[entry.kind]


def read_log(state: OpenState) -> list[LogEntry]:
    """With every body that the state holds, as it is stored."""
    return [
        LogEntry(
            **vars(stamp(state, entry)),
            kind=entry.kind,
            summary=summary(entry),
            hash=entry.stored.hash,
            closed=entry.closed,
            body=None if entry.body is None else entry.stored.body,
        )
        for entry in state.entries
    ]
