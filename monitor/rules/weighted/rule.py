"""Z_k = sum of w_i z_i over the stages so far, over sqrt(t_k), with w_i^2 = t_i - t_(i-1).

The t_i are the planned fractions and z_i is the Z of stage i alone. Under the null hypothesis the
Z_k have the joint law of the planned design whatever the stages' sizes, so its bounds hold
(Tsiatis and Mehta, equation 1; Lai's lecture, part 1).
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import Observation
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base import guards
from monitor.rules.base.boundary import Boundary, plan_by_spending
from monitor.rules.base.curtailment import Curtailment, each_bound, outlook_for, with_futility
from monitor.rules.base.group_sequential import regions_of, with_performance
from monitor.rules.base.inversion import by_backward_images, drift_at, effect_where, z_at
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.prospects import stops_on_power
from monitor.rules.base.recorded import Constants, or_nan
from monitor.rules.base.rule import Situation, refuse_design_changes
from monitor.rules.base.ruling import History, Recommendation, Ruling, ever
from monitor.rules.base.stages import (
    StageByStage,
    bounds_for,
    recorded_stages,
    small_stage_warnings,
    stage_of,
)
from monitor.rules.weighted import sizing
from monitor.rules.weighted.sizing import WeightedTerms, design_of
from monitor.sequential.backward_images import Segment
from monitor.sequential.inference import Ordering
from monitor.sequential.power import BrownianFuture, Future
from monitor.sequential.walk import Region, increments
from monitor.spec import Comparison
from monitor.spec.designs.weighted import Resize


class WeightedConstants(Constants):
    weights: list[float]
    # With a sample-size rule. NaN if the spec has no design effect.
    power_without_resizing: float | None = None


def _weights(plan: Plan) -> list[float]:
    return [math.sqrt(now - before) for before, now in pairwise([0, *design_of(plan).looks])]


def _resize_warnings(plan: Plan, resize: Resize) -> tuple[Notice, ...]:
    warnings = []
    if resize.rule == "ratio":
        warnings.append(Notice("ratio_ignores_sign"))
    elif (resize.zone, resize.effect, design_of(plan).futility) == (None, "observed", None):
        warnings.append(Notice("no_benefit_reaches_cap"))
    if resize.step is None:
        warnings.append(Notice("size_reveals_effect"))
    return tuple(warnings)


def _completed(plan: Plan) -> Plan:
    """The planned looks, with what is known of their performance before any resizing."""
    weights = _weights(plan)
    warnings = small_stage_warnings(plan.comparison, min(weights) ** 2 * plan.max_information)
    constants = WeightedConstants(weights=weights)
    plan = with_performance(replace(plan, constants=constants, warnings=warnings))
    resize = design_of(plan).resize
    if resize is None:
        return plan
    sizing.check_limits(plan, resize)
    return replace(
        plan,
        power=None,
        expected_information={},
        constants=replace(constants, power_without_resizing=or_nan(plan.power)),
        warnings=warnings + _resize_warnings(plan, resize),
    )


def _growth(situation: Situation) -> Num:
    """The size of the stages to come, over their planned size."""
    plan, ruling = situation.plan, situation.ruling
    rest = plan.scale.round_up(WeightedTerms.of(ruling).total_information) - ruling.information
    return rest / (plan.max_information - plan.looks[len(situation.history)].information)


def _curtailed(situation: Situation) -> Num:
    """The weighted Z at which the look's conditional power is that of the futility rule."""
    plan, futility = situation.plan, design_of(situation.plan).futility
    assert futility is not None
    this, *later = plan.looks[len(situation.history) :]
    outlook = outlook_for(plan, futility, situation.statistic, math.inf)
    trend = situation.ruling.z / math.sqrt(this.information)
    law = Curtailment.given(
        futility, outlook.mean * np.sqrt(_growth(situation)), outlook.spread, trend
    )
    regions = regions_of(later, futility.binding)
    return each_bound([], law, lambda _, one: one.bound(this.information, lambda _: regions))


@revised
def on_printed_power(situation: Situation) -> Ruling:
    """Later bounds are fixed and count on a binding stop, so that one can rise but not fall."""
    ruling, bound = situation.ruling, _curtailed(situation)
    planned = ruling.bounds.futility
    if design_of(situation.plan).binding:
        bound = np.maximum(bound, planned)
    return with_futility(ruling, np.where(np.isfinite(planned), bound, -np.inf))


def counts_futility_in_part(situation: Situation) -> bool:
    """Non-binding stops, which count in the estimate and upper limit unless one was overruled."""
    design = design_of(situation.plan)
    # The order counts the planned bounds, and one by conditional power can have been lower.
    taken = zip(situation.history, situation.plan.looks, strict=False)
    passed = any(look.z <= planned.bounds.futility for look, planned in taken)
    overruled = passed or ever(situation.history, Recommendation.FUTILITY)
    return bool(design.futility and not design.binding and design.sides == 1 and not overruled)


def stage_segments(looks: History, regions: list[Region]) -> list[Segment]:
    """Each stage is a segment, whose design expects later stages to grow as that stage did."""
    path = [float(look.z) for look in looks]
    starts = [(0.0, 0.0), *((z, r.information) for z, r in zip(path, regions, strict=False))]
    return [Segment.since(starts[k], regions[k:], 1, z) for k, z in enumerate(path)]


