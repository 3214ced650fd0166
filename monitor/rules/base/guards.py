"""When inference has no valid value. Every method's inference passes through here.

The methods do not all apply the same guards. Each one's choices are named at the end of this file.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from scipy.special import ndtr

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.ruling import Recommendation, ever, stops
from monitor.sequential.inference import Estimate, Ordering, TailJump
from monitor.sequential.two_stage_binomial import SLACK
from monitor.spec.designs import Design

if TYPE_CHECKING:
    from monitor.rules.base.rule import Situation

_SUCCESSES = Recommendation.EFFICACY, Recommendation.HARM
_FAILURES = Recommendation.FUTILITY, Recommendation.NOT_SIGNIFICANT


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


@dataclass(frozen=True, kw_only=True)
class Guards:
    """Each field is a case that gives no value. One that is None or False is let through."""

    # The trial went on past a binding futility stop, or past a rejection.
    futility_overruled: Notice
    efficacy_overruled: Notice | None = None
    # The trial stops, by the board's choice, with Z between the bounds.
    between_bounds: bool = False
    # Information has not grown at this look.
    no_gain: bool = True
    # The p-value is at most alpha though the trial failed, or above it though the trial rejected.
    # For each, alpha is first raised by its slack, a share that allows for rounding.
    significant_failure: Notice
    insignificant_success: Notice | None
    failure_slack: float = 0.0
    success_slack: float = 0.0
    # The same, of the order that counts non-binding futility stops, whose p-value is not reported.
    either_order_contradicts: bool = False
    # An effect does not fix the drift from one stage to the next.
    no_effect_scale: bool = True
    # Binding futility has left the efficacy bound too low for a repeated interval.
    lowered_bound: bool = True

    def interval_bound(self, situation: "Situation", binds: bool) -> float:
        """The bound that a repeated interval inverts."""
        design, bound = situation.plan.comparison.design, float(situation.ruling.bounds.efficacy)
        if math.isinf(bound):
            raise Undefined(Notice("no_alpha_no_interval"))
        if self.lowered_bound and binds and far_below_nominal(design, bound):
            raise Undefined(Notice("bound_too_low_for_interval"))
        return bound

    def require_ordered(self, situation: "Situation", binds: bool) -> None:
        """The outcome must have a place among those that the design can produce."""
        history, ruling = situation.history, situation.ruling
        if self.between_bounds and not stops(ruling.recommendation):
            raise Undefined(Notice("between_bounds"))
        if self.efficacy_overruled and ever(history, *_SUCCESSES):
            raise Undefined(self.efficacy_overruled)
        if binds and ever(history, Recommendation.FUTILITY):
            raise Undefined(self.futility_overruled)
        if self.no_gain and has_stalled(history, ruling.information):
            raise Undefined(Notice("no_gain_no_order"))

    def estimate(
        self, situation: "Situation", ordering: Ordering, with_futility: Ordering | None
    ) -> Estimate:
        """Ignoring non-binding futility stops is cautious for the p-value and lower limit alone.

        So the estimate and the upper limit come from the order `with_futility`, if there is one.
        """
        p_value = self._p_value(situation, ordering)
        if self.no_effect_scale and not has_effect_scale(situation):
            raise Undefined(Notice("no_effect_scale_but_p", p_value=p_value))
        level = situation.plan.comparison.design.side_alpha
        try:
            median, lower, upper = ordering.invert(level)
            if with_futility is not None:
                if self.either_order_contradicts:
                    self._p_value(situation, with_futility)
                median, _, upper = with_futility.invert(level)
        except TailJump:
            raise Undefined(Notice("stages_conflict")) from None
        return Estimate(p_value, median, lower, upper)

    def _p_value(self, situation: "Situation", ordering: Ordering) -> float:
        """It must agree with the decision."""
        design, decision = situation.plan.comparison.design, situation.ruling.recommendation
        p_value = ordering.p_value(design.sides)
        if decision in _FAILURES and p_value <= design.alpha * (1 + self.failure_slack):
            raise Undefined(self.significant_failure)
        too_large = p_value > design.alpha * (1 + self.success_slack)
        if decision in _SUCCESSES and too_large and self.insignificant_success:
            raise Undefined(self.insignificant_success)
        return p_value


DEFAULT = Guards(
    futility_overruled=Notice("futility_overruled"),
    significant_failure=Notice("order_contradicts_bound"),
    insignificant_success=Notice("stages_conflict"),
    success_slack=1e-6,
)
GROUP_SEQUENTIAL = replace(
    DEFAULT,
    significant_failure=Notice("order_contradicts_stop"),
    insignificant_success=None,
    no_effect_scale=False,
)
THALL = replace(
    GROUP_SEQUENTIAL, insignificant_success=Notice("between_given_and_level_bound"), success_slack=0
)
BRANCHING = replace(DEFAULT, efficacy_overruled=Notice("efficacy_overruled"), between_bounds=True)
# A stage of new subjects has a Z of its own, even where information has not grown.
OWN_STAGES = replace(DEFAULT, no_gain=False)
WEIGHTED = replace(OWN_STAGES, either_order_contradicts=True, lowered_bound=False)
SIMON = replace(
    DEFAULT,
    significant_failure=Notice("counts_not_exact_test"),
    insignificant_success=Notice("counts_not_exact_test"),
    failure_slack=SLACK,
    success_slack=SLACK,
)
# A last stage with no gain is one that was cut short, which the method refuses in its own words.
GLR = Guards(
    futility_overruled=Notice("glr_stop_overruled"),
    efficacy_overruled=Notice("glr_stop_overruled"),
    significant_failure=Notice("glr_p_value_contradicts"),
    insignificant_success=Notice("glr_p_value_contradicts"),
    no_gain=False,
    no_effect_scale=False,
)
