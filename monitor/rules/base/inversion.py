"""Confidence limits and estimates from an adaptive test, true to the test's own decision."""

import math
from collections.abc import Callable

from scipy.special import ndtri

from monitor.endpoints.external.reported import Unscaled
from monitor.endpoints.statistic import Statistic
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation
from monitor.sequential.backward_images import Leg, upper_tail
from monitor.sequential.inference import Estimate
from monitor.sequential.roots import probit, solve

Curve = Callable[[float], float]

# No tail probability is left this many standard deviations out.
_FAR = 40.0


def z_at(statistic: Statistic, theta: float) -> float:
    """`Statistic.z_at`, kept finite at the ends of a rate's range, and exact at 0."""
    z = float(statistic.z)
    if theta == 0:
        return z
    return min(max(float(statistic.z_at(theta)), min(z, 0) - _FAR), max(z, 0) + _FAR)


def has_effect_scale(situation: Situation) -> bool:
    """Whether an effect fixes the law of every stage so far."""
    return situation.plan.scale.drift_gives_effect or not situation.history


def require_effect_scale(situation: Situation) -> None:
    if not has_effect_scale(situation):
        raise Undefined(Notice("no_effect_scale"))


def ordinary_test_warnings(situation: Situation) -> list[Notice]:
    """A test at a conditional error can reject although all the data together do not."""
    z, choice = float(situation.statistic.z), situation.ruling.recommendation
    side = {Recommendation.EFFICACY: 1, Recommendation.HARM: -1}.get(Recommendation(int(choice)))
    if side is None or side * z >= -ndtri(situation.plan.comparison.design.side_alpha):
        return []
    if side * z < 0:
        return [Notice("ordinary_test_opposed", z=z)]
    return [Notice("ordinary_test_not_significant", z=z)]


def effect_where(rising: Curve, statistic: Statistic) -> float:
    """The theta at which `rising` is 0, on the side of 0 that its value there points to."""
    if isinstance(statistic, Unscaled):
        return math.nan
    se = 1 / math.sqrt(statistic.fisher)
    least, most = statistic.theta_range
    reach = 1e9 * se
    low, high = (0.0, min(most, reach)) if rising(0.0) < 0 else (max(least, -reach), 0.0)
    found = solve(rising, float(statistic.z) * se, se, low=low, high=high, tolerance=1e-11 * se)
    return least if found <= -reach else most if found >= reach else found


def estimate_from_tails(situation: Situation, above: Curve, below: Curve) -> Estimate:
    """Inference from the chances, at each theta, of an outcome more and less extreme."""
    design = situation.plan.comparison.design
    p_value = above(0.0) if design.sides == 1 else min(2 * above(0.0), 2 * below(0.0), 1.0)
    failures = Recommendation.FUTILITY, Recommendation.NOT_SIGNIFICANT
    if p_value <= design.alpha and situation.ruling.recommendation in failures:
        raise Undefined(Notice("order_contradicts_bound"))
    successes = Recommendation.EFFICACY, Recommendation.HARM
    if p_value > design.alpha * (1 + 1e-6) and situation.ruling.recommendation in successes:
        raise Undefined(Notice("stages_conflict"))
    if not has_effect_scale(situation):
        raise Undefined(Notice("no_effect_scale_but_p", p_value=p_value))

    def where(tail: Curve, chance: float, sign: int) -> float:
        def excess(theta: float) -> float:
            return sign * (probit(tail(theta)) - ndtri(chance))

        found = effect_where(excess, situation.statistic)
        least, most = situation.statistic.theta_range
        if least < found < most and abs(excess(found)) > 1e-3:  # a jump, where a chance underflows
            raise Undefined(Notice("stages_conflict"))
        return found

    level = design.side_alpha
    return Estimate(p_value, where(above, 0.5, 1), where(above, level, 1), where(below, level, -1))


def estimate_from_legs(
    situation: Situation, legs: list[Leg], drifts: Callable[[float], list[float]]
) -> Estimate:
    """Inference by backward images. `drifts` gives each leg's drift at a theta."""
    mirror = [leg.mirrored() for leg in legs]
    return estimate_from_tails(
        situation,
        lambda theta: upper_tail(legs, drifts(theta)),
        lambda theta: upper_tail(mirror, [-drift for drift in drifts(theta)]),
    )
