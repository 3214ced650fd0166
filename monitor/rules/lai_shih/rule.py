"""Lai and Shih's (2004) group sequential GLR tests, as Lai's 2011 lecture describes them.

The thresholds b and b-tilde are fixed at lock. The last look's c is solved at the actual
information of every look, so that alpha is kept when looks miss the plan.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num, by_distinct, plain, take
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic, where
from monitor.errors import SpecError, Undefined
from monitor.rules.base.group_sequential import (
    GroupSequential,
    fractions_ahead,
    has_grown,
    informative,
    with_performance,
)
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.glr import likelihood
from monitor.rules.glr.likelihood import Thresholds, planned_theta
from monitor.rules.lai_shih.haybittle import Haybittle
from monitor.sequential.inference import Estimate
from monitor.spec import Comparison
from monitor.spec.designs.lai_shih import LaiShihDesign
from monitor.wording.table import Table

# An estimated variance moves the futility bound. Alpha is reckoned with that move to the nearest
# this much, so that simulated trials can share their solutions.
_GRAIN = 0.1


def _design(comparison: Comparison) -> LaiShihDesign:
    assert isinstance(comparison.design, LaiShihDesign)
    return comparison.design


def _boundary(plan: Plan, fisher_per_unit: float | None = None) -> Haybittle:
    design, theta = _design(plan.comparison), planned_theta(plan)
    drift = theta * math.sqrt(fisher_per_unit or likelihood.fisher_per_unit(plan.comparison, theta))
    thresholds = Thresholds.from_json(plan.constants["thresholds"])
    return Haybittle(design, drift, thresholds, design.side_alpha)


def _as_counted(look: Ruling) -> Ruling:
    """The look with the futility bound that the reckoning of alpha counted on."""
    counted = look.terms["futility_counted"]
    futility = -math.inf if math.isnan(counted) else min(counted, look.bounds.efficacy)
    return replace(look, bounds=replace(look.bounds, futility=futility, wedge=-math.inf))


def _used(history: History) -> list[PlannedLook]:
    looks = map(_as_counted, informative(history))
    return [PlannedLook(float(v.information), v.bounds, alpha_spent=v.alpha_spent) for v in looks]


def _ahead(plan: Plan, information: float) -> list[float]:
    largest, planned = plan.max_information, [look.information for look in plan.looks]
    fractions = fractions_ahead([size / largest for size in planned], information / largest)
    return [float(plan.scale.round_up(fraction * largest)) for fraction in fractions]


def _solve_look(plan: Plan, history: History, size: float, final: bool) -> tuple[float, ...]:
    """The efficacy bound, the alpha spent by then, and the next look's information."""
    design, used = _design(plan.comparison), _used(history)
    if not used or has_grown(used[-1].information, size):
        (look,) = _boundary(plan).extend(used, [size], final)
        following = math.nan if final else _ahead(plan, size)[0]
        return look.bounds.efficacy, look.alpha_spent, following
    # With no gain the correlation is unknown. Testing at what is left is safe at any.
    spent = used[-1].alpha_spent
    if final:
        return -float(ndtri(max(design.alpha - spent, 0) / design.sides)), design.alpha, math.nan
    return math.inf, spent, _ahead(plan, used[-1].information)[0]


def _futility(plan: Plan, statistic: Statistic, z: Num) -> tuple[Num, Num]:
    """The least and the greatest Z that is futile. Two sides must reject both alternatives."""
    theta, root = planned_theta(plan), _boundary(plan).thresholds.futility
    if math.isinf(root):
        return -math.inf, -math.inf
    gap = z - statistic.root_at(theta)
    upper = likelihood.futility_bound(plan.comparison, statistic, theta, gap, root)
    if plan.comparison.design.sides == 1:
        return -math.inf, upper
    lower = z - statistic.root_at(-theta) + root
    return where(lower < upper, lower, -math.inf), where(lower < upper, upper, -math.inf)


