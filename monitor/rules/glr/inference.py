"""What can be said at a look of an adaptive GLR test, by integrating over its sizing rule."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import cached, revised
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, Ruling
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.model import Model, OutcomeChances
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import best_model, normal_model
from monitor.rules.glr.recalibration import found_model, thresholds_for
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.statistic import theta_where
from monitor.rules.glr.thresholds import Thresholds
from monitor.rules.glr.weighting import Standing, start_after
from monitor.sequential.inference import Ordering
from monitor.sequential.roots import Curve

# Keeps an outcome that did not reject short of the threshold, by more than the solver's error.
_JUST = 1e-7


def observed_model(plan: Plan, ruling: Ruling) -> NormalModel:
    """The normal model with information per unit as a look found it."""
    per_unit = float(ruling.statistic.fisher / ruling.information)
    return replace(normal_model(plan), fisher_per_unit=per_unit)


def outcomes_after(plan: Plan, ruling: Ruling) -> OutcomeChances:
    """The rest of a trial that goes on from this look, at the design's sizes."""
    model = best_model(plan)
    if isinstance(model, NormalModel) or not ruling.statistic.groups:
        model = observed_model(plan, ruling)
    return model.outcomes(GlrTerms.of(ruling).thresholds, start_after(plan, ruling))


def ordering(situation: Situation) -> Ordering:
    """By `OutcomeChances.tail`. The paper gives no inference, so this is our own."""
    plan, ruling, statistic = situation.plan, situation.ruling, situation.statistic
    model, normal, size = best_model(plan), normal_model(plan), float(ruling.information)
    if situation.history and GlrTerms.of(ruling).cut_short:
        raise Undefined(Notice("glr_cut_short"))
    if not isinstance(model, BinomialModel) or (not situation.history and size > MOST_SUBJECTS):
        return _normal_ordering(situation)
    if not situation.history:  # nothing has been adapted, so the actual size serves
        model = replace(model, sizing=replace(model.sizing, first=size))
    (stage, futile), thresholds = _place(situation), GlrConstants.of(plan).thresholds
    size = plan.max_information if stage == model.sizing.last else size
    # Both tails hold the outcome seen, as in Clopper and Pearson's interval.
    tail = partial(model.outcomes(thresholds, through=stage).tail, stage, float(ruling.z), futile)
    guess, se = float(statistic.theta), 1 / math.sqrt(normal.fisher_per_unit * size)
    limits = statistic.theta_range
    return Ordering(partial(tail, 1), partial(tail, -1), guess, se, limits, median="midpoint")


def _normal_ordering(situation: Situation) -> Ordering:
    plan, ruling, z = situation.plan, situation.ruling, float(situation.ruling.z)
    if situation.history:
        (stage, futile), (model, thresholds) = _place(situation), reference(situation)
        place = placed(situation, thresholds)
    else:  # nothing has been adapted, so this is a fixed trial
        planned, thresholds = normal_model(plan), GlrConstants.of(plan).thresholds
        model = replace(planned, sizing=replace(planned.sizing, first=float(ruling.information)))
        stage, futile, place = 1, False, Place(z, model.sizing.first)
        if GlrConstants.of(plan).calibration == "monte-carlo":
            place = _stretched(ruling, thresholds, z, place.size)
    unit = math.sqrt(model.fisher_per_unit)
    tail = partial(_reference_outcomes(model, thresholds, stage).tail, stage, place.z, futile)
    above: Curve = partial(tail, 1, lag=place.lag * unit)
    below = partial(tail, -1, lag=place.lag * unit)

    if situation.history and ruling.recommendation != Recommendation.EFFICACY:
        above = at_full_level(above, model, thresholds)

    def effect(theta: float) -> float:
        """From the model's theta to the trial's own, by way of its test."""
        fall = place.stretch * theta * unit * math.sqrt(place.size)
        return theta_where(plan.comparison, situation.statistic, z - fall)

    se = 1 / (unit * math.sqrt(place.size))
    return Ordering(above, below, place.z * se, se, effect=effect)


