"""Score tests and likelihood ratios for one event rate, or for the difference between two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.law import ComingTail, Outlook
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic, estimate_of, ratio_or_zero, signed_root, where
from monitor.spec import Comparison

# A table of the arms' counts with more cells than this is not summed: Z is then nearly normal.
MOST_CELLS = 40_000


@dataclass(frozen=True, kw_only=True)
class Rates(Statistic):
    """Z = (estimate - effect) / SE, with SE at the rates most likely under the effect tested.

    For two arms that is the pooled score test at a difference of 0, and Farrington and Manning's
    test at any other. `fisher` is 1 / SE^2 under the null, so that z = theta sqrt(fisher).
    """

    scale: Scale

    @staticmethod
    def from_groups(comparison: Comparison, groups: Sequence[Group]) -> Statistic:
        """From (control, treatment), or one group. Z is 0 where the test does not exist."""
        if len(groups) == 1 and not comparison.single_arm:
            return Rates.pooled(comparison, groups[0])
        variance = _variance(groups, comparison.null)
        return Rates.tested(Scale(comparison), tuple(groups), estimate_of(groups), variance)

    @classmethod
    def tested(
        cls, scale: Scale, groups: tuple[Group, ...], estimate: Num, variance: Num, **more: Any
    ) -> Statistic:
        """From an estimate and its variance under the null. `more` holds a subclass's fields."""
        theta, subjects = scale.theta(estimate), sum(group.n for group in groups)
        testable = variance > 0
        for group in groups:
            testable = testable & (group.n > 0)
        if not np.all(testable):
            variance = where(testable, variance, _least_variance(scale, subjects))
            theta = where(testable, theta, 0.0)
        return cls(
            z=theta / np.sqrt(variance),
            information=scale.information(subjects, 1 / variance),
            theta=theta,
            fisher=1 / variance,
            groups=groups,
            scale=scale,
            **more,
        )

    @staticmethod
    def pooled(comparison: Comparison, group: Group) -> Statistic:
        """The blinded statistic: information as if the arms had the planned sizes and one rate."""
        scale = Scale(comparison)
        rate = comparison.null if comparison.single_arm else group.mean
        variance = rate * (1 - rate) / (scale.balance * np.maximum(group.n, 1))
        fisher = 1 / where(variance > 0, variance, _least_variance(scale, group.n))
        return Statistic.blind(scale.information(group.n, fisher), fisher, group)

    @property
    def theta_range(self) -> tuple[float, float]:
        ends = self.scale.theta(0.0 if len(self.groups) == 1 else -1.0), self.scale.theta(1.0)
        return min(ends), max(ends)

    def z_at(self, theta: Num) -> Num:
        z = ratio_or_zero(self.theta - theta, np.sqrt(self._variance_at(self._effect(theta))))
        return self._beyond_range(theta, z)

    def root_at(self, theta: Num) -> Num:
        deviance = _deviance(self.groups, self._effect(theta))
        return self._beyond_range(theta, signed_root(deviance, self.theta - theta))

    @property
    def precision(self) -> Num:
        """An arm whose outcomes are all alike is taken to have had half a subject differ."""
        rates = [np.clip(arm.mean, 0.5 / arm.n, 1 - 0.5 / arm.n) for arm in self.groups]
        return self.fisher * self._null_variance(self.groups) / self._variance_of(rates)

    def outlook(self, theta: Num, more: Num) -> Outlook:
        """New subjects have the rates that are most likely under theta."""
        rates, seen = constrained_rates(self.groups, self._effect(theta)), 0.0
        counted = self.scale.comparison.design.information == "subjects"
        if counted:
            seen = self.information / (self.information + more)
        expected = [
            Group(arm.n, rate + seen * (arm.mean - rate), 0.0)
            for arm, rate in zip(self.groups, rates, strict=True)
        ]
        then = self._null_variance(expected)
        # Fisher information is itself the null variance's inverse, so it leaves no change in that.
        change = np.sqrt(self._null_variance(self.groups) / then) if counted else 1.0
        return Outlook(
            mean=change * super().outlook(theta, more).mean,
            spread=np.sqrt(np.maximum(self._variance_of(rates) / then, 1e-6)),
            carry=where(seen > 0, change, 1.0),
        )

    def coming(self, more: float, alone: bool) -> ComingTail | None:
        """Summed over the counts to come."""
        comparison = self.scale.comparison
        if comparison.design.information != "subjects":
            return None
        sizes = self.scale.arm_sizes(math.ceil(more - 1e-6))
        if math.prod(n + 1 for n in sizes) > MOST_CELLS or not all(sizes):
            return None
        counts = [np.arange(n + 1.0) for n in sizes]
        arms = [*map(Group.of_events, sizes, np.meshgrid(*counts, sparse=True, indexing="ij"))]
        if not alone:
            arms = [so_far + new for so_far, new in zip(self.groups, arms, strict=True)]
        z = Rates.from_groups(comparison, arms).z

        def tail(theta: Floats, bound: float) -> Floats:
            rates = constrained_rates(self.groups, self._effect(theta))
            first, *second = map(binomial, counts, sizes, (rate[:, None] for rate in rates))
            above: Floats = first @ (z > bound)
            return (above * second[0]).sum(axis=1) if second else above

        return tail

    def _variance_of(self, rates: Sequence[Num]) -> Num:
        pairs = zip(self.groups, rates, strict=True)
        return sum(rate * (1 - rate) / np.maximum(arm.n, 1) for arm, rate in pairs)

    def _null_variance(self, groups: Sequence[Group]) -> Num:
        variance = _variance(groups, self.scale.comparison.null)
        return where(variance > 0, variance, _least_variance(self.scale, sum(k.n for k in groups)))

    def _variance_at(self, effect: Num) -> Num:
        return _variance(self.groups, effect)

    def _effect(self, theta: Num) -> Num:
        return np.clip(self.scale.effect(theta), 0 if len(self.groups) == 1 else -1, 1)

    def _beyond_range(self, theta: Num, z: Num) -> Num:
        low, high = self.theta_range
        return where(theta < low, np.inf, np.where(theta > high, -np.inf, z))


