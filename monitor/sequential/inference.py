"""From an ordering of a design's outcomes to a p-value, an estimate and an interval.

Let above(t) be the chance, at parameter t, of an outcome at least as favourable as the one seen,
and below(t) that of one at most as favourable. The one-sided p-value is above(0). With an error of
`level` on each side, the limits solve above(t) = level and below(t) = level. The median-unbiased
estimate solves above(t) = 1/2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from scipy.special import ndtri

from monitor.sequential.roots import Curve, probit, solve_beside_zero
from monitor.sequential.walk import Region, arrivals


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
    # A backward image leaps over outcomes that the data had ruled out, and a limit can lie there.
    leaps: bool = False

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
        inside = self.limits[0] < found < self.limits[1]
        if inside and not self.leaps and abs(rising(found)) > 1e-3:
            raise TailJump
        return found


def stagewise(earlier: Sequence[Region], information: float, z: float, level: float) -> Ordering:
    """By drift, for a trial that passed through `earlier` and then stopped at `z`.

    An outcome is more extreme if it crossed an upper bound sooner, or has a larger Z at the same
    look. The tails hold for drifts as far out as the limits at this `level`.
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
    looks = list(zip(regions, arrivals(regions, span), strict=True))

    def above(drift: float) -> float:
        return sum(float(arrival.above(region.upper, drift)) for region, arrival in looks)

    def below(drift: float) -> float:
        return sum(float(arrival.below(region.lower, drift)) for region, arrival in looks)

    return Ordering(above, below, z * se, se)
