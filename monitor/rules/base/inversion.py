"""An adaptive test as a function of the effect, so that limits are true to its own decision."""

import math
from collections.abc import Callable
from functools import partial

from scipy.special import ndtri

from monitor.endpoints.reported import Unscaled
from monitor.endpoints.statistic import Statistic
from monitor.notice import Notice
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation
from monitor.sequential.backward_images import Segment, upper_tail
from monitor.sequential.inference import Ordering
from monitor.sequential.roots import Curve, solve_beside_zero

# No tail probability is left this many standard deviations out.
_FAR = 40.0


def z_at(statistic: Statistic, theta: float) -> float:
    """`Statistic.z_at`, kept finite at the ends of a rate's range, and exact at 0."""
    z = float(statistic.z)
    if theta == 0:
        return z
    return min(max(float(statistic.z_at(theta)), min(z, 0) - _FAR), max(z, 0) + _FAR)


def drift_at(statistic: Statistic, theta: float, information: float) -> float:
    """The drift that theta stands for, if the statistic has this much information."""
    return (float(statistic.z) - z_at(statistic, theta)) / math.sqrt(information)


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
    return solve_beside_zero(rising, float(statistic.z) * se, se, se, statistic.theta_range)


def ordering_by_effect(statistic: Statistic, tail: Callable[[int, float], float]) -> Ordering:
    """From the chance, at each theta, of an outcome as good (side 1) or as bad (-1)."""
    se = 1 / math.sqrt(statistic.fisher)
    guess = math.nan if isinstance(statistic, Unscaled) else float(statistic.z) * se
    return Ordering(partial(tail, 1), partial(tail, -1), guess, se, statistic.theta_range)


def by_backward_images(
    statistic: Statistic, segments: list[Segment], drifts: Callable[[float], list[float]]
) -> Ordering:
    """`drifts` gives each segment's drift at a theta."""
    seen = {1: segments, -1: [segment.mirrored() for segment in segments]}
    return ordering_by_effect(
        statistic, lambda side, theta: upper_tail(seen[side], [side * d for d in drifts(theta)])
    )
