"""What whole counts do to the size and the bounds of a GLR test of one arm's rate."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Statistic
from monitor.revision import revised
from monitor.rules.base.plan import Plan, PlannedLook, lacks_power
from monitor.rules.glr.alternative import is_single_rate, largest_size
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.spec import Comparison
from monitor.spec.implied import ImpliedDesign


def every_count(plan: Plan, size: float) -> Statistic:
    return from_groups(
        plan.comparison, (Group.of_events(round(size), np.arange(round(size) + 1.0)),)
    )


def sized(comparison: Comparison, plan_at: Callable[[float], Plan]) -> Plan:
    """The plan at the spec's largest size, or at a derived one."""
    design = comparison.design
    assert isinstance(design, ImpliedDesign)
    plan = plan_at(largest_size(comparison, design))
    if not is_single_rate(comparison):
        return plan
    if design.max_information is None and getattr(design, "thresholds", None) is None:
        plan = with_enough_power(plan, plan_at)
    return replace(plan, constants=replace(ImpliedConstants.of(plan), whole_counts=True))


@revised
def with_enough_power(plan: Plan, plan_at: Callable[[float], Plan]) -> Plan:
    """The fixed trial's size can be the very first at which a count is significant, and then a
    stricter last bound costs a whole count. So the size grows, in steps of about 2%.

    If half as much again is not enough, size is not what is lacking, and the plan stands.
    """
    larger = plan
    while lacks_power(larger):
        size = larger.max_information + 1 + larger.max_information // 50
        if size > 1.5 * plan.max_information:
            return plan
        larger = plan_at(size)
    return larger


@revised
def rates_at_bounds(plan: Plan, look: PlannedLook) -> dict[str, float]:
    """For each bound, the rate of the nearest count that crosses it, or NaN if none can."""
    if not is_single_rate(plan.comparison):
        return {}
    z, bounds = every_count(plan, look.information).root_at(0.0), look.bounds

    def nearest(bound: float, side: int) -> float:
        crossing = np.flatnonzero(side * z >= side * bound)
        if math.isinf(bound) or not len(crossing):
            return math.nan
        return float(crossing[np.argmin(side * z[crossing])] / (len(z) - 1))

    sides = {"efficacy": 1, "futility": -1, "harm": -1, "wedge": 1}
    return {name: nearest(getattr(bounds, name), side) for name, side in sides.items()}
