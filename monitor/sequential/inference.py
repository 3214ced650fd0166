"""From an ordering of a design's outcomes to a p-value, an estimate and an interval.

Let above(t) be the chance, at parameter t, of an outcome at least as favourable as the one seen,
and below(t) that of one at most as favourable. The one-sided p-value is above(0). With an error of
`level` on each side, the limits solve above(t) = level and below(t) = level. The median-unbiased
estimate solves above(t) = 1/2.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num
from monitor.sequential.roots import Curve, probit, solve, solve_beside_zero
from monitor.sequential.walk import Region, arrivals, crossings, increments


@dataclass(frozen=True)
class Estimate:
    """The p-value of an ordering of outcomes, and its median-unbiased estimate and interval."""

    p_value: float
    median: float
    lower: float
    upper: float


class TailJump(ArithmeticError):
    """A tail passes the chance that is sought without taking it, as where chances underflow."""


@dataclass(frozen=True)
class Ordering:
    """The two tails at the outcome seen, as functions of a parameter."""

    above: Curve
    below: Curve
    # A rough estimate of the parameter, or NaN if it has no scale, and its standard error.
    guess: float
    se: float
    limits: tuple[float, float] = (-math.inf, math.inf)
    # From the parameter to the effect that is reported.
    effect: Curve = float
    # With counts, both tails hold the outcome seen, and each has its own median. "midpoint" is
    # halfway between the two, and "mid-p" is where the tails are equal.
    median: Literal["upper-tail", "midpoint", "mid-p"] = "upper-tail"

    def p_value(self, sides: int) -> float:
        above = self.above(0.0)
        return min(above if sides == 1 else 2 * min(above, self.below(0.0)), 1.0)

    def invert(self, level: float) -> tuple[float, float, float]:
        """The estimate, and the lower and the upper limit."""
        if math.isnan(self.guess):
            return math.nan, math.nan, math.nan
        if self.median == "mid-p":
            median = self._root(lambda t: self.above(t) - self.below(t), self.guess)
        elif self.median == "midpoint":
            median = (self._where(0.5, 1) + self._where(0.5, -1)) / 2
        else:
            median = self._where(0.5, 1)
        # Each limit is solved in its own small tail, so a level of 1e-20 loses nothing.
        lower, upper = self._where(level, 1), self._where(level, -1)
        return self.effect(median), self.effect(lower), self.effect(upper)

    def _where(self, chance: float, side: int) -> float:
        """The parameter at which the tail above (side 1) or below (-1) is `chance`."""
        tail, quantile = self.above if side == 1 else self.below, float(ndtri(chance))
        start = self.guess + side * quantile * self.se
        return self._root(lambda t: side * (probit(tail(t)) - quantile), start)

    def _root(self, rising: Curve, start: float) -> float:
        found = solve_beside_zero(rising, start, self.se / 8, self.se, self.limits)
        if self.limits[0] < found < self.limits[1] and abs(rising(found)) > 1e-3:
            raise TailJump
        return found


def invert(
    tail: Callable[[float], float], chance: float, estimate: float, se: float, sign: int = 1
) -> float:
    """The parameter at which a tail probability that rises (sign 1) or falls (-1) is `chance`."""
    quantile = float(ndtri(chance))

    def excess(parameter: float) -> float:
        return sign * (probit(tail(parameter)) - quantile)

    return solve(excess, estimate + sign * quantile * se, se / 8, tolerance=1e-10 * se)


def stagewise(
    earlier: Sequence[Region], information: float, z: float, level: float, sides: int
) -> Estimate:
    """Inference on the drift for a trial that passed through `earlier` and then stopped at `z`.

    An outcome is more extreme if it crossed an upper bound sooner, or has a larger Z at the same
    look. `level` is the error on each side of the interval.
    """
    regions = [*earlier, Region(information, z, z)]
    se = 1 / math.sqrt(information)
    # The answers lie between the drifts that the last Z and the earlier bounds suggest.
    suggested = [(0.0, se)] + [
        (bound / math.sqrt(region.information), 1 / math.sqrt(region.information))
        for region in regions
        for bound in (region.lower, region.upper)
        if math.isfinite(bound)
    ]
    reach = 1 - float(ndtri(level))
    span = min(d - reach * s for d, s in suggested), max(d + reach * s for d, s in suggested)
    paths = list(zip(regions, arrivals(regions, span), strict=True))

    def above(drift: float) -> float:
        return sum(float(arrival.above(region.upper, drift)) for region, arrival in paths)

    def below(drift: float) -> float:
        return sum(float(arrival.below(region.lower, drift)) for region, arrival in paths)

    p_value = above(0.0) if sides == 1 else 2 * min(above(0.0), below(0.0))
    # Each limit is solved in its own small tail, so a level of 1e-20 loses nothing.
    limits = invert(above, level, z * se, se), invert(below, level, z * se, se, -1)
    return Estimate(min(p_value, 1.0), invert(above, 0.5, z * se, se), *limits)


def conditional_power(z: float, information: float, later: Sequence[Region], drift: Num) -> Num:
    """The chance of leaving one of the later looks above, given this Z."""
    return np.clip(crossings(increments(z, information, later), drift)[0].sum(axis=0), 0, 1)


def predictive_power(
    z: float, information: float, later: Sequence[Region], mean: float, variance: float
) -> float:
    """Conditional power averaged over a normal drift.

    The increment X(t) is then mean * t plus a process that, divided by 1 + variance * t, is a
    Brownian motion in the time t / (1 + variance * t). So no outer integral is needed.
    """

    def averaged(region: Region) -> Region:
        stretch = 1 + variance * region.information
        centre = mean * math.sqrt(region.information)
        return region.rescaled(
            region.information / stretch, lambda b: (b - centre) / math.sqrt(stretch)
        )

    regions = [averaged(region) for region in increments(z, information, later)]
    return float(np.clip(crossings(regions, 0.0)[0].sum(), 0, 1))
