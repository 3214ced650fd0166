"""How large each stage is: Bartroff and Lai (2008), (2.5)-(2.6), section 2.2 and (4.7)-(4.8)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Floats, Num
from monitor.endpoints.statistic import ratio_or_zero
from monitor.rules.glr.thresholds import SignedRoots
from monitor.sequential.walk import LEAST_GAIN


@dataclass(frozen=True, kw_only=True)
class Sizing:
    """Sizes by Hoeffding's bound: what it would take to reject the likelier of two hypotheses.

    Stages are numbered as in the paper. One that would add nothing is left out, and one that
    reaches `maximum` is the last.
    """

    first: float
    # Of stage 2 and, in a four-stage test, of stage 3.
    caps: tuple[float, ...]
    maximum: float
    # Sizes are whole multiples of this.
    step: float
    alpha: float
    beta: float
    inflation: float

    @property
    def last(self) -> int:
        return len(self.caps) + 2

    def round_up(self, size: Num) -> Num:
        steps = np.ceil(size / self.step - 1e-9)
        return steps * self.step if self.step >= 1 else steps / round(1 / self.step)

    def sizes_to_reject(self, stage: int, size: Num, z: SignedRoots) -> tuple[Num, Num]:
        """The terms of (2.6): |log alpha| / I_0 for the null, and |log beta| / I_1 for u_1."""
        against = z.initial if stage == 2 else z.implied
        return (
            ratio_or_zero(-2 * size * math.log(self.alpha), z.null**2),
            ratio_or_zero(-2 * size * math.log(self.beta), against**2),
        )

    def wanted(self, stage: int, size: Num, z: SignedRoots) -> Num:
        """The size of `stage` before rounding, floor and cap, from a look at `size`."""
        return (1 + self.inflation) * np.minimum(*self.sizes_to_reject(stage, size, z))

    def after(self, stage: Num, size: Num, z: SignedRoots) -> tuple[Num, Num]:
        """The number and size of the stage that follows a look: (2.5)."""
        following: Num = np.full(np.shape(z.null), self.last)
        target: Num = np.full(np.shape(z.null), self.maximum)
        for later, cap in reversed(list(enumerate(self.caps, 2))):
            if np.any(stage < later):
                wanted = np.minimum(self.wanted(later, size, z), cap)
                taken = (stage < later) & (wanted > size * (1 + LEAST_GAIN))
                following = np.where(taken, later, following)
                target = np.where(taken, np.minimum(self.round_up(wanted), cap), target)
        following = np.where(target >= self.maximum, self.last, following)
        return following[()], target[()]

    def turning_points(self, size: float, wanted: Floats, gap: float) -> Floats:
        """Every normal Z that could ask for a `wanted` size, if Z - `gap` tests the alternative."""
        share = 2 * (1 + self.inflation) * size / wanted
        null, other = np.sqrt(-share * math.log(self.alpha)), np.sqrt(-share * math.log(self.beta))
        return np.concatenate([-null, null, gap - other, gap + other])


@dataclass(frozen=True, kw_only=True)
class ConditionalPowerSizing(Sizing):
    """Stage 2 gives the fixed-sample test its power at a favourable estimate, given the data."""

    @property
    def _quantiles(self) -> tuple[float, float]:
        return -float(ndtri(self.alpha)), -float(ndtri(self.beta))

    def wanted(self, stage: int, size: Num, z: SignedRoots) -> Num:
        """The least n with Z sqrt(n / m) >= z_alpha + z_beta sqrt(1 - m / n), or else (4.8).

        The shortfall is convex in x = sqrt(n / m), so Newton's steps fall to its root.
        """
        z_alpha, z_beta = self._quantiles
        z_null = np.clip(z.null, 1e-9, z_alpha)
        x = (z_alpha + z_beta) / z_null + 1e-9
        for _ in range(60):
            rest = np.sqrt(1 - x**-2)
            slope = np.maximum(z_null - z_beta / (x**3 * rest), 1e-12)
            shortfall = z_null * x - z_alpha - z_beta * rest
            x, before = np.maximum(x - shortfall / slope, 1 + 1e-9), x
            if np.all(before - x <= 1e-13 * x):
                break
        powered = size * np.where(z.null >= z_alpha, 1.0, x**2)
        return np.where(z.null > 0, powered, self.sizes_to_reject(stage, size, z)[1])[()]

    def turning_points(self, size: float, wanted: Floats, gap: float) -> Floats:
        z_alpha, z_beta = self._quantiles
        share = size / wanted
        powered = np.sqrt(share) * (z_alpha + z_beta * np.sqrt(1 - share))
        return np.concatenate([super().turning_points(size, wanted, gap), powered, [0, z_alpha]])
