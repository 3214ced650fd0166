"""Internal pilots: Stein's test, its variants, and blinded re-estimation.

A pilot look sets the size without testing; the last look tests once, at alpha.

Stein's test divides by the pilot's standard deviation, which makes it exactly t whatever the size
(Lai's lecture, part 1). The others use the ordinary test of all the data (Bartroff and Lai, 3.3).
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Num
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.statistic import Observation, Statistic, t_to_z
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules.base.inversion import ordering_by_effect, z_at
from monitor.rules.base.plan import Plan, PlannedLook, fixed_drift
from monitor.rules.base.recorded import Terms
from monitor.rules.base.rule import Rule, Situation, refuse_design_changes
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way, require_enough
from monitor.rules.base.stages import small_stage_warnings
from monitor.rules.internal_pilot import sizing
from monitor.rules.internal_pilot.level import kept_bound
from monitor.rules.internal_pilot.sizing import design_of
from monitor.sequential.inference import Ordering
from monitor.sequential.power import BrownianFuture, Future
from monitor.sequential.walk import Region, increments
from monitor.spec import Comparison


class PilotTerms(Terms):
    """Of the pilot look: one of the two nuisance parameters, and the size before floor and cap."""

    variance: Num = None
    pooled_rate: Num = None
    wanted_information: Num = None


def _pilot_terms(comparison: Comparison, pilot: Statistic) -> PilotTerms:
    if endpoint_type(comparison).family == "binomial":
        rate = pilot.groups[0].mean
        wanted = sizing.size_for_rate(comparison, rate)
        return PilotTerms(pooled_rate=rate, wanted_information=wanted)
    variance = sizing.variance_of(comparison, pilot)
    wanted = sizing.size_for_variance(comparison, variance, pilot.df)
    return PilotTerms(variance=variance, wanted_information=wanted)


def _target(plan: Plan, pilot: Ruling) -> float:
    """The size of the last look, within the limits now in force."""
    total = sizing.within_limits(plan, PilotTerms.of(pilot).wanted_information)
    return float(max(total, pilot.information))


def _test_bounds(comparison: Comparison, bound: float, final: Num = True) -> Bounds:
    limit = np.where(final, bound, math.inf)[()]
    return Bounds(limit, harm=-limit if comparison.design.sides == 2 else -math.inf)


def bound_raised_by(plan: Plan) -> float:
    """How far the last look's bound is above the ordinary test's."""
    return plan.looks[1].bounds.efficacy + float(ndtri(plan.comparison.design.side_alpha))


def _with_level_kept(plan: Plan) -> Plan:
    """The bound is never lowered. A warning takes its place where the error is not computed."""
    comparison, (pilot, last) = plan.comparison, plan.looks
    if (bound := kept_bound(plan)) is None:
        said = _warnings(comparison) + small_stage_warnings(comparison, plan.max_information)
        return replace(plan, warnings=said)
    bounds = _test_bounds(comparison, max(bound, last.bounds.efficacy))
    return replace(plan, looks=(pilot, replace(last, bounds=bounds)), warnings=())


def _tested(plan: Plan, history: History, statistic: Statistic) -> Statistic:
    """The statistic that the last look tests."""
    if not history or design_of(plan).variant != "stein":
        return statistic
    pilot = history[0]
    fisher = 1 / (PilotTerms.of(pilot).variance * sizing.spread_of(statistic))
    theta, df = statistic.theta, pilot.statistic.df
    z = t_to_z(theta * np.sqrt(fisher), df)
    return Statistic(z=z, information=statistic.information, theta=theta, fisher=fisher, df=df)


def _last_test(situation: Situation) -> Statistic:
    if not situation.ruling.final:
        raise Undefined(Notice("pilot_tests_nothing"))
    return _tested(situation.plan, situation.history, situation.statistic)


def _warnings(comparison: Comparison) -> tuple[Notice, ...]:
    variant = design_of(comparison).variant
    if variant == "blinded" and comparison.null:
        return (Notice("blinded_pilot_with_margin"),)
    data = comparison.data
    if variant == "stein" and data and (data.covariates or data.strata):
        return (Notice("stein_approximate"),)
    return () if variant in ("stein", "blinded") else (Notice("pilot_inflates_alpha"),)


class InternalPilot(Rule):
    # The variance within arms, set beside the pooled one, gives the effect away.
    adaptive = True
    terms_type = PilotTerms

    def plan(self, comparison: Comparison) -> Plan:
        design, size = design_of(comparison), sizing.planned_size(comparison)
        pilot = PlannedLook(design.first_stage, Bounds(), alpha_spent=0.0)
        ordinary = _test_bounds(comparison, -float(ndtri(design.side_alpha)))
        plan = Plan(
            comparison=comparison,
            max_information=size,
            looks=(pilot, PlannedLook(size, ordinary, alpha_spent=design.alpha)),
            drift=fixed_drift(design.side_alpha, design.power),
        )
        sizing.check_limits(plan)
        return _with_level_kept(plan)

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        comparison, statistic = plan.comparison, observation.statistic
        final: Num = True
        following: Num = math.nan
        terms = PilotTerms()
        if not history:
            blinded = self.is_blinded(plan, history)
            if blinded and len(statistic.groups) == 2:  # a simulation knows the arms
                statistic = from_groups(comparison, (statistic.groups[0] + statistic.groups[1],))
            terms = _pilot_terms(comparison, statistic)
            total = sizing.within_limits(plan, terms.wanted_information)
            # A blinded pilot cannot test, so the same subjects get a second look with their arms.
            final = observation.final | ((total <= statistic.information) & (not blinded))
            following = np.where(final, math.nan, np.maximum(total, statistic.information))[()]
        z = _tested(plan, history, statistic).z
        bounds = _test_bounds(comparison, plan.looks[1].bounds.efficacy, final)
        return Ruling(
            statistic=statistic,
            z=z,
            bounds=bounds,
            final=final,
            next_information=following,
            alpha_spent=comparison.design.alpha * final,
            terms=terms,
        )

    def binds(self, plan: Plan) -> bool:
        return False

    def is_blinded(self, plan: Plan, history: History) -> bool:
        return not history and design_of(plan).variant == "blinded"

    def open_size(self, plan: Plan, history: History) -> float | None:
        return _target(plan, history[0]) if history and self.is_blinded(plan, ()) else None

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        """A blinded pilot has read no arm, so the limits of its size can still change."""
        free = ["cap", "floor"] if self.is_blinded(plan, ()) else []
        refuse_design_changes(plan.comparison, comparison, free)
        amended = replace(plan, comparison=comparison)
        if comparison.design == plan.comparison.design:
            return amended
        sizing.check_limits(amended)
        return _with_level_kept(amended)

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if not observation.statistic.groups:
            raise Refusal(Notice("design_needs_data_table"))
        if self.is_blinded(plan, history):
            try:
                require_enough(part_way(plan, history), history, replace(observation, final=False))
            except Refusal:  # the usual advice is to mark the look as final, which this cannot be
                raise Refusal(Notice("blinded_pilot_far_short")) from None
            if observation.final:
                raise Refusal(Notice("blinded_look_not_final"))
        if history and observation.statistic.information < history[0].information:
            raise Refusal(Notice("fewer_than_pilot"))

    def least_information(self, plan: Plan, history: History) -> float:
        due = [replace(pilot, next_information=_target(plan, pilot)) for pilot in history]
        return part_way(plan, due)

    def warnings(self, situation: Situation) -> list[Notice]:
        now = float(situation.ruling.information)
        target = _target(situation.plan, situation.history[0]) if situation.history else now
        if abs(now - target) > 0.1 * target:
            return [Notice("test_off_target", now=now, target=target, unit=situation.plan.unit)]
        return []

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        size = float(situation.ruling.next_information)
        return [replace(situation.plan.looks[1], information=size)]

    def theta_at_bound(self, situation: Situation, bound: float) -> float:
        tested = _last_test(situation)
        return float(tested.theta) - tested.theta_at(bound)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        tested, bound = _last_test(situation), float(situation.ruling.bounds.efficacy)
        return tested.theta_at(bound), tested.theta_at(-bound)

    def repeated_p(self, situation: Situation) -> float:
        """A raised bound is taken to be raised as far at every level."""
        z, sides = _last_test(situation).z, situation.plan.comparison.design.sides
        reach = (z if sides == 1 else abs(z)) - bound_raised_by(situation.plan)
        return min(sides * float(ndtr(-reach)), 1.0)

    def future(self, situation: Situation) -> Future:
        ruling = situation.ruling
        if ruling.final or math.isnan(ruling.z):
            raise Undefined(Notice("pilot_no_power"))
        last = Region(ruling.next_information, upper=situation.plan.looks[1].bounds.efficacy)
        later = increments(ruling.z, ruling.information, [last])
        return BrownianFuture(later, math.sqrt(situation.fisher_per_unit))

    def ordering(self, situation: Situation) -> Ordering:
        """By Stein's t, whose law does not depend on the size."""
        tested = _last_test(situation)
        if design_of(situation.plan).variant != "stein":
            raise Undefined(Notice("pilot_not_adjusted"))
        return ordering_by_effect(tested, lambda side, t: float(ndtr(-side * z_at(tested, t))))


RULE = InternalPilot()
