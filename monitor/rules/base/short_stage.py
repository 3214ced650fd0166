"""A look that comes too soon for a design with no look to spare.

Such a look would use up its stage's weight and bounds on a handful of subjects, and could end the
trial for good. A rule says how much it needs in `Rule.least_information`.
"""

import math

from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History


def part_way(plan: Plan, history: History, share: float = 0.5) -> float:
    """The information at which the coming stage has this share of what it was to add."""
    if not history:
        return share * plan.looks[0].information
    before, target = float(history[-1].information), float(history[-1].next_information)
    return before + share * (target - before)


def before_binding_futility(plan: Plan, history: History) -> float:
    """For bounds that are solved at any look. Only a futility stop that binds cannot be undone.

    Such a design is meant to take unplanned looks, so it needs less than the usual half.
    """
    least, interim = part_way(plan, [], 1 / 3), plan.looks[:-1]
    if not interim or any(look.information >= least for look in history):
        return 0.0
    coming = interim[min(len(history), len(interim) - 1)]
    return least if math.isfinite(coming.bounds.futility) else 0.0


@revised
def require_enough(least: float, history: History, observation: Observation) -> None:
    """The target and the size reached are closed information, so the refusal gives neither."""
    now = observation.statistic.information
    if observation.final or not now < least * (1 - 1e-9):
        return
    if has_stalled(history, now):  # some rules would refuse a final look too
        raise Refusal(Notice("stage_adds_nothing"))
    raise Refusal(Notice("stage_far_short"))
