"""What several sections need."""

from monitor.reports.scales import EffectScale
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Look, Status

DECIDED = {
    "continue": "continue the trial",
    "modify": "modify the trial",
    "pause": "pause the trial",
    "stop": "stop the trial",
}


def effect_scale(status: Status | OpenStatus) -> EffectScale:
    return EffectScale(status.design.hypothesis, status.spec.is_ratio)


def counted_looks(status: Status) -> list[Look]:
    """Those that the rule counts: all but overrun analyses."""
    return [look for look in status.looks if not look.overrun]


def last_by_arm(status: Status) -> Look | None:
    """The latest look that described the arms."""
    return next((look for look in reversed(status.looks) if look.arms), None)
