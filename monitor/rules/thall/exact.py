"""The exact binomial performance of a two-arm, two-stage design, and bounds that keep its alpha.

The score test's Z moves in steps, so bounds from the normal model can exceed alpha: 5.6% for 5% in
the paper's own design. Holding the level by enumeration is our extension.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.arrays import Floats
from monitor.endpoints.scale import Scale
from monitor.revision import revised
from monitor.rules.base import counting
from monitor.rules.base.plan import Plan
from monitor.rules.thall.search import TwoStageBounds, last_bound
from monitor.spec import Comparison

# How far the futility bound may fall, to win back the power that a raised last bound costs.
_EASINGS = 0.0, 0.1, 0.2, 0.3


class _Counts:
    """Every outcome of a trial whose two looks have these sizes, at the planned allocation."""

    def __init__(self, comparison: Comparison, first: float, last: float) -> None:
        self._comparison = comparison
        self._sizes = [Scale(comparison).arm_sizes(int(size)) for size in (first, last)]
        self._z = [counting.z_table(comparison, sizes) for sizes in self._sizes]

    def _at_the_end(self, futility: float, rates: Sequence[float]) -> Floats:
        going_on = counting.chance_table(self._sizes[0], rates) * (self._z[0] > futility)
        return counting.carried(going_on, self._sizes[1], rates)

    def performance(self, bounds: TwoStageBounds, rates: Sequence[float]) -> tuple[float, float]:
        chances = self._at_the_end(bounds.y1, rates)
        size = bounds.n1 + chances.sum() * (bounds.n - bounds.n1)
        return float(chances[self._z[1] >= bounds.y2].sum()), float(size)

    def levelled(self, bounds: TwoStageBounds) -> TwoStageBounds:
        nulls, alpha = counting.null_rates(self._comparison), self._comparison.design.alpha
        chances = np.array([self._at_the_end(bounds.y1, rates).ravel() for rates in nulls])
        y2 = counting.least_bound(self._z[1].ravel(), chances, alpha, bounds.y2)
        return replace(bounds, y2=y2)


def exact_performance(plan: Plan, control: float, treated: float) -> tuple[float, float]:
    """The chance of rejecting, and the expected number of subjects, at these event rates."""
    first, last = plan.looks
    sizes = int(first.information), int(last.information)
    bounds = TwoStageBounds(*sizes, first.bounds.futility, last.bounds.efficacy)
    return _Counts(plan.comparison, *sizes).performance(bounds, (control, treated))


@revised
def exact_last_bound(comparison: Comparison, normal: TwoStageBounds) -> float:
    """The normal model's last bound, raised as far as the exact type I error needs."""
    if normal.n > counting.MOST_ENUMERATED:
        return normal.y2
    return _Counts(comparison, normal.n1, normal.n).levelled(normal).y2


@revised
def exact_design(comparison: Comparison, normal: TwoStageBounds) -> TwoStageBounds:
    """The normal model's design, eased and then enlarged until it has both exact error rates."""
    design, endpoint, n = comparison.design, comparison.endpoint, normal.n
    assert endpoint.control_rate and endpoint.alternative is not None and design.power
    rates = endpoint.control_rate, endpoint.control_rate + endpoint.alternative
    while n <= counting.MOST_ENUMERATED:
        n1 = int(Scale(comparison).round_up(math.floor(normal.n1 * n / normal.n)))
        counts = _Counts(comparison, n1, n)
        for y1 in (normal.y1 - easing for easing in _EASINGS):
            found = counts.levelled(TwoStageBounds(n1, n, y1, last_bound(n1, y1, n, design.alpha)))
            if counts.performance(found, rates)[0] >= design.power:
                return found
        n = int(Scale(comparison).round_up(1.01 * n))
    return normal
