"""Who may see and do what. Every check of a role reads this module."""

from monitor.audit.chain import Entry
from monitor.trial.state import State

_ALLOWED = {
    "statistician": {"open", "closed", "trail", "look"},
    "board": {"open", "closed", "trail", "decide"},
    "sponsor": {"open"},
    "auditor": {"open", "trail"},
}
# A kind that is not listed is closed.
_OPEN_KINDS = {
    "lock",
    "account",
    "sign_in",
    "sign_in_failure",
    "signature",
    "view",
    "export",
    "release",
}


def may(role: str, action: str, state: State) -> bool:
    """`action` is one of open, closed, trail, look and decide."""
    return action in _ALLOWED[role] or (role, action, state.released) == ("auditor", "closed", True)


def is_closed(entry: Entry) -> bool:
    """An amendment made after unblinding is closed: its new size can give the effect away."""
    if entry.kind == "amendment":
        return bool(entry.body["result"]["after_unblinding"])
    return entry.kind not in _OPEN_KINDS


def may_read(role: str, state: State, entry: Entry) -> bool:
    return may(role, "closed" if is_closed(entry) else "open", state)
