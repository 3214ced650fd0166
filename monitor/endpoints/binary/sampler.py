"""Simulated rates, for many trials at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.binary.rates import Rates, _deviance, _variance
from monitor.endpoints.cells import CellSampler
from monitor.endpoints.samplers import GroupSampler, StageSampler
from monitor.endpoints.scenario import Scenario, needs_rows, require, stratum_levels
from monitor.endpoints.statistic import Statistic, estimate_of, signed_root
from monitor.spec import Comparison


def rates_sampler(
    comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
) -> StageSampler:
    rates = scenario.arm_values(comparison.single_arm)
    require(all(0 < rate < 1 for rate in rates), "each arm's rate must be between 0 and 1")
    if needs_rows(comparison, scenario):
        return StrataSampler(comparison, rates, scenario, trials, rng)
    return RatesSampler(comparison, rates, trials, rng)


def _variances(comparison: Comparison, rates: Sequence[float]) -> list[float]:
    return [rate * (1 - rate) for rate in ([comparison.null] if comparison.single_arm else rates)]


class RatesSampler(GroupSampler):
    """Binomial counts. `rates` are (control, treatment), or a single arm's."""

    def __init__(
        self, comparison: Comparison, rates: Sequence[float], trials: int, rng: np.random.Generator
    ) -> None:
        super().__init__(comparison, _variances(comparison, rates), trials, rng)
        self._rates = rates

    def _draw(self, arm: int, n: Num) -> Group:
        events = self._rng.binomial(np.asarray(n, dtype=np.int64), self._rates[arm], self._trials)
        return Group.of_events(n, events)


class StrataSampler(CellSampler):
    """Binomial counts in each stratum, with one difference in rates for all.

    The strata's rates are evenly spread about the arms'. They explain the scenario's share of the
    control arm's variance, as far as leaves every rate a tenth of its distance from 0 and 1.
    """

    def __init__(
        self,
        comparison: Comparison,
        rates: Sequence[float],
        scenario: Scenario,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(comparison, _variances(comparison, rates), scenario, trials, rng)
        levels, room = stratum_levels(self._strata), 0.9 * min(min(rates), 1 - max(rates))
        spread = math.sqrt(scenario.explained * rates[0] * (1 - rates[0]))
        self._rates = np.add.outer(rates, levels * min(spread, room / (levels.max() or 1)))

    def _fill(self, counts: Ints) -> tuple[Group, ...]:
        events = self._rng.binomial(counts, self._rates)
        for rows, sizes, had in zip(self._rows, counts, events, strict=False):
            arm, stratum = self._places(sizes)
            runs = np.stack([had, sizes - had], axis=-1).ravel()
            outcome = np.repeat(np.tile([1.0, 0.0], sizes.size), runs)
            rows.append((arm, stratum, outcome, np.empty((len(arm), 0))))
        return tuple(map(Group.of_events, counts.swapaxes(0, 1), events.swapaxes(0, 1)))

    def _test(self, parts: tuple[Group, ...]) -> Statistic:
        groups = tuple(Group.of_events(arm.n.sum(1), arm.events.sum(1)) for arm in parts)
        if not (self.comparison.data and self.comparison.data.strata):
            return from_groups(self.comparison, groups)
        sizes = parts[0].n + parts[1].n
        weights = parts[0].n * parts[1].n / np.maximum(sizes, 1)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
        strata = _ManyStrata(parts, weights > 0, weights**2 * sizes / np.maximum(sizes - 1, 1))
        estimate, null = np.vecdot(weights, estimate_of(parts)), self.comparison.null
        variance = strata.variance(null)
        if (sparse := variance == 0).any():  # as `analyse_stage` does, leave the strata out
            estimate = np.where(sparse, estimate_of(groups), estimate)
            variance = np.where(sparse, _variance(groups, null), variance)
        return _ManyStratifiedRates.tested(self._scale, groups, estimate, variance, strata=strata)


@dataclass(frozen=True)
class _ManyStrata:
    """As `Strata`, by trial and stratum. A stratum counts only if it has `both` arms."""

    arms: tuple[Group, ...]
    both: Num
    factors: Floats

    def variance(self, difference: Num) -> Num:
        return np.vecdot(self.factors, _variance(self.arms, _by_stratum(difference)))

    def deviance(self, difference: Num) -> Num:
        return np.where(self.both, _deviance(self.arms, _by_stratum(difference)), 0).sum(axis=-1)

    def most_likely(self) -> Num:
        """By ternary search, since the deviance is convex."""
        low, width = np.full(self.both.shape[:-1], -1.0), 2.0
        for _ in range(36):
            width *= 2 / 3
            falls = self.deviance(low + width / 2) > self.deviance(low + width)
            low = low + falls * width / 2
        return low + width / 2


def _by_stratum(difference: Num) -> Num:
    return difference[..., None] if np.ndim(difference) else difference


@dataclass(frozen=True, kw_only=True)
class _ManyStratifiedRates(Rates):
    """`StratifiedRates`, of many trials."""

    strata: _ManyStrata

    def root_at(self, theta: Num) -> Num:
        best = self.strata.most_likely()
        deviance = self.strata.deviance(self._effect(theta)) - self.strata.deviance(best)
        return self._beyond_range(theta, signed_root(deviance, self.scale.theta(best) - theta))

    def _variance_at(self, effect: Num) -> Num:
        return self.strata.variance(effect)
