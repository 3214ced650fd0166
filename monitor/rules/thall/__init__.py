"""The randomised two-stage phase II design of Thall et al.

Stop for futility if Z1 <= y1; otherwise reject if Z2 >= y2 (Bartroff and Lai, section 3.2).

Z is the score test of all the subjects so far. If a stage misses its size, y1 stays and y2 is
solved again for the planned type I error.
"""

import math
from dataclasses import replace

from scipy.special import ndtri

from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base import guards
from monitor.rules.base.counting import MOST_ENUMERATED
from monitor.rules.base.group_sequential import GroupSequential, Solved, with_performance
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.plan import Plan, PlannedLook, design_reader, fixed_drift, lacks_power
from monitor.rules.base.power import design_law
from monitor.rules.base.recorded import ErrorConstants
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History
from monitor.rules.base.short_stage import part_way
from monitor.rules.thall.exact import exact_design, exact_last_bound, exact_performance
from monitor.rules.thall.search import TwoStageBounds, last_bound, optimal
from monitor.sequential.walk import Region, performance
from monitor.spec import Comparison
from monitor.spec.designs.thall import ThallDesign

design_of = design_reader(ThallDesign)


def arcsine_drift(comparison: Comparison) -> float:
    """E[Z] from one subject, on the scale where a rate's variance does not depend on the rate."""
    control, effect = comparison.endpoint.control_rate, comparison.endpoint.alternative
    assert control is not None and effect is not None
    angles = [2 * math.asin(math.sqrt(control + shift)) for shift in (comparison.null, effect)]
    return abs(angles[1] - angles[0]) * math.sqrt(Scale(comparison).balance)


@revised
def search_drift(comparison: Comparison) -> float:
    """The arcsine scale gives the paper's sizes, but serves only equal arms with no margin.

    Otherwise this is the drift that gives a fixed trial Farrington and Manning's size.
    """
    design, law = comparison.design, design_law(comparison)
    if not comparison.null and design.allocation == 1:
        return arcsine_drift(comparison)
    assert law is not None and design.power is not None
    size = law.fixed_size(design.alpha, design.power)
    return fixed_drift(design.alpha, design.power) / math.sqrt(size)


def normal_design(comparison: Comparison) -> TwoStageBounds:
    design = comparison.design
    assert design.power is not None
    return optimal(search_drift(comparison), design.alpha, design.power, Scale(comparison).block)


def _chosen(comparison: Comparison) -> TwoStageBounds:
    design = design_of(comparison)
    if design.first_stage is None:
        return exact_design(comparison, normal_design(comparison))
    given = design.first_stage, design.max_information, design.futility_z, design.efficacy_z
    return TwoStageBounds(*given)  # type: ignore[arg-type]  # the model gives all four or none


def _with_power_doubted(plan: Plan) -> Plan:
    """The usual advice, to leave out max_information alone, does not suit this design's keys."""
    said = tuple(warning for warning in plan.warnings if warning.code != "power_short")
    if lacks_power(plan):
        said += (Notice("thall_power_short", power=plan.power),)
    return replace(plan, warnings=said)


def _with_exact_performance(plan: Plan) -> Plan:
    comparison, control = plan.comparison, plan.comparison.endpoint.control_rate
    level, warnings = plan.looks[1].alpha_spent, plan.warnings
    if level > comparison.design.alpha * 1.01:
        warnings += (Notice("normal_error_above_alpha", error=level),)
    if control is None or plan.max_information > MOST_ENUMERATED:
        warnings += (Notice("normal_approximation"),)
        return replace(plan, warnings=warnings)
    error, null_size = exact_performance(plan, control, control + comparison.null)
    if error > comparison.design.alpha:
        warnings += (Notice("exact_error_at_control_rate", rate=control, error=error),)
    plan = replace(plan, constants=ErrorConstants(type_one_error=error), warnings=warnings)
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
    if design_of(plan).first_stage is None:
        futility = -math.inf if first_size is None else first.bounds.futility
        normal = TwoStageBounds(int(first_size or size), int(size), futility, bound)
        bound = exact_last_bound(plan.comparison, normal)
    return replace(last, information=size, bounds=Bounds(bound))


class Thall(GroupSequential):
    constants_type = ErrorConstants

    def plan(self, comparison: Comparison) -> Plan:
        chosen = _chosen(comparison)
        regions = [Region(chosen.n1, lower=chosen.y1), Region(chosen.n, upper=chosen.y2)]
        level = float(performance(regions, 0.0)[0])
        if not 1e-30 < level < 0.5 or chosen.y2 <= 0:
            raise SpecError(Notice("thall_bounds_invalid", error=level))
        if design_of(comparison).first_stage is None:
            level = comparison.design.alpha
        looks = (
            PlannedLook(chosen.n1, Bounds(futility=chosen.y1), alpha_spent=0.0),
            PlannedLook(chosen.n, Bounds(chosen.y2), alpha_spent=level),
        )
        plan = Plan(comparison=comparison, max_information=chosen.n, looks=looks)
        if law := design_law(comparison):
            plan = replace(plan, drift=law.drift_at(chosen.n), spread=float(law.spread))
        return _with_power_doubted(_with_exact_performance(with_performance(plan)))

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        size = float(observation.statistic.information)
        if not (history or observation.final or size >= plan.max_information):
            return plan.looks[0], False, plan.max_information
        first_size = float(history[0].information) if history else None
        return _last_look(plan, first_size, size), True, math.nan

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if has_stalled(history[:1], observation.statistic.information):
            raise Refusal(Notice("no_new_subjects"))

    def least_information(self, plan: Plan, history: History) -> float:
        return part_way(plan, history)

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, now = situation.plan, float(situation.ruling.information)
        planned = float(plan.looks[len(situation.history)].information)
        if now == planned:
            return []
        return [Notice("last_bound_solved_again", now=now, planned=planned, unit=plan.unit)]

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan = situation.plan
        return [_last_look(plan, float(situation.ruling.information), plan.max_information)]

    def repeated_p(self, situation: Situation) -> float:
        guards.require_alpha_spent(situation)
        return self.adjusted(situation).p_value


RULE = Thall()
