"""Where a Brownian motion first leaves a sequence of regions.

The score S has mean drift * I and variance I at information I, and Z = S / sqrt(I). `Arrival` is
the recursion of Armitage, McPherson and Rowe (Lai's lecture, part 2), and every design's chances
come from it. It makes one change: it carries q(z) = P(no stop so far | Z = z) instead of a
density. With J the information at the look before, and rho = sqrt(J / I),

    q(z) = integral, over the y that go on, of q_before(y) N(y; rho z, 1 - rho^2) dy.

As a Brownian bridge has no drift, neither has q, so one recursion serves every drift, and q does
not underflow in the far tails.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, Self, TypeVar

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from monitor.arrays import Floats, Num
from monitor.sequential.quadrature import panels

# Looks closer than this share of their information count as the same information.
LEAST_GAIN = 1e-6

_SQRT_TAU = math.sqrt(math.tau)
# An open lower side ends where 3e-14 is left. An open upper side ends where doubles do, since
# a later efficacy bound can lie that far out.
_LOWER_REACH, _UPPER_REACH = 7.5, 38.5
_BLOCK = 256
# A bound this many standard deviations out is as good as none, and needs no nodes.
_NO_BOUND = 1e3
# Before any data, all paths are at one point, whose weight is 1.
_START, _START_MASS = np.zeros(1), np.array([_SQRT_TAU])


class Look(Protocol):
    """A look's information and its bounds on Z: a `Region`, or a node of a tree."""

    @property
    def information(self) -> float: ...

    def rescaled(self, information: float, to_z: Callable[[float], float]) -> Self:
        """The same look on another scale, to which the rising `to_z` takes each bound."""


AnyLook = TypeVar("AnyLook", bound=Look)


@dataclass(frozen=True)
class Region:
    """A look goes on if lower < Z < upper, unless Z is in the `gap` (an inner futility wedge)."""

    information: float
    lower: float = -math.inf
    upper: float = math.inf
    gap: tuple[float, float] | None = None

    def rescaled(self, information: float, to_z: Callable[[float], float]) -> "Region":
        lower, upper = (min(max(to_z(b), -_NO_BOUND), _NO_BOUND) for b in (self.lower, self.upper))
        return Region(
            information,
            -math.inf if lower == -_NO_BOUND else lower,
            math.inf if upper == _NO_BOUND else upper,
            self.gap and (to_z(self.gap[0]), to_z(self.gap[1])),
        )

    def mirrored(self) -> "Region":
        """The same region for -Z."""
        gap = self.gap and (-self.gap[1], -self.gap[0])
        return Region(self.information, -self.upper, -self.lower, gap)


class Arrival:
    """The paths that reach a look at `information`, held as points at the look before it.

    A point has its `z` at information `before`, and a `mass`: its quadrature weight times q(z).
    Where Z chooses the next look, `before` and `information` can be arrays, with a value for each
    point. `drifts` is the range of drifts that the paths will be asked about. A walk can start
    at no information, with a region that has no bounds.
    """

    def __init__(
        self,
        information: Num,
        drifts: tuple[float, float] = (0.0, 0.0),
        before: Num = 0.0,
        z: Floats = _START,
        mass: Floats = _START_MASS,
    ) -> None:
        self.information, self.drifts, self.before = information, drifts, before
        self.z, self.mass = z, mass

    def onward(self, region: Region, information: float) -> "Arrival":
        """The paths that pass through `region` at this look, and arrive at the next."""
        if region.lower == -math.inf and region.upper == math.inf and region.gap is None:
            return Arrival(information, self.drifts, self.before, self.z, self.mass)
        now, before = self.information, self.before
        sd = (before / (now - before) + information / (information - now)) ** -0.5
        lower, upper = region.lower, region.upper
        if lower == -math.inf:
            lower = min(self.drifts[0] * math.sqrt(now), upper) - _LOWER_REACH
        if upper == math.inf:
            upper = max(self.drifts[1] * math.sqrt(now), lower) + _UPPER_REACH
        if region.gap is None:
            z, weights = panels(lower, upper, sd)
        else:
            left = panels(lower, min(region.gap[0], upper), sd)
            right = panels(max(region.gap[1], lower), upper, sd)
            z, weights = np.concatenate([left, right], axis=1)
        return Arrival(information, self.drifts, now, z, weights * self.unstopped(z))

    def unstopped(self, z: Floats) -> Floats:
        """q at each of these rising values of Z, for a look with a single `information`."""
        if self.z is _START:
            return np.ones(len(z))
        unit = np.sqrt(0.5 * self.information / (self.information - self.before))
        slope = unit * np.sqrt(self.before / self.information)
        points, mass = self.z * unit, self.mass * (unit / math.sqrt(math.pi))
        if len(z) * len(points) <= _BLOCK**2:
            return _gaussian_sums(z[:, None] * slope, points, mass)
        # Close looks need many points, of which only near neighbours matter to each other.
        sums, rising = [], np.ndim(slope) == 0 and bool((np.diff(points) >= 0).all())
        for start in range(0, len(z), _BLOCK):
            means, near = z[start : start + _BLOCK, None] * slope, slice(None)
            if rising:
                near = slice(*np.searchsorted(points, (means[0, 0] - 9, means[-1, 0] + 9)))
            sums.append(_gaussian_sums(means, points[near], mass[near]))
        return np.concatenate(sums)

    def _mixture(self, drift: Num) -> tuple[Floats, Floats, Num]:
        """Z at this look as a mixture of normals: log weights (short of mass), means and sd."""
        gain = self.information - self.before
        sd_before, sd_now = self.before**0.5, self.information**0.5
        if np.ndim(drift):
            drift = np.asarray(drift)[..., None]
        centred = self.z - drift * sd_before
        means = self.z * (sd_before / sd_now) + drift * (gain / sd_now)
        return centred * centred * -0.5, means, gain**0.5 / sd_now

    def chances(self, bound: Num, drift: float, side: int) -> Floats:
        """For each point, the chance of arriving with Z at or above (side 1) or below its bound."""
        return self._beyond(bound, drift, side) * self.mass / _SQRT_TAU

    def above(self, bound: Num, drift: Num = 0.0) -> Num:
        """P(the look is reached and Z >= bound), for a drift or an array of them."""
        return self._beyond(bound, drift, 1) @ self.mass / _SQRT_TAU

    def below(self, bound: Num, drift: Num = 0.0) -> Num:
        """P(the look is reached and Z <= bound)."""
        return self._beyond(bound, drift, -1) @ self.mass / _SQRT_TAU

    def _beyond(self, bound: Num, drift: Num, side: int) -> Floats:
        exponent, means, sd = self._mixture(drift)
        return np.exp(exponent) * ndtr((means - bound) / (side * sd))

    def upper_bound(self, log_chance: float, drift: float = 0.0) -> float:
        """The b with log P(reached, Z >= b) = log_chance; -inf if too few paths are left."""
        return self._bound(log_chance, drift, 1)

    def lower_bound(self, log_chance: float, drift: float = 0.0) -> float:
        """The a with log P(reached, Z <= a) = log_chance; inf if too few paths are left."""
        return -self._bound(log_chance, drift, -1)

    def _bound(self, log_chance: float, drift: float, side: int) -> float:
        if log_chance == -math.inf:
            return math.inf
        nominal = side * drift * math.sqrt(self.information) - float(ndtri_exp(log_chance))
        if not self.before:
            return nominal
        log_weights, means, sd = self._mixture(drift)
        log_weights += np.log(self.mass / _SQRT_TAU + 1e-300)
        if np.exp(log_weights).sum() * (1 - 1e-12) <= math.exp(log_chance):
            return -math.inf
        return sd * _mixture_quantile(log_weights, means * (side / sd), log_chance, nominal / sd)


