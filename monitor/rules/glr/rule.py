"""A look of the three- or four-stage test: Bartroff and Lai, (2.2)-(2.4) and (2.10)-(2.12)."""

import math

import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import Observation, where
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.growth import has_grown, require_look_left
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Ruling, stops
from monitor.rules.glr import cautions, inference, planning
from monitor.rules.glr.bootstrap import simulated_thresholds
from monitor.rules.glr.ending import last_bound
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.thresholds import futility_bound
from monitor.sequential.inference import Ordering
from monitor.sequential.power import Future, SummedFuture
from monitor.spec import Comparison

# A stage must reach this share of its target.
_LEAST_SHARE = 0.8
# A stage further than these shares from its target draws a warning. Only short ones raise alpha.
_SHORT, _OVER = 0.02, 0.1


def _due(plan: Plan, history: History) -> tuple[Num, Num]:
    """The number and target size of the coming stage."""
    if not history:
        return 1, plan.looks[0].information
    return GlrTerms.of(history[-1]).next_stage, history[-1].next_information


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
        z, constants = model.alternatives.signed_roots(statistic), GlrConstants.of(plan)
        thresholds = constants.thresholds
        if constants.calibration == "monte-carlo":
            thresholds = simulated_thresholds(plan, history, statistic)

        # (2.2): before the last stage, reject if z.null >= z_b.
        rejects_from = thresholds.z_b
        # (2.3): or else accept if z.implied <= -z_b_futility, here put as a bound for z.null.
        gap = z.null - z.implied
        accepts_to = futility_bound(plan.comparison, statistic, implied, gap, thresholds)
        # (2.4): at the last stage, reject if z.null >= z_c, and accept otherwise.
        last = last_bound(plan, history, size, final, thresholds.z_c)
        bounds = Bounds(
            efficacy=where(final, last, rejects_from),
            futility=where(final, last, np.minimum(accepts_to, rejects_from)),
        )

        next_stage, next_size = sizing.after(stage, size, z)
        complete = bool(history) and (
            _reaches(size, sizing.maximum) & has_grown(history[-1].information, size)
        )
        return Ruling(
            statistic=statistic,
            z=z.null,
            bounds=bounds,
            final=final,
            next_information=where(final, math.nan, next_size),
            terms=GlrTerms(
                stage=where(final, sizing.last, stage),
                next_stage=where(final, math.nan, next_stage),
                target_information=target,
                deviation=size / target - 1,
                cut_short=final & np.logical_not(complete),
                z_alternative=z.implied,
                **vars(thresholds),
            ),
        )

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
        misses = (_missed_target(plan, *look) for look in looks)
        return [*cautions.ends_short(plan, ruling), *filter(None, misses)]

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        ruling, terms = situation.ruling, GlrTerms.of(situation.ruling)
        model, target = inference.observed_model(situation.plan, ruling), ruling.next_information
        theta = float(ruling.z) / math.sqrt(situation.statistic.fisher)
        return model.projected_looks(terms.thresholds, int(terms.next_stage), float(target), theta)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        raise Undefined(Notice("glr_no_repeated_interval"))

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("glr_no_repeated_p"))

    def future(self, situation: Situation) -> Future:
        guards.require_later_look(situation)
        outcomes = inference.outcomes_after(situation.plan, situation.ruling)
        # Conditional power rises over about one standard error of the largest trial.
        se = 1 / math.sqrt(situation.fisher_per_unit * situation.plan.max_information)
        return SummedFuture(np.vectorize(outcomes.power, otypes=[float]), se, reach=7.0)

    def ordering(self, situation: Situation) -> Ordering:
        return inference.ordering(situation)


def _missed_target(plan: Plan, number: int, look: Ruling) -> Notice | None:
    size, terms, exact = float(look.information), GlrTerms.of(look), planning.is_enumerable(plan)
    if look.final and (exact or terms.cut_short or size < plan.max_information):
        return None  # its bound allows for its size
    target, miss, unit = float(terms.target_information), float(terms.deviation), plan.unit
    if exact and miss:
        return Notice("glr_not_exact", look=number, size=size, unit=unit, target=target, miss=miss)
    if miss < -_SHORT - 1e-9:
        return Notice("glr_short", look=number, size=size, unit=unit, target=target, miss=miss)
    if miss > _OVER + 1e-9:
        return Notice("glr_long", look=number, size=size, unit=unit, target=target, miss=miss)
    return None
