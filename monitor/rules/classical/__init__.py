"""Classical bounds: a shape at the planned looks, monitored by the spending that it implies."""

from dataclasses import replace

from monitor.endpoints.statistic import Observation
from monitor.notice import Notice
from monitor.rules.base.group_sequential import (
    GroupSequential,
    Solved,
    ruling_at_information,
    with_performance,
)
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.base.stages import warn_if_small
from monitor.rules.classical.implied import ClassicalConstants, as_spending, design_of
from monitor.rules.classical.planning import plan_by_shape
from monitor.rules.spending import RULE as SPENDING
from monitor.spec import Comparison


def _spending_plan(plan: Plan, history: History, observation: Observation) -> Plan:
    informations = [*(look.information for look in history), observation.statistic.information]
    return as_spending(plan, [float(information) for information in informations])


def _as_spending(situation: Situation) -> Situation:
    plan = _spending_plan(situation.plan, situation.history, situation.observation)
    return replace(situation, plan=plan)


def _solve_look(plan: Plan, history: History, observation: Observation) -> Solved:
    found = SPENDING.evaluate(_spending_plan(plan, history, observation), history, observation)
    return PlannedLook.as_used(found), found.final, found.next_information


class Classical(GroupSequential):
    constants_type = ClassicalConstants

    def plan(self, comparison: Comparison) -> Plan:
        return with_performance(warn_if_small(plan_by_shape(comparison)))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        return ruling_at_information(_solve_look, plan, history, observation)

    def binds(self, plan: Plan) -> bool:
        return design_of(plan).binding

    def warnings(self, situation: Situation) -> list[Notice]:
        return SPENDING.warnings(_as_spending(situation))

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        return SPENDING.remaining(_as_spending(situation))

    def repeated_p(self, situation: Situation) -> float:
        """Bounds that use only a share of alpha are taken to use that share of any level."""
        share = situation.plan.looks[-1].alpha_spent / situation.plan.comparison.design.alpha
        return min(1.0, SPENDING.repeated_p(_as_spending(situation)) / share)


RULE = Classical()