def _gaussian_sums(means: Floats, points: Floats, mass: Floats) -> Floats:
    kernel = means - points
    kernel *= kernel
    np.minimum(kernel, 690.0, out=kernel)  # exp is slow where it underflows
    np.negative(kernel, out=kernel)
    return np.exp(kernel, out=kernel) @ mass


def _mixture_quantile(log_weights: Floats, means: Floats, log_chance: float, x: float) -> float:
    """Where a mixture of unit normals has this upper tail. Halley's method, from above the root."""
    for _ in range(200):
        distance = means - x
        terms = log_ndtr(distance) + log_weights
        largest = terms.max()
        tail = float(np.exp(terms - largest).sum())
        heights = np.exp(log_weights - largest - 0.5 * distance * distance)
        hazard = max(float(heights.sum()) / (tail * _SQRT_TAU), 1e-300)
        bend = float(heights @ distance) / (tail * _SQRT_TAU * hazard) + hazard
        move = (largest + math.log(tail) - log_chance) / hazard
        move /= min(max(1 + move * bend / 2, 0.5), 2)
        x += min(move, 4.0)
        if abs(move) < 2e-5:  # the error after a step is about its cube
            return float(x)
    raise ArithmeticError("a bound did not converge")


def increment(z_then: Num, information_then: Num, z: Num, information: Num) -> Num:
    """The Z of only the data that came between two looks."""
    score = z * np.sqrt(information) - z_then * np.sqrt(information_then)
    return score / np.sqrt(information - information_then)


def pooled(z_then: Num, information_then: Num, z_since: Num, gain: Num) -> Num:
    """The Z of all the data, from the Z at a look and that of the `gain` in information since."""
    score = z_then * np.sqrt(information_then) + z_since * np.sqrt(gain)
    return score / np.sqrt(information_then + gain)


def increments(z: float, information: float, later: Sequence[AnyLook]) -> list[AnyLook]:
    """The later looks, for the Z of only the data that are still to come."""
    score = z * math.sqrt(information)

    def since(look: AnyLook) -> AnyLook:
        scale, gain = math.sqrt(look.information), look.information - information
        return look.rescaled(gain, lambda bound: (bound * scale - score) / math.sqrt(gain))

    return [since(look) for look in later]


def arrivals(
    regions: Sequence[Region], drifts: tuple[float, float] = (0.0, 0.0)
) -> Iterator[Arrival]:
    """The paths that reach each look in turn."""
    arrival = Arrival(regions[0].information, drifts)
    yield arrival
    for region, following in pairwise(regions):
        arrival = arrival.onward(region, following.information)
        yield arrival


def crossings(regions: Sequence[Region], drift: Num) -> tuple[Floats, Floats]:
    """For each look, the chances of stopping there above, and of stopping there otherwise."""
    above, otherwise = [], []
    span = float(np.min(drift)), float(np.max(drift))
    for region, arrival in zip(regions, arrivals(regions, span), strict=True):
        above.append(arrival.above(region.upper, drift))
        stopped = arrival.below(region.lower, drift)
        if region.gap is not None:
            stopped += arrival.below(region.gap[1], drift) - arrival.below(region.gap[0], drift)
        otherwise.append(stopped)
    return np.array(above), np.array(otherwise)


def performance(regions: Sequence[Region], drift: Num) -> tuple[Num, Num]:
    """The chance of stopping above, and the expected information."""
    above, otherwise = crossings(regions, drift)
    information = np.array([region.information for region in regions])
    return above.sum(axis=0), information[-1] - (information[-1] - information) @ (
        above + otherwise
    )
