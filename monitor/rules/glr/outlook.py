"""The rest of an adaptive GLR trial, as it is foreseen from a look that is not its last."""

import math
from dataclasses import replace

from scipy.special import ndtr

from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds
from monitor.rules.glr.ending import last_bound
from monitor.rules.glr.inference import observed_model, outcomes_after
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.weighting import Standing, interim_bound, start_after
from monitor.sequential.roots import Curve
from monitor.sequential.walk import increment


def _last_bound(situation: Situation) -> float:
    plan, z_c = situation.plan, GlrTerms.of(situation.ruling).thresholds.z_c
    return float(last_bound(plan, situation.looks, plan.max_information, True, z_c))


def later_looks(situation: Situation) -> list[PlannedLook]:
    """If the estimate stayed as it is, and no bound stopped them."""
    plan, ruling, largest = situation.plan, situation.ruling, situation.plan.max_information
    if ruling.next_information >= largest:
        return [PlannedLook(largest, Bounds(*[_last_bound(situation)] * 2))]
    model, thresholds = observed_model(plan, ruling), GlrTerms.of(ruling).thresholds
    at, start = Standing.after(plan, situation.looks), start_after(plan, ruling)
    looks, stage, counted = [], start.following, start.target
    while (size := float(at.size_for(model.sizing, counted))) < largest:
        efficacy = float(interim_bound(plan, at, thresholds.z_b, size, counted))
        futility = float(at.unweighted(model.futility_bound(counted, thresholds), size, counted))
        looks.append(PlannedLook(size, Bounds(efficacy, min(futility, efficacy))))
        at = at.onward(at.z * math.sqrt(size / at.size), size, counted)
        roots = model.signed_roots(counted, at.weighted_z)
        stage, counted = model.sizing.after(stage, counted, roots)
    bound = float(interim_bound(plan, at, thresholds.z_c, largest, largest))
    return [*looks, PlannedLook(largest, Bounds(bound, bound))]


def power(situation: Situation) -> Curve:
    """Conditional power by theta, if the next stage meets its target."""
    plan, ruling = situation.plan, situation.ruling
    at, size = Standing.after(plan, situation.looks), float(ruling.next_information)
    if at.is_on_target:
        return outcomes_after(plan, ruling).power
    unit, gain = math.sqrt(situation.fisher_per_unit), size - at.size
    if size >= plan.max_information:
        needed = increment(at.z, at.size, _last_bound(situation), size)
        return lambda theta: float(ndtr(theta * unit * math.sqrt(gain) - needed))
    # The next stage has more drift than its weight allows for, as if Z* were higher now.
    model, start = observed_model(plan, ruling), start_after(plan, ruling)
    weight = start.target - start.information
    lead = unit * (math.sqrt(gain * weight) - weight) / math.sqrt(start.information)
    thresholds = GlrTerms.of(ruling).thresholds
    return lambda theta: model.outcomes(thresholds, replace(start, z=start.z + lead * theta)).power(
        theta
    )
