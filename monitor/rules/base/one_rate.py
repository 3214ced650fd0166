"""The power of a group sequential test of one arm's rate, summed over every count.

A live look has a whole number of subjects, and its bounds are solved at that size. Z moves in such
large steps that a bound which shifts a little can pass one, and take points of power with it.
"""

from dataclasses import replace

import numpy as np

from monitor.arrays import take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.statistic import Observation
from monitor.rules.base.plan import Plan, warn_if_short
from monitor.rules.base.power import CLOSE_ENOUGH, own_tail
from monitor.rules.base.prospects import stops_on_power
from monitor.rules.base.rule import Rule
from monitor.rules.base.ruling import Recommendation, Ruling, stops
from monitor.sequential.two_stage_binomial import binomial

# Beyond this the sums are slow, and the steps are small.
_MOST_SUBJECTS = 5000


def with_counted_power(rule: Rule, plan: Plan) -> Plan:
    """For bounds that depend on no count. As elsewhere, a figure that is close enough is kept."""
    comparison, size = plan.comparison, plan.max_information
    counted = comparison.single_arm and endpoint_type(comparison).family == "binomial"
    rate = comparison.endpoint.alternative
    if not counted or rate is None or plan.power is None or size > _MOST_SUBJECTS:
        return plan
    if stops_on_power(plan) or own_tail(comparison, size, size) is None:
        return plan
    power, expected = _performance(rule, plan, rate)
    if abs(power - plan.power) <= CLOSE_ENOUGH:
        return plan
    sizes = plan.expected_information | {"design": expected}
    return warn_if_short(replace(plan, power=min(power, 1.0), expected_information=sizes))


def _performance(rule: Rule, plan: Plan, rate: float) -> tuple[float, float]:
    """The chance of efficacy and the expected size, at the looks that the trial will ask for."""
    history: list[Ruling] = []
    going, power, expected = np.ones(1), 0.0, 0.0
    due = plan.scale.round_up(plan.looks[0].information)
    while not (history and history[-1].final):
        size = round(float(due))
        gain = size - len(going) + 1
        expected += gain * going.sum()
        chance = np.convolve(going, binomial(gain, rate))
        every = from_groups(plan.comparison, (Group.of_events(size, np.arange(size + 1.0)),))
        look = rule.evaluate(plan, history, Observation(statistic=take(every, size // 2)))
        choice = look.bounds.recommend(every.z, False)
        power += chance @ (choice == Recommendation.EFFICACY)
        going, due = chance * ~stops(choice), look.next_information
        history.append(look)
    return float(power), float(expected)