class LaiShih(GroupSequential):
    def plan(self, comparison: Comparison) -> Plan:
        design, scale = _design(comparison), Scale(comparison)
        largest = likelihood.largest_size(comparison, design)
        sizes = [float(scale.round_up(fraction * largest)) for fraction in design.looks]
        if not all(has_grown(*pair) for pair in pairwise([1e-6 * largest, *sizes])):
            raise SpecError(
                f"With {scale.amount(largest)}, two of design.looks fall at the same size, or one "
                "at none. Remove one."
            )
        theta = likelihood.futility_alternative(comparison, design, largest)
        unit = math.sqrt(likelihood.fisher_per_unit(comparison, theta))
        boundary = Haybittle(design, theta * unit, Thresholds(), design.side_alpha)
        boundary = boundary.calibrated(sizes[:-1])
        looks = boundary.extend([], sizes, True)
        likelihood.require_a_last_stage(looks[-1].bounds.efficacy)
        thresholds = replace(boundary.thresholds, final=looks[-1].bounds.efficacy)
        constants = {"implied_alternative": scale.effect(theta), "thresholds": thresholds.to_json()}
        plan = Plan(
            comparison=comparison,
            max_information=largest,
            looks=tuple(looks),
            drift=(scale.alternative or theta) * unit * math.sqrt(largest),
            constants=plain(constants),
        )
        plan = likelihood.with_design_effect(with_performance(plan))
        small = likelihood.small_sample_warnings(comparison, sizes[0])
        return replace(plan, warnings=(*likelihood.power_warnings(plan), *small))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        design, statistic = _design(plan.comparison), observation.statistic
        z, size, boundary = statistic.root_at(0.0), statistic.information, _boundary(plan)
        final = np.logical_or(
            observation.final, np.logical_not(has_grown(size, plan.max_information))
        )
        counted = [np.nan_to_num(look.terms["futility_counted"], nan=-1e9) for look in history]
        efficacy, spent, following = by_distinct(
            [*(look.information for look in history), *counted, size, final],
            lambda row: _solve_look(plan, *take((list(history), size, final), row)),
        )
        harm = -efficacy if design.sides == 2 else -math.inf
        wedge, futility = _futility(plan, statistic, z)
        if design.epsilon_futility is not None:
            idle = np.isinf(efficacy)
            futility = where(
                final, efficacy, where(idle, -math.inf, np.minimum(futility, efficacy))
            )
            wedge = where(final, harm, where(idle, -math.inf, wedge))
        bounds, reckoned = Bounds(efficacy, futility, harm, wedge), math.nan
        if design.binding:
            planned = boundary.drift * np.sqrt(size) - boundary.thresholds.futility
            moved = planned + _GRAIN * np.rint((futility - planned) / _GRAIN)
            reckoned = where(np.isfinite(moved) & ~final, moved, math.nan)
        return Ruling(
            statistic=statistic,
            z=z,
            bounds=bounds,
            recommendation=bounds.recommend(z, final),
            final=final,
            next_information=following,
            alpha_spent=spent,
            terms={"futility_counted": reckoned},
        )

    def describe(self, plan: Plan) -> list[str | Table]:
        design, values = _design(plan.comparison), plan.constants["thresholds"]
        sentences: list[str | Table] = [
            "Lai-Shih group sequential GLR test with modified Haybittle-Peto bounds. Z is the "
            "signed root of twice the log generalized likelihood ratio (GLR).",
            f"An interim look rejects when the log GLR against the null reaches "
            f"b = {values['b']:.4g}, which spends {design.epsilon:.0%} of alpha over the planned "
            f"looks. The last look spends the rest: c = {values['c']:.4g} if the plan is kept.",
        ]
        if design.epsilon_futility is None:
            return [*sentences, "There is no futility bound."]
        mirror = ", and that against its mirror image," if design.sides == 2 else ""
        return [
            *sentences,
            f"An estimate short of the implied alternative, a {plan.scale.effect_name} of "
            f"{plan.constants['implied_alternative']:.4g}, stops the trial for futility when the "
            f"log GLR against it{mirror} reaches b_futility = {values['b_futility']:.4g}.",
        ]

    def binds(self, plan: Plan) -> bool:
        return _design(plan.comparison).binding

    def explain(self, situation: Situation) -> list[str]:
        plan, ruling = situation.plan, situation.ruling
        values, null = plan.constants["thresholds"], f"{ruling.z**2 / 2:.3f}"
        if math.isinf(ruling.bounds.efficacy):
            return []
        if ruling.final:
            return [
                f"The log GLR against the null is {null}. The last bound spends the alpha that "
                "the looks actually taken have left."
            ]
        sentences = [f"The log GLR against the null is {null} (b = {values['b']:.3f})."]
        if values["b_futility"] is not None:
            root = situation.statistic.root_at(planned_theta(plan))
            sentences.append(
                f"Against the implied alternative it is {root**2 / 2:.3f} (b_futility = "
                f"{values['b_futility']:.3f}), with the estimate "
                f"{'short of' if root < 0 else 'beyond'} that alternative."
            )
        return sentences

    def warnings(self, situation: Situation) -> list[str]:
        plan, ruling, earlier = situation.plan, situation.ruling, informative(situation.history)
        if earlier and not has_grown(earlier[-1].information, ruling.information):
            effect = "tests at the alpha that is left" if ruling.final else "spends nothing"
            return [f"Information has not grown since the last look, so this look {effect}."]
        if ruling.final and ruling.information < 0.9 * plan.max_information:
            return ["The trial ends short of its planned information, so power is below plan."]
        if not ruling.final and ruling.bounds.efficacy > _boundary(plan).thresholds.efficacy:
            return ["With looks off the plan, b would spend too much, so this bound is raised."]
        return []

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        if situation.ruling.final:
            return []
        plan, used = situation.plan, _used([*situation.history, situation.ruling])
        boundary = _boundary(plan, situation.fisher_per_unit)
        return boundary.extend(used, _ahead(plan, used[-1].information), True)

    def _theta_at(self, situation: Situation, z: float) -> float:
        return likelihood.theta_at_root(situation.statistic, z)

    def repeated_p(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        used = _used([*situation.history, ruling])
        if len(used) == len(informative(situation.history)):
            raise Undefined("Information did not grow at this look.")
        planned = [look.information for look in plan.looks[:-1]]
        return _boundary(plan).repeated_p(planned, used, bool(ruling.final), float(ruling.z))

    def adjusted(self, situation: Situation) -> Estimate:
        history = [_as_counted(look) for look in situation.history]
        return super().adjusted(replace(situation, history=history))