class Strata:
    """One trial's strata that have both arms: (control, treatment), an element per stratum."""

    def __init__(self, control: Group, treated: Group) -> None:
        self._arms = control, treated
        self._sizes = control.n + treated.n
        weights = control.n * treated.n / self._sizes
        self._weights = weights / weights.sum()
        self.estimate = float(self._weights @ estimate_of(self._arms))

    def variance(self, difference: Num) -> Num:
        each = _variance(self._arms, np.asarray(difference)[..., None])
        return (each * self._weights**2 * self._sizes / (self._sizes - 1)).sum(axis=-1)

    def deviance(self, difference: Num) -> Num:
        return _deviance(self._arms, np.asarray(difference)[..., None]).sum(axis=-1)

    @cached_property
    def most_likely(self) -> float:
        """The common difference of least deviance, which is convex but can have a corner."""
        low, high = -1.0, 1.0
        for _ in range(25):
            grid: Floats = np.linspace(low, high, 9)
            best = int(self.deviance(grid).argmin())
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, 8)]
        return float(grid[best])


@dataclass(frozen=True, kw_only=True)
class StratifiedRates(Rates):
    """The strata's differences, averaged with Mantel-Haenszel weights n0 n1 / n.

    Each stratum's variance carries Miettinen and Nurminen's factor n / (n - 1), which makes this
    the Cochran-Mantel-Haenszel test at a difference of 0.
    """

    strata: Strata

    def root_at(self, theta: Num) -> Num:
        best = self.strata.most_likely
        deviance = self.strata.deviance(self._effect(theta)) - self.strata.deviance(best)
        return self._beyond_range(theta, signed_root(deviance, self.scale.theta(best) - theta))

    def coming(self, more: float, alone: bool) -> None:
        """The strata of the subjects to come are not known."""

    def _variance_at(self, effect: Num) -> Num:
        return self.strata.variance(effect)


def binomial(events: Num, n: int, rate: Num) -> Num:
    """The chance of so many events."""
    ways = -math.log1p(n) - special.betaln(events + 1, n - events + 1)
    return np.exp(ways + special.xlogy(events, rate) + special.xlog1py(n - events, -rate))


def _least_variance(scale: Scale, subjects: Num) -> Num:
    """A stand-in where all outcomes are alike: the variance had half a subject differed."""
    subjects = np.maximum(subjects, 1)
    rate = 0.5 / subjects
    return rate * (1 - rate) / (scale.balance * subjects)


def _variance(groups: Sequence[Group], effect: Num) -> Num:
    rates = zip(groups, constrained_rates(groups, effect), strict=True)
    return sum(rate * (1 - rate) / np.maximum(group.n, 1) for group, rate in rates)


def _deviance(groups: Sequence[Group], effect: Num) -> Num:
    """Twice the log likelihood ratio: 2 n KL(observed rate, constrained rate), over the arms."""
    return 2 * sum(
        special.kl_div(group.n * group.mean, group.n * rate)
        + special.kl_div(group.n * (1 - group.mean), group.n * (1 - rate))
        for group, rate in zip(groups, constrained_rates(groups, effect), strict=True)
    )


def constrained_rates(groups: Sequence[Group], effect: Num) -> tuple[Num, ...]:
    """Each arm's maximum likelihood rate, given the effect."""
    if len(groups) == 1:
        return (effect,)
    control, treated = groups
    share = treated.n / np.maximum(control.n + treated.n, 1)
    pooled = control.mean + share * (treated.mean - control.mean)
    if np.ndim(effect) == 0 and effect == 0:
        return pooled, pooled
    rate = np.where(effect == 0, pooled, _control_rate(control.mean, treated.mean, share, effect))
    rate = np.clip(rate, np.maximum(0, -effect), np.minimum(1, 1 - effect))
    return rate, np.clip(rate + effect, 0, 1)


def _control_rate(control: Num, treated: Num, share: Num, difference: Num) -> Num:
    """The middle root of the likelihood equation, which is the cubic p^3 + b p^2 + c p + d."""
    rest = 1 - share
    pooled = rest * control + share * treated
    b = difference * (1 + rest) - 1 - pooled
    c = pooled - difference * (1 + rest * (2 * control - difference))
    d = rest * control * difference * (1 - difference)
    radius = np.sqrt(np.maximum(b * b - 3 * c, 1e-30)) / 3
    cosine = (b * b * b / 27 - b * c / 6 + d / 2) / (radius * radius * radius)
    p = 2 * radius * np.sin(np.arcsin(np.clip(cosine, -1, 1)) / 3) - b / 3
    # Rare events bring two roots close, which costs digits. A Newton step wins them back.
    p1 = p + difference
    value = share * (p1 - treated) * p * (1 - p) + rest * (p - control) * p1 * (1 - p1)
    step = ratio_or_zero(value, (3 * p + 2 * b) * p + c)
    return p + np.where(np.abs(step) < 1e-6, step, 0)
