"""A look of the three- or four-stage test: Bartroff and Lai, (2.2)-(2.4) and (2.10)-(2.12)."""

import math

import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import Observation, Statistic, where
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.growth import has_grown, require_look_left
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Ruling, stops
from monitor.rules.base.short_stage import part_way
from monitor.rules.glr import cautions, inference, outlook, planning, repeated
from monitor.rules.glr.bootstrap import simulated_thresholds
from monitor.rules.glr.ending import last_bound
from monitor.rules.glr.recalibration import (
    enumerated_thresholds,
    found_model,
    integrated_thresholds,
)
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.thresholds import Thresholds, futility_bound
from monitor.rules.glr.weighting import Standing, design_size, interim_bound
from monitor.sequential.inference import Ordering
from monitor.sequential.power import Future, SummedFuture
from monitor.spec import Comparison

# A stage must reach this share of its target.
_LEAST_SHARE = 0.8


def _due(plan: Plan, history: History) -> tuple[Num, Num]:
    """The number and target size of the coming stage."""
    if not history:
        return 1, plan.looks[0].information
    return GlrTerms.of(history[-1]).next_stage, history[-1].next_information


def _thresholds(plan: Plan, history: History, statistic: Statistic, final: Num) -> Thresholds:
    constants = GlrConstants.of(plan)
    if constants.calibration == "monte-carlo":
        return simulated_thresholds(plan, history, statistic)
    if constants.calibration == "given":
        return constants.thresholds
    if planning.is_enumerable(plan):
        return enumerated_thresholds(plan, history, statistic, final)
    return integrated_thresholds(plan, history, statistic, final)


def _reaches(size: Num, target: Num) -> Num:
    return size >= _LEAST_SHARE * target * (1 - 1e-9)


class AdaptiveGlr(Rule):
    adaptive = True
    terms_type, constants_type = GlrTerms, GlrConstants

    def plan(self, comparison: Comparison) -> Plan:
        return planning.make_plan(comparison)

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        model, statistic = planning.normal_model(plan), observation.statistic
        sizing, size, implied = model.sizing, statistic.information, model.alternatives.implied
        stage, target = _due(plan, history)
        final = observation.final | (stage == sizing.last) | (size * (1 + 2e-6) >= sizing.maximum)
        thresholds = _thresholds(plan, history, statistic, final)
        # The rule judges `z`, which is the `ordinary` statistic while stages meet their targets.
        ordinary = model.alternatives.signed_roots(plan.comparison, statistic)
        before, counted = Standing.after(plan, history), design_size(plan, history, size, final)
        now = before.onward(ordinary.null, size, counted)
        z = now.roots(ordinary)

        # (2.2): before the last stage, reject if z.null >= z_b.
        rejects_from = interim_bound(plan, before, thresholds.z_b, size, counted)
        # (2.3): or else accept if z.implied <= -z_b_futility, here put as a bound for z.null.
        gap = ordinary.null - ordinary.implied
        accepts_to = futility_bound(plan.comparison, statistic, implied, gap, thresholds)
        accepts_to = before.unweighted(accepts_to + (z.null - z.implied - gap), size, counted)
        # (2.4): at the last stage, reject if z.null >= z_c, and accept otherwise.
        last = last_bound(plan, history, size, final, thresholds.z_c)
        bounds = Bounds(
            efficacy=where(final, last, rejects_from),
            futility=where(final, last, np.minimum(accepts_to, rejects_from)),
        )

        next_stage, next_size = sizing.after(stage, counted, z)
        complete = bool(history) and (
            _reaches(size, sizing.maximum) & has_grown(history[-1].information, size)
        )
        return Ruling(
            statistic=statistic,
            z=ordinary.null,
            bounds=bounds,
            final=final,
            next_information=where(final, math.nan, now.size_for(sizing, next_size)),
            terms=GlrTerms(
                stage=where(final, sizing.last, stage),
                next_stage=where(final, math.nan, next_stage),
                target_information=target,
                deviation=size / target - 1,
                cut_short=final & np.logical_not(complete),
                z_alternative=z.implied,
                weighted_z=z.null,
                design_information=counted,
                next_design_information=where(final, math.nan, next_size),
                **vars(thresholds),
            ),
        )

    def least_information(self, plan: Plan, history: History) -> float:
        """A last stage that came too soon would end the trial for good."""
        ends = history and history[-1].next_information >= plan.max_information
        return part_way(plan, history) if ends else 0.0

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        size = float(observation.statistic.information)
        if planning.is_enumerable(plan) and not observation.statistic.groups:
            raise Refusal(Notice("glr_needs_counts"))
        require_look_left(history, observation)
        # The target is closed information, so the notice leaves it out.
        if not (observation.final or _reaches(size, _due(plan, history)[1])):
            raise Refusal(Notice("glr_stage_far_short", size=size, unit=plan.unit))

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, ruling = situation.plan, situation.ruling
        # The decision rests on every stage, so the last look repeats what earlier ones said.
        looks = list(enumerate(situation.looks, 1))
        looks = looks if ruling.final or stops(ruling.recommendation) else looks[-1:]
        unmet = (_unmet_assumption(plan, *look) for look in looks)
        return [*cautions.ends_short(plan, ruling), *filter(None, unmet)]

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        return outlook.later_looks(situation)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        return repeated.interval(situation)

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("glr_no_repeated_p"))

    def future(self, situation: Situation) -> Future:
        guards.require_later_look(situation)
        # Conditional power rises over about one standard error of the largest trial.
        se = 1 / math.sqrt(situation.fisher_per_unit * situation.plan.max_information)
        return SummedFuture(outlook.power(situation), se, reach=7.0)

    def ordering(self, situation: Situation) -> Ordering:
        return inference.ordering(situation)


def _unmet_assumption(plan: Plan, number: int, look: Ruling) -> Notice | None:
    """Given thresholds are never solved again, and simulated ones only for the first stage."""
    terms, calibration = GlrTerms.of(look), GlrConstants.of(plan).calibration
    if look.final or calibration not in ("given", "monte-carlo"):
        return None
    size, target, miss = map(float, (look.information, terms.target_information, terms.deviation))
    if planning.is_enumerable(plan):
        unit = plan.unit
        said = Notice("glr_not_exact", look=number, size=size, unit=unit, target=target, miss=miss)
        return said if miss else None
    if calibration == "given" and number == 1:
        error = found_model(plan, look.statistic, False).outcomes(terms.thresholds).power(0.0)
        if error > 1.01 * (alpha := plan.comparison.design.alpha):
            return Notice("glr_given_off_plan", error=error, alpha=alpha)
    return None
