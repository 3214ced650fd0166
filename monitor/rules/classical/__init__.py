"""Classical bounds: a shape at the planned looks, monitored by the spending that it implies."""

from dataclasses import replace

from monitor.endpoints.statistic import Observation
from monitor.notice import Notice
from monitor.rules.base.group_sequential import GroupSequential, Solved, with_performance
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History
from monitor.rules.base.stages import warn_if_small
from monitor.rules.classical.implied import ClassicalConstants, as_spending
from monitor.rules.classical.planning import plan_by_shape
from monitor.rules.spending import RULE as SPENDING
from monitor.spec import Comparison


def _as_spending(situation: Situation) -> Situation:
    plan = as_spending(situation.plan, situation.history, situation.statistic)
    return replace(situation, plan=plan)


class Classical(GroupSequential):
    constants_type = ClassicalConstants

    def plan(self, comparison: Comparison) -> Plan:
        return with_performance(warn_if_small(plan_by_shape(comparison)))

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        implied = as_spending(plan, history, observation.statistic)
        return SPENDING.solve_look(implied, history, observation)

    def warnings(self, situation: Situation) -> list[Notice]:
        return SPENDING.warnings(_as_spending(situation))

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        return SPENDING.remaining(_as_spending(situation))

    def repeated_p(self, situation: Situation) -> float:
        """Bounds that use only a share of alpha are taken to use that share of any level."""
        share = situation.plan.looks[-1].alpha_spent / situation.plan.comparison.design.alpha
        return min(1.0, SPENDING.repeated_p(_as_spending(situation)) / share)


RULE = Classical()
