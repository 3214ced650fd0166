"""What can be said at a look of an adaptive GLR test, by integrating over its sizing rule."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.arrays import Floats
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import cached
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, Ruling, stops
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.model import Model, OutcomeChances, Start
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import best_model, normal_model, planned_thresholds
from monitor.rules.glr.thresholds import Thresholds, likelihood_limit
from monitor.sequential.inference import Estimate, invert
from monitor.sequential.quadrature import panels
from monitor.sequential.roots import solve

# A posterior is followed for this many standard deviations, in at most this many steps to each.
_POSTERIOR_REACH, _FINEST = 7.0, 30


def observed_model(plan: Plan, ruling: Ruling) -> NormalModel:
    """The normal model with information per unit as a look found it."""
    per_unit = float(ruling.statistic.fisher / ruling.information)
    return replace(normal_model(plan), fisher_per_unit=per_unit)


def start_after(ruling: Ruling) -> Start:
    terms, groups = ruling.terms, ruling.statistic.groups
    return Start(
        following=int(terms["next_stage"]),
        target=float(ruling.next_information),
        stage=int(terms["stage"]),
        information=float(ruling.information),
        z=float(ruling.z),
        events=int(groups[0].events) if groups else 0,
    )


def outcomes_after(plan: Plan, ruling: Ruling) -> OutcomeChances:
    """The rest of a trial that goes on from this look."""
    if ruling.final:
        raise Undefined(Notice("no_later_look"))
    model = best_model(plan)
    if isinstance(model, NormalModel) or not ruling.statistic.groups:
        model = observed_model(plan, ruling)
    return model.outcomes(Thresholds.from_json(ruling.terms), start_after(ruling))


def conditional_power(situation: Situation, theta: Floats) -> Floats:
    outcomes = outcomes_after(situation.plan, situation.ruling)
    return np.vectorize(outcomes.power, otypes=[float])(theta)


def predictive_power(situation: Situation, mean: float, variance: float) -> float:
    sd = math.sqrt(variance)
    # Conditional power rises over about one standard error of the largest trial.
    se = 1 / math.sqrt(situation.fisher_per_unit * situation.plan.max_information)
    nodes, weights = panels(-_POSTERIOR_REACH, _POSTERIOR_REACH, min(1, max(se / sd, 1 / _FINEST)))
    weights = weights * np.exp(-(nodes**2) / 2)
    return float(weights @ conditional_power(situation, mean + sd * nodes) / weights.sum())


def adjusted(situation: Situation) -> Estimate:
    """Invert the chance of an outcome as good or as bad (see `OutcomeChances.tail`)."""
    _require_an_ordered_outcome(situation)
    model = best_model(situation.plan)
    if not situation.history:  # nothing has been adapted, so the actual size serves
        first = float(situation.ruling.information)
        if first > MOST_SUBJECTS:
            model = normal_model(situation.plan)
        model = replace(model, sizing=replace(model.sizing, first=first))
    found = (_exact if isinstance(model, BinomialModel) else _normal)(situation, model)
    recommendation = situation.ruling.recommendation
    significant = found.p_value <= model.sizing.alpha
    if stops(recommendation) and significant != (recommendation == Recommendation.EFFICACY):
        raise Undefined(Notice("glr_p_value_contradicts"))
    return found


def _require_an_ordered_outcome(situation: Situation) -> None:
    if any(stops(look.recommendation) for look in situation.history):
        raise Undefined(Notice("glr_stop_overruled"))
    if situation.history and situation.ruling.terms["cut_short"]:
        raise Undefined(Notice("glr_cut_short"))


def _place(situation: Situation) -> tuple[int, bool]:
    """The stage of the stop, and whether it is ordered among those for futility.

    Data that arrive after a stop can leave Z between the bounds. It then goes with the nearer.
    """
    if not situation.history:
        return 1, False
    ruling = situation.ruling
    low = ruling.z < (ruling.bounds.efficacy + ruling.bounds.futility) / 2
    return int(ruling.terms["stage"]), bool(low and not ruling.final)


@cached(8)
def _reference_outcomes(model: NormalModel, thresholds: Thresholds, stage: int) -> OutcomeChances:
    """They depend on the plan alone, so simulated trials share them."""
    return model.outcomes(thresholds, through=stage)


def _normal(situation: Situation, model: Model[Any]) -> Estimate:
    """Limits are found as drifts, and become effects through the trial's own likelihood."""
    assert isinstance(model, NormalModel)
    ruling, thresholds = situation.ruling, planned_thresholds(situation.plan)
    stage, futile = _place(situation)
    size = model.sizing.maximum if stage == model.sizing.last else float(ruling.information)
    # A bound that is simulated, or raised for a short last stage, is mapped to the plan's.
    used = float(ruling.bounds.efficacy)
    planned = thresholds.z_c if ruling.final else thresholds.z_b
    stretch = used / planned if used * planned > 0 and not ruling.terms["cut_short"] else 1.0
    z, se = float(ruling.z) / stretch, 1 / math.sqrt(model.fisher_per_unit * size)
    outcomes = _reference_outcomes(model, thresholds, stage)

    def limit(chance: float, side: int) -> float:
        theta = invert(lambda t: outcomes.tail(stage, z, futile, side, t), chance, z * se, se, side)
        return likelihood_limit(situation.statistic, stretch * (z - theta / se))

    p_value, alpha = min(outcomes.tail(stage, z, futile, 1, 0.0), 1.0), model.sizing.alpha
    return Estimate(p_value, limit(0.5, 1), limit(alpha, 1), limit(alpha, -1))


def _exact(situation: Situation, model: Model[Any]) -> Estimate:
    """Both tails hold the outcome seen, as in Clopper and Pearson's interval."""
    stage, futile = _place(situation)
    outcomes = model.outcomes(planned_thresholds(situation.plan), through=stage)
    z, (low, high) = float(situation.ruling.z), situation.statistic.theta_range

    def limit(chance: float, side: int) -> float:
        def excess(theta: float) -> float:
            return side * (outcomes.tail(stage, z, futile, side, theta) / chance - 1)

        return solve(excess, float(situation.statistic.theta), 0.05, low=low, high=high)

    p_value, alpha = min(outcomes.tail(stage, z, futile, 1, 0.0), 1.0), model.sizing.alpha
    return Estimate(
        p_value, (limit(0.5, 1) + limit(0.5, -1)) / 2, limit(alpha, 1), limit(alpha, -1)
    )
