"""The two-stage tests of Proschan and Hunsberger and of Li et al. (Lai's lecture, part 4).

The first look fixes the conditional error, and the second stage's own Z is tested at it. So the
level holds whatever size that stage reaches. Z and its bound are shown for the two stages pooled.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Num
from monitor.endpoints.analysis import Untested
from monitor.endpoints.law import Law
from monitor.endpoints.statistic import Observation
from monitor.errors import SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.inversion import (
    effect_where,
    ordering_by_effect,
    ordinary_test_warnings,
    z_at,
)
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.power import CLOSE_ENOUGH, design_law, own_tail
from monitor.rules.base.recorded import Constants
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Recommendation, Ruling
from monitor.rules.base.stages import (
    StageByStage,
    StageTerms,
    bounds_for,
    least_stage,
    recorded_stages,
    small_stage_warnings,
    stage_of,
)
from monitor.sequential.conditional_error import Circular, ErrorFunction, FixedBound
from monitor.sequential.inference import Ordering
from monitor.sequential.power import BrownianFuture, Future
from monitor.sequential.walk import Region, pooled
from monitor.spec import Comparison
from monitor.spec.designs.conditional_error import ConditionalErrorDesign

design_of = design_reader(ConditionalErrorDesign)


class ConditionalErrorConstants(Constants):
    critical_value: float


class ConditionalErrorTerms(StageTerms):
    """The first look adds what it sets for the second stage."""

    # What that stage's own Z must reach, and the null chance that it does.
    stage_bound: Num = None
    conditional_error: Num = None
    # In all, before the cap.
    wanted_information: Num = None


def _unsolved(design: ConditionalErrorDesign) -> ErrorFunction:
    futility, z_power = design.futility_z, float(ndtri(design.conditional_power))
    cap = (design.max_information or math.inf) / design.first_stage
    if design.variant == "proschan-hunsberger":
        return Circular(futility=futility, z_power=z_power, cap=cap)
    efficacy = design.efficacy_z or math.inf
    return FixedBound(futility=futility, z_power=z_power, cap=cap, stated_efficacy=efficacy)


def error_function(plan: Plan) -> ErrorFunction:
    constant = ConditionalErrorConstants.of(plan).critical_value
    return replace(_unsolved(design_of(plan)), constant=constant)


def _solved(design: ConditionalErrorDesign) -> ErrorFunction:
    nominal = -float(ndtri(design.alpha))
    if not design.futility_z < nominal < (design.efficacy_z or math.inf):
        raise SpecError(Notice("no_second_stage_reaches_alpha", nominal=nominal))
    return _unsolved(design).at_level(design.alpha)


def _least_second_stage(plan: Plan) -> float:
    return max(least_stage(plan.scale), design_of(plan).first_stage / 100)


def _performance(plan: Plan, function: ErrorFunction, law: Law) -> tuple[float, float]:
    """Under the design effect: by the normal law, unless the test's own is further from it."""
    first, largest = design_of(plan).first_stage, plan.max_information
    normal = function.performance(law.drift_at(first) * law.spread, law.spread)
    tail_at = cache(lambda size: own_tail(plan.comparison, size, largest))
    if (first_tail := tail_at(first)) is None:
        return normal

    def second(growth: float, bound: float) -> float:
        total = plan.scale.round_up(max(first * growth, first + _least_second_stage(plan)))
        tail = tail_at(float(total - first))
        return float(tail(bound) if tail else law.above(bound, total - first))

    own = function.performance_given(first_tail, second)
    return normal if abs(own[0] - normal[0]) <= CLOSE_ENOUGH else own


def _stage_bound(first: Ruling) -> Num:
    return ConditionalErrorTerms.of(first).stage_bound


def second_stage_tail(plan: Plan, first: Ruling, side: int, mean: float, centred: float) -> float:
    """The chance of an outcome as good (side 1) or as bad, under some effect.

    The first stage's Z then has this `mean`, and `centred` is the second's Z less its own mean.
    Second-stage outcomes are ordered by how far that is beyond the stage's bound.
    """
    function = error_function(plan)
    nodes, chances = function.continuing(mean)
    stopped = mean - function.efficacy if side == 1 else function.futility - mean
    beyond = ndtr(-side * (function.critical(nodes) + centred - _stage_bound(first)))
    return float(ndtr(stopped) + chances @ beyond)


