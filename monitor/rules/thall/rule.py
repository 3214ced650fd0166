"""Stop for futility if Z1 <= y1; otherwise reject if Z2 >= y2 (Bartroff and Lai, section 3.2).

Z is the score test of all the subjects so far. If a stage misses its size, y1 stays and y2 is
solved again for the planned type I error.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from monitor.arrays import by_distinct, take
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base.group_sequential import (
    GroupSequential,
    has_grown,
    require_futility_obeyed,
    with_performance,
)
from monitor.rules.base.plan import Plan, PlannedLook, stated_drift
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.thall.exact import exact_performance
from monitor.rules.thall.search import Stages, last_bound, optimal
from monitor.sequential.inference import Estimate
from monitor.sequential.walk import Region, performance
from monitor.spec import Comparison
from monitor.spec.designs.thall import ThallDesign

# Enumeration grows with the cube of the size, and beyond this the normal model is close.
_MOST_ENUMERATED = 1000


def _chosen(comparison: Comparison) -> Stages:
    design = comparison.design
    assert isinstance(design, ThallDesign)
    if design.first_stage is not None:
        given = design.first_stage, design.max_information, design.futility_z, design.efficacy_z
        return Stages(*given)  # type: ignore[arg-type]  # the model gives all four or none
    control, effect = comparison.endpoint.control_rate, comparison.endpoint.alternative
    assert control is not None and effect is not None and design.power is not None
    # On the arcsine scale a rate's variance does not depend on the rate.
    angles = [2 * math.asin(math.sqrt(control + shift)) for shift in (comparison.null, effect)]
    drift = abs(angles[1] - angles[0]) * math.sqrt(Scale(comparison).balance)
    return optimal(drift, design.alpha, design.power, Scale(comparison).block)


def _with_exact_performance(plan: Plan) -> Plan:
    comparison, control = plan.comparison, plan.comparison.endpoint.control_rate
    level, warnings = plan.looks[1].alpha_spent, plan.warnings
    if level > comparison.design.alpha * 1.01:
        warnings += (Notice("normal_error_above_alpha", error=level),)
    if control is None or plan.max_information > _MOST_ENUMERATED:
        warnings += (Notice("normal_approximation"),)
        return replace(plan, warnings=warnings)
    error, null_size = exact_performance(plan, control, control + comparison.null)
    if error > comparison.design.alpha:
        warnings += (Notice("exact_error_at_control_rate", rate=control, error=error),)
    plan = replace(plan, constants={"type_one_error": error}, warnings=warnings)
    if comparison.endpoint.alternative is None:
        return replace(plan, expected_information={"null": null_size})
    power, size = exact_performance(plan, control, control + comparison.endpoint.alternative)
    return replace(plan, power=power, expected_information={"null": null_size, "design": size})


def _last_look(plan: Plan, first_size: float | None, size: float) -> PlannedLook:
    first, last = plan.looks
    if (first_size, size) == (first.information, last.information):
        return last
    bound = -float(ndtri(last.alpha_spent))
    if first_size is not None:
        bound = last_bound(first_size, first.bounds.futility, size, last.alpha_spent)
    return replace(last, information=size, bounds=Bounds(bound))


class Thall(GroupSequential):
    def plan(self, comparison: Comparison) -> Plan:
        stages = _chosen(comparison)
        regions = [Region(stages.n1, lower=stages.y1), Region(stages.n, upper=stages.y2)]
        level = float(performance(regions, 0.0)[0])
        if not 1e-30 < level < 0.5 or stages.y2 <= 0:
            raise SpecError(Notice("thall_bounds_invalid", error=level))
        looks = (
            PlannedLook(stages.n1, Bounds(futility=stages.y1), alpha_spent=0.0),
            PlannedLook(stages.n, Bounds(stages.y2), alpha_spent=level),
        )
        drift = stated_drift(comparison, stages.n)
        plan = Plan(comparison=comparison, max_information=stages.n, looks=looks, drift=drift)
        return _with_exact_performance(with_performance(plan))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        statistic = observation.statistic
        final = observation.final | (
            bool(history) | (statistic.information >= plan.max_information)
        )

        def solve_look(row: int) -> tuple[float, ...]:
            look = plan.looks[0]
            if take(final, row):
                first_size = float(take(history[0].information, row)) if history else None
                look = _last_look(plan, first_size, float(take(statistic.information, row)))
            return look.bounds.efficacy, look.bounds.futility, look.alpha_spent

        sizes = [*(look.information for look in history), statistic.information, final]
        efficacy, futility, alpha_spent = by_distinct(sizes, solve_look)
        bounds = Bounds(efficacy, futility)
        return Ruling(
            statistic=statistic,
            z=statistic.z,
            bounds=bounds,
            recommendation=bounds.recommend(statistic.z, final),
            final=final,
            next_information=np.where(final, math.nan, plan.max_information)[()],
            alpha_spent=alpha_spent,
        )

    def binds(self, plan: Plan) -> bool:
        return True

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if history and not has_grown(history[0].information, observation.statistic.information):
            raise Refusal(Notice("no_new_subjects"))

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, ruling = situation.plan, situation.ruling
        planned = plan.looks[len(situation.history)].information
        if ruling.information == planned:
            return []
        return [
            Notice(
                "last_bound_solved_again",
                now=float(ruling.information),
                planned=float(planned),
                unit=plan.comparison.design.information,
            )
        ]

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        plan, ruling = situation.plan, situation.ruling
        if ruling.final:
            return []
        return [_last_look(plan, float(ruling.information), plan.max_information)]

    def repeated_p(self, situation: Situation) -> float:
        if not situation.ruling.final:
            raise Undefined(Notice("no_alpha_no_p"))
        return self.adjusted(situation).p_value

    def adjusted(self, situation: Situation) -> Estimate:
        require_futility_obeyed(situation)
        found, ruling = super().adjusted(situation), situation.ruling
        if (found.p_value <= situation.plan.comparison.design.alpha) != (
            ruling.z >= ruling.bounds.efficacy
        ) and ruling.final:
            raise Undefined(Notice("between_given_and_level_bound"))
        return found