@revised
def at_full_level(above: Curve, model: NormalModel, thresholds: Thresholds) -> Curve:
    """The upper tail of an outcome that did not reject, if the test leaves some alpha unspent.

    Tails from the test's real level up to twice alpha are moved to begin at alpha. The p-value and
    the lower limit are then more cautious, and agree with the decision.
    """
    alpha = model.sizing.alpha
    level = _reference_outcomes(model, thresholds, model.sizing.last).power(0.0)
    if not 0 < level < alpha * (1 - 1e-6):
        return above
    top = min(2 * alpha, (1 + alpha) / 2)
    return lambda theta: float(np.interp(above(theta), [0, level, top, 1], [0, alpha, top, 1]))


@revised
def reference(situation: Situation) -> tuple[NormalModel, Thresholds]:
    """The design whose outcomes are ordered: that at the first look's size and variance."""
    plan, used = situation.plan, GlrTerms.of(situation.ruling).thresholds
    model = found_model(plan, situation.history[0].statistic, cautious=False)
    calibration = GlrConstants.of(plan).calibration
    if calibration == "given":
        return model, used
    return model, thresholds_for(plan, model, None if calibration == "monte-carlo" else used)


class Place(NamedTuple):
    """An outcome's Z in the reference design, and how the trial's own scale differs from that."""

    z: float
    size: float
    # The trial's bound over the reference design's.
    stretch: float = 1.0
    # At one unit of drift, how far the weighted Z's mean is short of the design's.
    lag: float = 0.0


def _stretched(ruling: Ruling, thresholds: Thresholds, z: float, size: float) -> Place:
    """A simulated or cautious threshold is mapped to that of the reference design."""
    terms = GlrTerms.of(ruling)
    used, planned = (x.z_c if ruling.final else x.z_b for x in (terms.thresholds, thresholds))
    mapped = used * planned > 0 and not terms.cut_short and math.isfinite(used)
    stretch = float(used / planned) if mapped else 1.0
    return Place(z / stretch, size, stretch)


@revised
def placed(situation: Situation, thresholds: Thresholds) -> Place:
    """The weighted Z, kept on the side of its threshold that the decision is on."""
    plan, ruling, looks = situation.plan, situation.ruling, situation.looks
    used = GlrTerms.of(ruling).thresholds
    at = [Standing(), *(Standing.after(plan, [look]) for look in looks)]
    now, threshold = at[-1], used.z_c if ruling.final else used.z_b
    z = float(now.weighted_z)
    if ruling.recommendation != Recommendation.EFFICACY:
        z = min(z, threshold - _JUST)
    if ruling.final and GlrTerms.of(looks[-2]).next_stage != GlrTerms.of(ruling).stage:
        # A stage was left out, so it is the look's own bound that stands for c.
        bound = at[-2].onward(ruling.bounds.efficacy, now.size, now.design_size).weighted_z
        z = float(now.weighted_z + threshold - bound)
    gains = ((b.size - a.size) * (b.design_size - a.design_size) for a, b in pairwise(at))
    lag = (now.design_size - sum(map(math.sqrt, gains))) / math.sqrt(now.design_size)
    return _stretched(ruling, thresholds, z, float(now.size))._replace(lag=float(lag))


def _place(situation: Situation) -> tuple[int, bool]:
    """The stage of the stop, and whether it is ordered among those for futility.

    Data that arrive after a stop can leave Z between the bounds. It then goes with the nearer.
    """
    if not situation.history:
        return 1, False
    ruling = situation.ruling
    low = ruling.z < (ruling.bounds.efficacy + ruling.bounds.futility) / 2
    return int(GlrTerms.of(ruling).stage), bool(low and not ruling.final)


@cached(64)
def _reference_outcomes(model: Model[Any], thresholds: Thresholds, stage: int) -> OutcomeChances:
    """Simulated trials with nearly the same variance share them."""
    return model.outcomes(thresholds, through=stage)
