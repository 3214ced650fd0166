"""Lai and Shih's (2004) group sequential GLR tests, as Lai's 2011 lecture describes them.

The thresholds b and b-tilde are fixed at lock. The last look's c is solved at the actual
information of every look, so that alpha is kept when looks miss the plan.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic, where
from monitor.errors import SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.group_sequential import (
    GroupSequential,
    Solved,
    fractions_ahead,
)
from monitor.rules.base.growth import (
    bound_without_gain,
    has_grown,
    has_stalled,
    no_gain_warnings,
    used_looks,
)
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.recorded import Terms
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way
from monitor.rules.glr import alternative, cautions
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.rules.glr.statistic import theta_where, z_against
from monitor.rules.glr.thresholds import Thresholds, futility_bound, require_a_last_stage
from monitor.rules.glr.whole_counts import sized
from monitor.rules.lai_shih import exact
from monitor.rules.lai_shih.counts import within_exact_error
from monitor.rules.lai_shih.haybittle import Haybittle
from monitor.rules.lai_shih.power import with_power
from monitor.sequential.inference import Estimate, Ordering
from monitor.sequential.power import Future
from monitor.spec import Comparison
from monitor.spec.designs.lai_shih import LaiShihDesign

# An estimated variance moves the futility bound. The error spent counts that move to the nearest
# this much, so that simulated trials can share their solutions.
_GRAIN = 0.1
# A look this far into the trial, with this many subjects or events, is never too soon.
_EARLY_SHARE, _EARLY_COUNT = 0.1, 20.0

design_of = design_reader(LaiShihDesign)


class LaiShihTerms(Terms):
    # The futility bound that the error spent was computed with, if it binds.
    futility_counted: Num
    # Where `alpha_spent` is summed over counts, the normal model's, which later bounds are set by.
    alpha_allowed: Num = None


def _boundary(plan: Plan, per_unit: float | None = None) -> Haybittle:
    design, theta = design_of(plan), alternative.planned_theta(plan)
    drift = theta * math.sqrt(per_unit or alternative.fisher_per_unit(plan.comparison, theta))
    return Haybittle(design, drift, ImpliedConstants.of(plan).thresholds, design.side_alpha)


def _as_counted(look: Ruling) -> Ruling:
    counted, allowed = (terms := LaiShihTerms.of(look)).futility_counted, terms.alpha_allowed
    if allowed is not None:
        look = replace(look, alpha_spent=allowed)
    futility = -math.inf if math.isnan(counted) else min(counted, look.bounds.efficacy)
    return replace(look, bounds=replace(look.bounds, futility=futility, wedge=-math.inf))


def _used(history: History) -> list[PlannedLook]:
    return used_looks([_as_counted(look) for look in history])


def _ahead(plan: Plan, information: float) -> list[float]:
    largest, planned = plan.max_information, [look.information for look in plan.looks]
    fractions = fractions_ahead([size / largest for size in planned], information / largest)
    return [float(plan.scale.round_up(fraction * largest)) for fraction in fractions]


def _futile_range(plan: Plan, statistic: Statistic, z: Num) -> tuple[Num, Num]:
    """The least and the greatest Z that is futile. Two sides must reject both alternatives."""
    implied, thresholds = alternative.planned_theta(plan), _boundary(plan).thresholds
    if math.isinf(thresholds.b_futility):
        return -math.inf, -math.inf
    gap = z - z_against(plan.comparison, statistic, implied)
    upper = futility_bound(plan.comparison, statistic, implied, gap, thresholds)
    if plan.comparison.design.sides == 1:
        return -math.inf, upper
    lower = z - z_against(plan.comparison, statistic, -implied) + thresholds.z_b_futility
    return where(lower < upper, lower, -math.inf), where(lower < upper, upper, -math.inf)


class LaiShih(GroupSequential):
    terms_type, constants_type = LaiShihTerms, ImpliedConstants

    def plan(self, comparison: Comparison) -> Plan:
        return sized(comparison, partial(self._plan_at, comparison))

    def _plan_at(self, comparison: Comparison, largest: float) -> Plan:
        design, scale = design_of(comparison), Scale(comparison)
        sizes = [float(scale.round_up(fraction * largest)) for fraction in design.looks]
        if not all(has_grown(*pair) for pair in pairwise([1e-6 * largest, *sizes])):
            raise SpecError(Notice("lai_shih_same_size", size=largest, unit=design.information))
        theta = alternative.futility_alternative(comparison, design, largest)
        unit = math.sqrt(alternative.fisher_per_unit(comparison, theta))
        boundary = Haybittle(design, theta * unit, Thresholds(), design.side_alpha)
        boundary = boundary.calibrated(sizes[:-1])
        looks = boundary.extend([], sizes, True)
        thresholds = replace(boundary.thresholds, c=looks[-1].bounds.efficacy ** 2 / 2)
        require_a_last_stage(thresholds)
        effect = float(scale.effect(theta))
        plan = Plan(
            comparison=comparison,
            max_information=largest,
            looks=tuple(looks),
            drift=(scale.alternative or theta) * unit * math.sqrt(largest),
            constants=ImpliedConstants(implied_alternative=effect, thresholds=thresholds),
        )
        plan = alternative.with_design_effect(with_power(self, plan))
        small = cautions.small_sample(comparison, sizes[0])
        return replace(plan, warnings=(*cautions.low_power(plan), *small))

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        """Its futility bound is the planned one, which `evaluate` moves to suit the data."""
        design, used, size = design_of(plan), _used(history), observation.statistic.information
        final = observation.final or not has_grown(size, plan.max_information)
        if has_stalled(history, size):
            size, spent = used[-1].information, used[-1].alpha_spent
            bounds = Bounds.of_sides(design.sides, bound_without_gain(design, spent, final))
            look = PlannedLook(size, bounds, alpha_spent=design.alpha if final else spent)
        else:
            (look,) = _boundary(plan).extend(used, [size], final)
            look = within_exact_error(plan, used_looks(history), look, design.binding)
        return look, final, math.nan if final else _ahead(plan, size)[0]

    def read_from(self, history: History) -> list[Num]:
        counted = [np.nan_to_num(LaiShihTerms.of(v).futility_counted, nan=-1e9) for v in history]
        return super().read_from(history) + counted

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        design, statistic = design_of(plan), observation.statistic
        z = z_against(plan.comparison, statistic, 0.0)
        size, boundary = statistic.information, _boundary(plan)
        solved = super().evaluate(plan, history, observation)
        efficacy, harm, final = solved.bounds.efficacy, solved.bounds.harm, solved.final
        wedge, futility = _futile_range(plan, statistic, z)
        if design.epsilon_futility is not None:
            spends = np.isfinite(efficacy)
            futility = where(spends, np.minimum(futility, efficacy), -math.inf)
            futility = where(final, efficacy, futility)
            wedge = where(final, harm, where(spends, wedge, -math.inf))
        bounds, futility_counted = Bounds(efficacy, futility, harm, wedge), math.nan
        if design.binding:
            planned = boundary.drift * np.sqrt(size) - boundary.thresholds.z_b_futility
            moved = planned + _GRAIN * np.rint((futility - planned) / _GRAIN)
            futility_counted = where(np.isfinite(moved) & np.logical_not(final), moved, math.nan)
        terms = LaiShihTerms(futility_counted=futility_counted)
        ruling = replace(solved, z=z, bounds=bounds, recommendation=None, terms=terms)
        if not exact.reports_counts(plan, np.max(size)):
            return ruling

        def spent(row: int) -> list[float]:
            looks = used_looks(take([*history, ruling], row))
            return [exact.error_spent(plan, looks, design.binding)]

        # A last look that adds nothing has no counts to sum, and keeps the cautious figure.
        (error,) = by_distinct([*self.read_from(history), size, final], spent)
        if history:
            seen = reduce(np.maximum, [look.information for look in history])
            error = where(has_grown(seen, size) | np.logical_not(final), error, solved.alpha_spent)
        terms = replace(terms, alpha_allowed=solved.alpha_spent)
        return replace(ruling, alpha_spent=error, terms=terms)

    def least_information(self, plan: Plan, history: History) -> float:
        """Looks may move or be added, but b and b-tilde mean nothing on a handful of subjects."""
        early = max(_EARLY_SHARE * plan.max_information, _EARLY_COUNT * (plan.unit != "fisher"))
        return min(part_way(plan, []), early)

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, ruling = situation.plan, situation.ruling
        if found := no_gain_warnings(situation) or list(cautions.ends_short(plan, ruling)):
            return found
        if not ruling.final and ruling.bounds.efficacy > _boundary(plan).thresholds.z_b:
            return [Notice("lai_shih_bound_raised")]
        return []

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan, used = situation.plan, _used(situation.looks)
        sizes = _ahead(plan, used[-1].information)
        if exact.applies(situation):
            return exact.looks_at(self, plan, situation.looks, sizes)
        return _boundary(plan, situation.fisher_per_unit).extend(used, sizes, True)

    def future(self, situation: Situation) -> Future:
        if not exact.applies(situation):
            return super().future(situation)
        guards.require_later_look(situation)
        return exact.future(situation, self.later_looks(situation), self.binds(situation.plan))

    def summed_harm(self, situation: Situation) -> float | None:
        if not exact.applies(situation):
            return None
        course = exact.onward(situation, self.later_looks(situation), self.binds(situation.plan))
        return course.beyond(0.0, "harm")

    def ordering(self, situation: Situation) -> Ordering:
        if exact.applies(situation):
            return exact.ordering(situation, self.binds(situation.plan))
        return super().ordering(situation)

    def _theta_at(self, situation: Situation, z: float) -> float:
        return theta_where(situation.plan.comparison, situation.statistic, z)

    def repeated_p(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        if has_stalled(situation.history, ruling.information):
            raise Undefined(Notice("no_gain"))
        planned, used = [look.information for look in plan.looks[:-1]], _used(situation.looks)
        asked = planned, used, bool(ruling.final), float(ruling.z)
        if not exact.reports_counts(plan, ruling.information):
            return _boundary(plan).repeated_p(*asked)

        def raised(earlier: Sequence[PlannedLook], look: PlannedLook) -> PlannedLook:
            real = [
                replace(k, bounds=replace(k.bounds, futility=taken.bounds.futility))
                for k, taken in zip(earlier, used_looks(situation.history), strict=False)
            ]
            return within_exact_error(plan, real, look, self.binds(plan))

        return _boundary(plan).repeated_p(*asked, raised)

    def adjusted(self, situation: Situation) -> Estimate:
        if exact.applies(situation):
            return super().adjusted(situation)
        history = [_as_counted(look) for look in situation.history]
        return super().adjusted(replace(situation, history=history))


RULE = LaiShih()
