"""The law of a test's Z under an effect: what sizes and power are worked out from.

A score test divides by the standard error under the null, s0, while the estimate varies with the
one under the effect, s1. So Z has standard deviation `spread` = s1 / s0, and Z / spread is the
usual Brownian motion, whose mean is `drift` sqrt(information). Any design's chances are then the
usual ones with each bound divided by the spread. With one look this is the formula of Farrington
and Manning (1990), n = (z_alpha s0 + z_beta s1)^2 / theta^2, with s0 and s1 those of one subject.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Floats, Num

# For a bound, the chance that a look's Z is above it.
Tail: TypeAlias = Callable[[float], float]
# The same for a look that is still to come, given the data so far, at each of some thetas.
ComingTail: TypeAlias = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class Law:
    # E[Z] / SD[Z] from one unit of information, and SD[Z].
    drift: Num
    spread: Num = 1.0

    def drift_at(self, information: float) -> float:
        return float(self.drift) * math.sqrt(information)

    def above(self, bound: Num, information: Num) -> Num:
        """The chance that Z is above the bound, at a single look."""
        return ndtr(self.drift * np.sqrt(information) - bound / self.spread)

    def fixed_size(self, side_alpha: float, power: float) -> Num:
        """Of the fixed-sample test, before rounding."""
        return ((ndtri(power) - ndtri(side_alpha) / self.spread) / self.drift) ** 2


@dataclass(frozen=True)
class Outlook:
    """Given a look's data, the law of a later score, Z sqrt(information).

    It is `carry` times the score so far, plus a Brownian motion that gains `mean` in a unit of
    information, with standard deviation `spread`. `carry` is the test's standard error now over
    the one that it will use then, for one subject.
    """

    mean: Num
    spread: Num = 1.0
    carry: Num = 1.0


def level_at(side_alpha: float, spread: float) -> float:
    """The level of the fixed-sample test, were its bound applied to Z / spread."""
    return side_alpha if spread == 1 else float(ndtr(ndtri(side_alpha) / spread))
