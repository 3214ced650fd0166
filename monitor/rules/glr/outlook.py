"""The rest of an adaptive GLR trial, as it is foreseen from a look that is not its last."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Floats
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.prospects import own_future
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds
from monitor.rules.glr.ending import last_bound
from monitor.rules.glr.inference import outcomes_after
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import is_enumerable, normal_model
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.weighting import Standing, interim_bound, start_after
from monitor.sequential.power import BrownianFuture
from monitor.sequential.roots import Curve
from monitor.sequential.walk import Region, increment, increments

# Chances nearer than this to 0 or 1 are not told apart.
_NEVER = 1e-9


def _model(situation: Situation) -> NormalModel:
    """With the information that sets the drift, which tied events put above Z's own."""
    return replace(normal_model(situation.plan), fisher_per_unit=situation.fisher_per_unit)


def _last_bound(situation: Situation) -> float:
    plan, z_c = situation.plan, GlrTerms.of(situation.ruling).thresholds.z_c
    return float(last_bound(plan, situation.looks, plan.max_information, True, z_c))


def later_looks(situation: Situation) -> list[PlannedLook]:
    """If the estimate stayed as it is, and no bound stopped them."""
    plan, ruling, largest = situation.plan, situation.ruling, situation.plan.max_information
    if ruling.next_information >= largest:
        return [PlannedLook(largest, Bounds(*[_last_bound(situation)] * 2))]
    model, thresholds = _model(situation), GlrTerms.of(ruling).thresholds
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


def _brownian_power(situation: Situation) -> Curve:
    """On the normal model or, for one arm's rate, summed over the counts."""
    plan, ruling = situation.plan, situation.ruling
    if is_enumerable(plan):
        return outcomes_after(plan, ruling).power
    at, size = Standing.after(plan, situation.looks), float(ruling.next_information)
    model, start = _model(situation), start_after(plan, ruling)
    thresholds = GlrTerms.of(ruling).thresholds
    if at.is_on_target:
        return model.outcomes(thresholds, start).power
    unit, gain = math.sqrt(situation.fisher_per_unit), size - at.size
    if size >= plan.max_information:
        needed = increment(at.z, at.size, _last_bound(situation), size)
        return lambda theta: float(ndtr(theta * unit * math.sqrt(gain) - needed))
    # The next stage has more drift than its weight allows for, as if Z* were higher now.
    weight = start.target - start.information
    lead = unit * (math.sqrt(gain * weight) - weight) / math.sqrt(start.information)
    return lambda theta: model.outcomes(thresholds, replace(start, z=start.z + lead * theta)).power(
        theta
    )


def power(situation: Situation) -> Callable[[Floats], Floats]:
    """Conditional power by theta, if the next stage meets its target.

    The normal model is given the drift with which its Z passes the last bound as often as the
    endpoint's own does (see `prospects`). That is exact when the next stage is the last, and
    otherwise our own approximation.
    """
    plan, ruling, largest = situation.plan, situation.ruling, situation.plan.max_information
    at, unit = Standing.after(plan, situation.looks), math.sqrt(situation.fisher_per_unit)
    if ruling.next_information >= largest:
        bound = _last_bound(situation)
    else:
        bound = float(interim_bound(plan, at, GlrTerms.of(ruling).thresholds.z_c, largest, largest))
    normal = BrownianFuture(increments(at.z, at.size, [Region(largest, bound, bound)]), unit)
    own = own_future(situation, normal)
    brownian = np.vectorize(_brownian_power(situation), otypes=[float])
    if own is normal:
        return brownian

    def by_own_test(theta: Floats) -> Floats:
        possible = np.clip(theta, *situation.statistic.theta_range)
        really, normally = (
            ndtri(np.clip(future.conditional_power(possible), _NEVER, 1 - _NEVER))
            for future in (own, normal)
        )
        found: Floats = brownian(
            theta + (really - normally) / (unit * math.sqrt(largest - at.size))
        )
        return found

    return by_own_test
