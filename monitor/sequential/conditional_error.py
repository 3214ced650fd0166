"""Two-stage tests defined by a conditional error function A (Lai's lecture, part 4).

The trial goes on if h < z < k at the first stage, and then rejects if the second stage's own Z
reaches the upper A(z) quantile. Its level is 1 - Phi(k) + the integral of A(z) phi(z) from h to k.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.special import ndtr

from monitor.arrays import Floats, Num
from monitor.sequential.quadrature import panels
from monitor.sequential.roots import solve

_CELLS, _HALVINGS = 50, 12


@dataclass(frozen=True, kw_only=True)
class ErrorFunction(ABC):
    futility: float
    # The one number that is solved for to reach the level.
    constant: float = math.nan
    # The normal quantile of the conditional power that sizes the second stage.
    z_power: float
    # The largest total size, over the first stage's.
    cap: float = math.inf

    @property
    @abstractmethod
    def efficacy(self) -> float:
        """k: the first-stage Z that rejects at once."""

    @abstractmethod
    def critical(self, z: Num) -> Num:
        """The upper A(z) quantile: what the second stage's own Z must reach."""

    @abstractmethod
    def wanted(self, z: Num) -> Num:
        """The total size over the first stage's, before the cap."""

    def growth(self, z: Num) -> Num:
        return np.minimum(self.wanted(z), self.cap)

    def inside(self, z: Num) -> Num:
        """The nearest Z at which the trial goes on, which serves when a stop is overruled."""
        return np.clip(z, self.futility, self.efficacy)

    def continuing(self, mean: float, spread: float = 1.0) -> tuple[Floats, Floats]:
        """Nodes between h and k, and their chances if the first Z has this mean and SD."""
        low, high = self.futility, max(self.futility, self.efficacy)
        corner = solve(lambda z: self.cap - self.wanted(z), low, 0.1, low=low, high=high)
        unit, widths = panels(0.0, 1.0, 0.02)
        # Squaring the unit nodes removes the square root that `critical` has at k.
        pieces = [
            (b - (b - a) * unit**2, (b - a) * 2 * unit * widths)
            for a, b in pairwise([low, corner, high])
        ]
        nodes, weights = np.concatenate(pieces, axis=1)
        heights = np.exp(-0.5 * ((nodes - mean) / spread) ** 2) / (spread * math.sqrt(math.tau))
        return nodes, weights * heights

    def performance(self, mean: float, spread: float = 1.0) -> tuple[float, float]:
        """The chance of rejecting, and the expected size over the first stage's."""
        nodes, chances = self.continuing(mean, spread)
        more = np.maximum(self.growth(nodes) - 1, 0)
        later = chances @ ndtr((mean * np.sqrt(more) - self.critical(nodes)) / spread)
        return float(ndtr((mean - self.efficacy) / spread) + later), float(1 + chances @ more)

    def performance_given(
        self, first: Callable[[float], float], second: Callable[[float, float], float]
    ) -> tuple[float, float]:
        """The same for any law, whole counts included.

        `first` is the chance that the first Z is above a bound. `second` is that for the second
        stage's own Z, given the growth and the bound. A cell of the first Z is taken at its median.
        """
        power, size = first(self.efficacy), 1.0
        edges = np.linspace(self.futility, max(self.futility, self.efficacy), _CELLS + 1)
        for (low, reached), (high, passed) in pairwise((z, first(z)) for z in edges.tolist()):
            if reached - passed < 1e-7:
                continue
            for _ in range(_HALVINGS):
                z = (low + high) / 2
                low, high = (z, high) if 2 * first(z) > reached + passed else (low, z)
            growth = max(float(self.growth(z)), 1.0)
            power += (reached - passed) * second(growth, float(self.critical(z)))
            size += (reached - passed) * (growth - 1)
        return power, size

    def at_level(self, alpha: float) -> Self:
        def spare(constant: float) -> float:
            level = replace(self, constant=constant).performance(0.0)[0]
            return math.log(alpha / max(level, 1e-300))

        return replace(self, constant=solve(spare, 2.0, 0.1, low=0.0, high=40.0))


@dataclass(frozen=True, kw_only=True)
class Circular(ErrorFunction):
    """Proschan and Hunsberger: A(z) = 1 - Phi(sqrt(k^2 - z^2)), with k as the constant."""

    @property
    def efficacy(self) -> float:
        return self.constant

    def critical(self, z: Num) -> Num:
        return np.sqrt(np.maximum(self.constant**2 - z**2, 0))

    def wanted(self, z: Num) -> Num:
        return 1 + ((self.critical(z) + self.z_power) / z) ** 2


@dataclass(frozen=True, kw_only=True)
class FixedBound(ErrorFunction):
    """Li, Shih, Xie and Lu: the Z of all the data meets one bound c, the constant.

    A total of ((c + z_power) / z)^2 first stages gives at least the target conditional power.
    """

    stated_efficacy: float = math.inf

    @property
    def efficacy(self) -> float:
        return min(self.stated_efficacy, self.constant + self.z_power)

    def critical(self, z: Num) -> Num:
        growth = self.growth(z)
        critical = (self.constant * np.sqrt(growth) - z) / np.sqrt(np.maximum(growth - 1, 1e-16))
        return np.maximum(critical, -8)  # it has no limit where the second stage vanishes

    def wanted(self, z: Num) -> Num:
        return ((self.constant + self.z_power) / z) ** 2
