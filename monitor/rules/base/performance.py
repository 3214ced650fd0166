"""A plan's power, inflation factor and expected information."""

from collections.abc import Callable
from dataclasses import replace

from monitor.arrays import Num
from monitor.notice import Notice
from monitor.rules.base.plan import Plan, fixed_drift, stated_drift

# For each of some values of E[Z] at the largest information: the power and expected information.
Performance = Callable[[list[float]], tuple[Num, Num]]


def with_characteristics(
    plan: Plan, performance: Performance, stated: float | None = None, least_beta: float = 1e-9
) -> Plan:
    """Power and expected information are those at the `stated` drift, or else at the plan's.

    The inflation factor is (drift / fixed)^2, where a fixed-sample test has the same power at a
    drift of `fixed`. There is none if the type II error is below `least_beta`, which is as far as
    `performance` has digits.
    """
    drifts = [0.0] if plan.drift is None else [0.0, plan.drift, stated or plan.drift]
    powers, sizes = performance(drifts)
    if plan.drift is None:
        return replace(plan, expected_information={"null": float(sizes[0])})
    alpha, inflation = plan.comparison.design.side_alpha, None
    if alpha < powers[1] < 1 - least_beta:
        inflation = (plan.drift / fixed_drift(alpha, powers[1])) ** 2
    return replace(
        plan,
        power=min(float(powers[2]), 1.0),
        inflation_factor=inflation,
        expected_information={"null": float(sizes[0]), "design": float(sizes[2])},
    )


def lacks_power(plan: Plan) -> bool:
    """Whether the plan is more than half a point short of the power that its spec asks for."""
    wanted = plan.comparison.design.power
    return wanted is not None and plan.power is not None and plan.power < wanted - 0.005


def with_power_checked(plan: Plan, performance: Performance) -> Plan:
    """The characteristics at the spec's alternative, and a warning if power falls short there."""
    size, wanted = plan.max_information, plan.comparison.design.power
    plan = with_characteristics(plan, performance, stated_drift(plan.comparison, size))
    if not lacks_power(plan):
        return plan
    short = Notice("power_short", size=size, power=plan.power, wanted=wanted, unit=plan.unit)
    return replace(plan, warnings=(*plan.warnings, short))
