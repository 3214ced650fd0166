"""The two-stage design of least average size (Bartroff and Lai, 3.1), under the normal model."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

from scipy.special import ndtr, ndtri

from monitor.rules.base.plan import fixed_drift
from monitor.sequential.roots import solve
from monitor.sequential.walk import Arrival, Region


@dataclass(frozen=True)
class TwoStageBounds:
    n1: int
    n: int
    y1: float
    y2: float


def last_bound(n1: float, y1: float, n: float, level: float) -> float:
    """The y2 that gives this type I error."""
    return Arrival(n1).onward(Region(n1, lower=y1), n).upper_bound(math.log(level))


def at_sizes(n1: int, n: int, drift: float, alpha: float, power: float) -> TwoStageBounds | None:
    """The highest y1 that leaves the power, if any does. `drift` is E[Z] from one subject."""

    def shortfall(y1: float) -> float:
        passed = Arrival(n1, (0.0, drift)).onward(Region(n1, lower=y1), n)
        return power - float(passed.above(passed.upper_bound(math.log(alpha)), drift))

    # A higher stop would by itself lose too much power, or leave too little alpha.
    high = min(drift * math.sqrt(n1) - ndtri(power), -ndtri(alpha) - 1e-6)
    if high <= -6 or shortfall(-6.0) > 0:
        return None
    y1 = solve(shortfall, high - 0.3, 0.1, low=-6.0, high=high)
    return TwoStageBounds(n1, n, y1, last_bound(n1, y1, n, alpha))


def average_size(bounds: TwoStageBounds, drift: float) -> float:
    goes_on = ndtr(-bounds.y1) + ndtr(drift * math.sqrt(bounds.n1) - bounds.y1)
    return float(bounds.n1 + (bounds.n - bounds.n1) * goes_on / 2)


def optimal(drift: float, alpha: float, power: float, block: int) -> TwoStageBounds:
    """A pattern search over whole blocks, in which the average size has a single valley."""

    @cache
    def design(first: int, total: int) -> TwoStageBounds | None:
        fits = 0 < first < total
        return at_sizes(first * block, total * block, drift, alpha, power) if fits else None

    def cost(blocks: tuple[int, int]) -> float:
        bounds = design(*blocks)
        return math.inf if bounds is None else average_size(bounds, drift)

    fixed = (fixed_drift(alpha, power) / drift) ** 2 / block
    best, step = (math.ceil(0.45 * fixed), math.ceil(1.1 * fixed) + 1), math.ceil(fixed / 20)
    while step:
        # The valley runs at a slant, which the moves of two steps can follow.
        moves = product((0, -1, 1, -2, 2), repeat=2)
        nearby = min(((best[0] + a * step, best[1] + b * step) for a, b in moves), key=cost)
        best, step = (
            (nearby, step) if cost(nearby) < cost(best) * (1 - 1e-10) else (best, step // 2)
        )
    found = design(*best)
    assert found is not None, "the starting size exceeds that of the fixed-sample test"
    return found
