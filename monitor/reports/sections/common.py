"""What several sections need."""

from monitor.reports.provenance import reviews
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Look, Progress, Status

NO_ROWS = "No data with a row for each subject have been reviewed."
DECIDED = {
    "continue": "continue the trial",
    "modify": "modify the trial",
    "pause": "pause the trial",
    "stop": "stop the trial",
}


def latest_progress(status: Status | OpenStatus) -> Progress | None:
    return next((review.progress for review in reviews(status)[::-1] if review.progress), None)


def counted_looks(status: Status) -> list[Look]:
    """Those that the rule counts: all but overrun analyses."""
    return [look for look in status.looks if not look.overrun]


def last_by_arm(status: Status) -> Look | None:
    """The latest look that described the arms."""
    return next((look for look in reversed(status.looks) if look.arms), None)