class Weighted(StageByStage):
    terms_type = WeightedTerms
    constants_type = WeightedConstants

    def plan(self, comparison: Comparison) -> Plan:
        return _completed(plan_by_spending(comparison, design_of(comparison)))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        number, statistic = len(history) + 1, observation.statistic
        look, stage = plan.looks[number - 1], stage_of(plan, history, observation)
        weight, z = _weights(plan)[number - 1], stage.z
        if history:
            before, now = design_of(plan).looks[number - 2 : number]
            z = history[-1].z * math.sqrt(before / now) + z * (weight / math.sqrt(now))
        final = observation.final | (number == len(plan.looks))
        total, following = None, math.nan
        if not np.all(final):
            resizing = sizing.resizing_at(plan, history, z, statistic)
            total = resizing.total if resizing else sizing.total_in_force(plan, history)
            total = np.maximum(total, statistic.information + sizing.least_rest(plan, number))
            more = (total - statistic.information) * sizing.next_share(plan, number)
            following = plan.scale.round_up(statistic.information + more)
        ruling = Ruling(
            statistic=statistic,
            z=z,
            bounds=bounds_for(stage, look.bounds, z),
            final=final,
            next_information=following,
            spending_time=look.spending_time,
            alpha_spent=look.alpha_spent,
            beta_spent=look.beta_spent,
            terms=WeightedTerms.of_stage(stage, weight=weight, total_information=total),
        )
        if stops_on_power(plan) and not np.all(final):
            return on_printed_power(Situation(plan, history, observation, ruling))
        return ruling

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, ruling, history = situation.plan, situation.ruling, situation.history
        warnings = super().warnings(situation)
        z, unweighted = float(ruling.z), float(situation.statistic.z)
        if ruling.bounds.recommend(unweighted, ruling.final) != ruling.recommendation:
            warnings.append(Notice("weighted_z_decides_otherwise", z=z, unweighted=unweighted))
        elif ruling.z * unweighted < 0:
            warnings.append(Notice("weighted_z_opposed", z=z, unweighted=unweighted))
        if ruling.final and len(history) + 1 < len(plan.looks):
            warnings.append(
                Notice("later_alpha_unspent", look=len(history) + 1, looks=len(plan.looks))
            )
        stopped = ruling.recommendation == Recommendation.FUTILITY
        if stopped and self.binds(plan) and stops_on_power(plan) and z > _curtailed(situation):
            warnings.append(Notice("binding_stop_as_planned"))
        start = history[-1].information if history else 0.0
        target = history[-1].next_information if history else plan.looks[0].information
        if abs(ruling.information - target) > 0.1 * (target - start):
            now = float(ruling.information)
            warnings.append(
                Notice("stage_off_target", now=now, target=float(target), unit=plan.unit)
            )
        return warnings

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan, now = situation.plan, float(situation.ruling.information)
        this, *later = plan.looks[len(situation.history) :]
        growth = _growth(situation)
        sizes = [now + growth * (look.information - this.information) for look in later]
        sizes[0] = situation.ruling.next_information
        return [
            replace(look, information=float(plan.scale.round_up(size)))
            for look, size in zip(later, sizes, strict=True)
        ]

    def regions(self, plan: Plan) -> list[Region] | None:
        return None if design_of(plan).resize else regions_of(plan.looks, with_futility=True)

    def _theta_at(self, situation: Situation, z: float) -> float:
        """The effect whose stagewise tests would have combined to this Z."""
        stages = list(zip(_weights(situation.plan), recorded_stages(situation), strict=False))
        score = z * math.sqrt(situation.ruling.spending_time)
        return effect_where(
            lambda theta: score - sum(weight * z_at(stage, theta) for weight, stage in stages),
            situation.statistic,
        )

    def theta_at_bound(self, situation: Situation, bound: float) -> float:
        if not guards.has_effect_scale(situation):
            return super().theta_at_bound(situation, bound)
        return float(situation.statistic.theta) - self._theta_at(situation, bound)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        bound = guards.interval_bound(situation, self.binds(situation.plan))
        guards.require_effect_scale(situation)
        limits = self._theta_at(situation, bound), self._theta_at(situation, -bound)
        guards.require_no_narrower(situation, *limits)
        return limits

    def repeated_p(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        guards.require_alpha_spent(situation)
        boundary = Boundary(design_of(plan), plan.max_information, plan.drift)
        return boundary.repeated_p(plan.looks[: len(situation.history) + 1], float(ruling.z))

    def future(self, situation: Situation) -> Future:
        """On the planned information, where the weighted Z is a Brownian motion."""
        guards.require_later_look(situation)
        this, *later = situation.plan.looks[len(situation.history) :]
        regions = regions_of(later, self.binds(situation.plan))
        unit = math.sqrt(situation.fisher_per_unit * _growth(situation))
        return BrownianFuture(increments(situation.ruling.z, this.information, regions), unit)

    def ordering(self, situation: Situation) -> Ordering:
        return self._ordering(situation, self.binds(situation.plan))

    def ordering_with_futility(self, situation: Situation) -> Ordering | None:
        return self._ordering(situation, True) if counts_futility_in_part(situation) else None

    def _ordering(self, situation: Situation, with_futility: bool) -> Ordering:
        regions = regions_of(situation.plan.looks, with_futility)
        stages, taken = recorded_stages(situation), len(situation.looks)
        last = regions[taken - 1]
        if last.lower < situation.ruling.z < last.upper:  # stopped by choice, so this look is last
            regions = regions[:taken]
        segments = stage_segments(situation.looks, regions)

        def drifts(theta: float) -> list[float]:
            return [
                drift_at(stage, theta, segment.regions[0].information)
                for stage, segment in zip(stages, segments, strict=True)
            ]

        return by_backward_images(situation.statistic, segments, drifts)

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        """The sample-size rule can change, since type I error does not depend on it."""
        refuse_design_changes(plan.comparison, comparison, ["resize"])
        return _completed(replace(plan, comparison=comparison))
