"""What can be said at a look of an adaptive GLR test, by integrating over its sizing rule."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import cached
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Ruling
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.model import Model, OutcomeChances, Start
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import best_model, normal_model
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.thresholds import Thresholds
from monitor.sequential.inference import Ordering


def observed_model(plan: Plan, ruling: Ruling) -> NormalModel:
    """The normal model with information per unit as a look found it."""
    per_unit = float(ruling.statistic.fisher / ruling.information)
    return replace(normal_model(plan), fisher_per_unit=per_unit)


def start_after(ruling: Ruling) -> Start:
    terms, groups = GlrTerms.of(ruling), ruling.statistic.groups
    return Start(
        following=int(terms.next_stage),
        target=float(ruling.next_information),
        stage=int(terms.stage),
        information=float(ruling.information),
        z=float(ruling.z),
        events=int(groups[0].events) if groups else 0,
    )


def outcomes_after(plan: Plan, ruling: Ruling) -> OutcomeChances:
    """The rest of a trial that goes on from this look."""
    model = best_model(plan)
    if isinstance(model, NormalModel) or not ruling.statistic.groups:
        model = observed_model(plan, ruling)
    return model.outcomes(GlrTerms.of(ruling).thresholds, start_after(ruling))


def ordering(situation: Situation) -> Ordering:
    """By `OutcomeChances.tail`. The paper gives no inference, so this is our own."""
    plan, ruling, statistic = situation.plan, situation.ruling, situation.statistic
    model, normal, size = best_model(plan), normal_model(plan), float(ruling.information)
    if not situation.history:  # nothing has been adapted, so the actual size serves
        sizing = replace(model.sizing, first=size)
        model = replace(normal if size > MOST_SUBJECTS else model, sizing=sizing)
    elif GlrTerms.of(ruling).cut_short:
        raise Undefined(Notice("glr_cut_short"))
    (stage, futile), thresholds = _place(situation), GlrConstants.of(plan).thresholds
    size = plan.max_information if stage == model.sizing.last else size
    z, se = float(ruling.z), 1 / math.sqrt(normal.fisher_per_unit * size)
    if isinstance(model, BinomialModel):
        # Both tails hold the outcome seen, as in Clopper and Pearson's interval.
        tail = partial(model.outcomes(thresholds, through=stage).tail, stage, z, futile)
        guess, limits = float(statistic.theta), statistic.theta_range
        return Ordering(partial(tail, 1), partial(tail, -1), guess, se, limits, median="midpoint")

    # A bound that is simulated, or raised for a short last stage, is mapped to the plan's.
    used, planned = ruling.bounds.efficacy, thresholds.z_c if ruling.final else thresholds.z_b
    stretch = used / planned if used * planned > 0 and not GlrTerms.of(ruling).cut_short else 1.0
    z /= float(stretch)

    def effect(theta: float) -> float:
        """From the model's theta to the trial's own, by way of its likelihood."""
        return statistic.theta_at(stretch * (z - theta / se), likelihood=True)

    tail = partial(_reference_outcomes(model, thresholds, stage).tail, stage, z, futile)
    return Ordering(partial(tail, 1), partial(tail, -1), z * se, se, effect=effect)


def _place(situation: Situation) -> tuple[int, bool]:
    """The stage of the stop, and whether it is ordered among those for futility.

    Data that arrive after a stop can leave Z between the bounds. It then goes with the nearer.
    """
    if not situation.history:
        return 1, False
    ruling = situation.ruling
    low = ruling.z < (ruling.bounds.efficacy + ruling.bounds.futility) / 2
    return int(GlrTerms.of(ruling).stage), bool(low and not ruling.final)


@cached(8)
def _reference_outcomes(model: Model[Any], thresholds: Thresholds, stage: int) -> OutcomeChances:
    """They depend on the plan alone, so simulated trials share them."""
    return model.outcomes(thresholds, through=stage)
