"""When inference has no valid value. Every method's inference passes through these same guards."""

import math
from typing import TYPE_CHECKING

from scipy.special import ndtr, ndtri

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.ruling import Bounds, History, Recommendation, Ruling, ever
from monitor.sequential.inference import Estimate, Ordering, TailJump
from monitor.sequential.two_stage_binomial import SLACK
from monitor.spec.designs import Design

if TYPE_CHECKING:
    from monitor.rules.base.rule import Situation

REJECTIONS = Recommendation.EFFICACY, Recommendation.HARM
_FAILURES = Recommendation.FUTILITY, Recommendation.NOT_SIGNIFICANT
# The share of alpha by which integration can put a p-value above it when Z is on its bound.
_INTEGRATION_ERROR = 1e-6


def far_below_nominal(design: Design, bound: float) -> bool:
    """Whether binding futility has left a bound that a fixed trial at twice alpha would exceed."""
    return bool(ndtr(-bound) > 2 * design.side_alpha)


def has_effect_scale(situation: "Situation") -> bool:
    """Whether an effect fixes the law of every stage so far."""
    return situation.plan.scale.drift_gives_effect or not situation.history


def require_effect_scale(situation: "Situation") -> None:
    if not has_effect_scale(situation):
        raise Undefined(Notice("no_effect_scale"))


def require_later_look(situation: "Situation") -> None:
    if situation.ruling.final:
        raise Undefined(Notice("no_later_look"))


def require_alpha_spent(situation: "Situation") -> None:
    """For a repeated p-value."""
    if math.isinf(situation.ruling.bounds.efficacy):
        raise Undefined(Notice("no_alpha_no_p"))


def interval_bound(situation: "Situation", binds: bool) -> float:
    """The bound that a repeated interval inverts."""
    bound = float(situation.ruling.bounds.efficacy)
    if math.isinf(bound):
        raise Undefined(Notice("no_alpha_no_interval"))
    if binds and is_too_low(situation.plan.comparison.design, bound):
        raise Undefined(Notice("bound_too_low_for_interval"))
    return bound


@revised
def is_too_low(design: Design, bound: float) -> bool:
    return far_below_nominal(design, bound)


@revised
def require_no_narrower(situation: "Situation", lower: float, upper: float) -> None:
    """An interval that allows for the design cannot be surer than the one that ignores it."""
    design, statistic = situation.plan.comparison.design, situation.statistic
    z = -float(ndtri(design.side_alpha))
    lowered = situation.ruling.bounds.efficacy < z * (1 - _INTEGRATION_ERROR)
    if lowered and upper - lower < statistic.theta_at(-z) - statistic.theta_at(z):
        raise Undefined(Notice("bound_too_low_for_interval"))


def require_ordered(situation: "Situation", binds: bool) -> None:
    """The outcome must have a place among those that the design can produce."""
    history = situation.history
    require_no_earlier_rejection(situation)
    if binds and ever(history, Recommendation.FUTILITY):
        raise Undefined(Notice("futility_overruled"))
    # The order needs Z's correlation with the looks that had bounds. A stage of new subjects has a
    # Z of its own, whatever the information.
    correlated = situation.observation.stage is None and any(x.bounds != Bounds() for x in history)
    if correlated and has_stalled(history, situation.ruling.information):
        raise Undefined(Notice("no_gain_no_order"))


@revised
def require_no_earlier_rejection(situation: "Situation") -> None:
    """The order ends at the first crossing, so a live trial reports the inference at that look."""
    if ever(situation.history, *REJECTIONS):
        raise Undefined(Notice("efficacy_overruled"))


@revised
def would_have_stopped(history: History, look: Ruling | None) -> bool:
    """Whether the non-binding futility bound of a look, or of one not taken, counts as a stop.

    None does once the board has overruled one. Such stops rank below every trial that went on, so
    they would hold the estimate up at their bound, however badly the trial went afterwards.
    """
    return not ever(history, Recommendation.FUTILITY)


def estimate(
    situation: "Situation", ordering: Ordering, with_futility: Ordering | None
) -> Estimate:
    """Ignoring non-binding futility stops is cautious for the p-value and lower limit alone.

    So the estimate and the upper limit come from the order `with_futility`, if there is one.
    """
    design, decision = situation.plan.comparison.design, situation.ruling.recommendation
    p_value = ordering.p_value(design.sides)
    if decision in _FAILURES and p_value <= design.alpha * (1 + SLACK):
        raise Undefined(Notice("order_contradicts_bound"))
    if decision in REJECTIONS and p_value > design.alpha * (1 + _INTEGRATION_ERROR):
        raise Undefined(Notice("order_contradicts_rejection"))
    if not order_gives_effect(situation):
        return Estimate(p_value, math.nan, math.nan, math.nan)
    try:
        median, lower, upper = ordering.invert(design.side_alpha)
        if with_futility is not None:
            median, _, upper = with_futility.invert(design.side_alpha)
    except TailJump:
        raise Undefined(Notice("stages_conflict")) from None
    return Estimate(p_value, median, lower, upper)


@revised
def order_gives_effect(situation: "Situation") -> bool:
    """The p-value needs only the null hypothesis. An estimate needs the drift at each effect."""
    return has_effect_scale(situation)
