"""The chance of efficacy at a later look: at an effect, or averaged over a posterior for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.arrays import Floats, Num
from monitor.sequential.branching import Node, Tree
from monitor.sequential.quadrature import panels
from monitor.sequential.walk import AnyLook, crossings

# A posterior's standard deviation is cut into at most this many steps.
_FINEST = 30


class Future(ABC):
    """The rest of a trial, given its data so far."""

    @abstractmethod
    def conditional_power(self, theta: Num) -> Num:
        """For an effect, or an array of them."""

    @abstractmethod
    def predictive_power(self, mean: float, variance: float) -> float:
        """Conditional power averaged over a normal posterior for the effect."""

    def _average(self, mean: float, variance: float, x: Floats, weights: Num) -> float:
        """By quadrature at `x` standard deviations from the mean."""
        weights = weights * np.exp(((x * x).min() - x * x) / 2)
        powers = self.conditional_power(mean + math.sqrt(variance) * x)
        return float(weights @ powers / weights.sum())


@dataclass(frozen=True)
class BrownianFuture(Future):
    """Regions, or the nodes of a tree, for the Z of the data still to come (see `increments`)."""

    looks: Sequence[Any]
    # The drift that one unit of the effect gives.
    unit: float = 1.0
    # The next stage's size, over the size by which its look weights it.
    stretch: float = 1.0

    def conditional_power(self, theta: Num) -> Num:
        drift = theta * self.unit
        if math.isclose(self.stretch, 1):
            return _power(self.looks, drift)
        # The next stage's mean is sqrt(stretch) times as large, which moves all later scores alike.
        lead = self.looks[0].information * (math.sqrt(self.stretch) - 1)
        return np.array(
            [_power([_moved(look, d * lead, 1.0) for look in self.looks], d) for d in drift]
        )

    def predictive_power(self, mean: float, variance: float) -> float:
        """With a drift of mean m and variance v, the score at t is m t plus a process which,
        divided by 1 + v t, is a Brownian motion in the time t / (1 + v t). So no outer integral is
        needed, unless a stage is stretched. There the trapezoid rule is within about 1e-8.
        """
        m, v = mean * self.unit, variance * self.unit**2
        if not math.isclose(self.stretch, 1):
            longest = max(self.stretch, 1) * max(look.information for look in self.looks)
            x = np.arange(-6.0, 6.0, 1 / math.sqrt(1 + v * longest))
            return self._average(mean, variance, x, 1.0)
        looks = [_moved(k, m * k.information, 1 + v * k.information) for k in self.looks]
        return float(_power(looks, 0.0))


@dataclass(frozen=True)
class SummedFuture(Future):
    """For a rule that sums its own chances, as over counts. `power` takes an array of effects."""

    power: Callable[[Floats], Floats]
    # The change in the effect over which `power` can rise.
    width: float
    # The posterior is followed for this many standard deviations, and is cut off at `limits`.
    reach: float = 9.0
    limits: tuple[float, float] = (-math.inf, math.inf)

    def conditional_power(self, theta: Num) -> Num:
        return self.power(theta)

    def predictive_power(self, mean: float, variance: float) -> float:
        sd = math.sqrt(variance)
        low, high = ((limit - mean) / sd for limit in self.limits)
        mode = min(max(0.0, low), high)
        low, high = max(low, mode - self.reach), min(high, mode + self.reach)
        x, weights = panels(low, high, min(1, max(self.width / sd, 1 / _FINEST)))
        return self._average(mean, variance, x, weights)


def _power(looks: Sequence[Any], drift: Num) -> Num:
    if isinstance(looks[0], Node):
        return Tree.of(looks, drift).power(drift)
    return np.clip(crossings(looks, drift)[0].sum(axis=0), 0, 1)


def _moved(look: AnyLook, score: float, spread: float) -> AnyLook:
    """The look for a score that is less by `score`, and then divided by `spread`."""
    centre = score / math.sqrt(look.information)
    return look.rescaled(look.information / spread, lambda z: (z - centre) / math.sqrt(spread))
