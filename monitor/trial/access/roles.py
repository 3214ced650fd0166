"""Who may see and do what. Every check of a role reads this module."""

from typing import Any

from monitor.trial.record.entries import Recorded
from monitor.trial.state import OpenState

_ALLOWED = {
    "statistician": {"open", "closed", "trail", "look"},
    "board": {"open", "closed", "trail", "decide"},
    "sponsor": {"open"},
    "auditor": {"open", "trail"},
}


def may(role: str, action: str, state: OpenState) -> bool:
    """`action` is one of open, closed, trail, look and decide."""
    return action in _ALLOWED[role] or (role, action, state.released) == ("auditor", "closed", True)


def may_read(role: str, state: OpenState, entry: Recorded[Any]) -> bool:
    return may(role, "closed" if entry.closed else "open", state)