class ConditionalError(StageByStage):
    terms_type = ConditionalErrorTerms
    constants_type = ConditionalErrorConstants

    def plan(self, comparison: Comparison) -> Plan:
        design = design_of(comparison)
        function, first = _solved(design), design.first_stage
        h, k = function.futility, function.efficacy
        plan = Plan(
            comparison=comparison, max_information=first * float(function.growth(h)), looks=()
        )
        size = float(plan.scale.round_up(plan.max_information))
        last = float(pooled(h, first, function.critical(h), size - first))
        expected, power = {"null": first * function.performance(0.0)[1]}, None
        if law := design_law(comparison):
            plan = replace(plan, drift=law.drift_at(size), spread=float(law.spread))
            power, growth = _performance(plan, function, law)
            expected["design"] = first * growth
        return replace(
            plan,
            max_information=size,
            looks=(
                PlannedLook(first, Bounds(k, h), alpha_spent=float(ndtr(-k))),
                PlannedLook(size, Bounds(last, last), alpha_spent=design.alpha),
            ),
            power=power,
            expected_information=expected,
            constants=ConditionalErrorConstants(critical_value=function.constant),
            warnings=(Notice("power_below_conditional"), *small_stage_warnings(comparison, first)),
        )

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        statistic, stage = observation.statistic, stage_of(plan, history, observation)
        terms, following = ConditionalErrorTerms.of_stage(stage), math.nan
        if history:
            first, final, spent = history[0], True, plan.looks[1].alpha_spent
            z, bound = (
                pooled(first.z, first.information, second, stage.information)
                for second in (stage.z, _stage_bound(first))
            )
            bounds = bounds_for(stage, Bounds(bound, bound), z)
        else:
            z, final, function = statistic.z, observation.final, error_function(plan)
            bounds, spent = plan.looks[0].bounds, plan.looks[0].alpha_spent
            inside, now = function.inside(z), statistic.information
            critical, wanted = function.critical(inside), now * function.wanted(inside)
            terms = replace(
                terms,
                stage_bound=critical,
                conditional_error=ndtr(-critical),
                wanted_information=wanted,
            )
            if not np.all(final):
                total = np.minimum(wanted, plan.max_information)
                following = plan.scale.round_up(np.maximum(total, now + _least_second_stage(plan)))
        return Ruling(
            statistic=statistic,
            z=z,
            bounds=bounds,
            final=final,
            next_information=following,
            alpha_spent=spent,
            terms=terms,
        )

    def warnings(self, situation: Situation) -> list[Notice]:
        if situation.ruling.final and not situation.history:
            return [Notice("second_stage_unspent")]
        return super().warnings(situation) + ordinary_test_warnings(situation)

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        ruling = situation.ruling
        now, size = ruling.information, float(ruling.next_information)
        bound = float(pooled(ruling.z, now, _stage_bound(ruling), size - now))
        return [replace(situation.plan.looks[1], information=size, bounds=Bounds(bound, bound))]

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        """The effects that the same two-stage test, moved to each, rejects on neither side."""
        function, statistic = error_function(situation.plan), situation.statistic
        if not situation.history:
            return statistic.theta_at(function.efficacy), statistic.theta_at(-function.efficacy)
        if situation.history[0].recommendation != Recommendation.CONTINUE:
            raise Undefined(Notice("first_stop_overruled"))
        guards.require_effect_scale(situation)
        stages = recorded_stages(situation)
        empty = isinstance(
            stage_of(situation.plan, situation.history, situation.observation), Untested
        )

        def shortfall(theta: float, side: int) -> float:
            first, second = (side * z_at(stage, theta) for stage in stages)
            if empty:  # it rejects no effect, so only the first stage can
                return side * (function.efficacy - first)
            if first <= function.futility or first >= function.efficacy:
                return side * (40.0 if first <= function.futility else -40.0)
            return side * float(function.critical(first) - second)

        lower = effect_where(lambda theta: shortfall(theta, 1), statistic)
        return lower, effect_where(lambda theta: shortfall(theta, -1), statistic)

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("error_function_no_p"))

    def future(self, situation: Situation) -> Future:
        guards.require_later_look(situation)
        ruling = situation.ruling
        more = float(ruling.next_information - ruling.information)
        stage = Region(more, upper=float(_stage_bound(ruling)))
        return BrownianFuture([stage], math.sqrt(situation.fisher_per_unit))

    def ordering(self, situation: Situation) -> Ordering:
        first, *later = recorded_stages(situation)

        def tail(side: int, theta: float) -> float:
            if not later:
                return float(ndtr(-side * z_at(first, theta)))
            mean, centred = float(first.z) - z_at(first, theta), z_at(later[0], theta)
            return second_stage_tail(situation.plan, situation.history[0], side, mean, centred)

        return ordering_by_effect(situation.statistic, tail)


RULE = ConditionalError()
