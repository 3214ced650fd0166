"""Simulated means, for many trials at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.cells import CellSampler
from monitor.endpoints.continuous.means import Means, residual_variance
from monitor.endpoints.samplers import GroupSampler, StageSampler
from monitor.endpoints.scenario import Scenario, needs_rows, prognosis
from monitor.endpoints.statistic import Statistic, estimate_of, where
from monitor.spec import Comparison

# Subjects drawn at a time, so that the working arrays stay in the processor's cache.
_CHUNK = 2**15


def means_sampler(
    comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
) -> StageSampler:
    if needs_rows(comparison, scenario):
        return AncovaSampler(comparison, scenario, trials, rng)
    means = scenario.arm_values(comparison.single_arm)
    return MeansSampler(comparison, means, scenario.sd or math.nan, trials, rng)


class MeansSampler(GroupSampler):
    """Normal outcomes. `means` are (control, treatment), or a single arm's; `sd` may be too."""

    def __init__(
        self,
        comparison: Comparison,
        means: Sequence[float],
        sd: float | Sequence[float],
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self._means, self._variances = means, np.broadcast_to(np.square(sd), len(means)).tolist()
        super().__init__(comparison, self._variances, trials, rng)

    def _draw(self, arm: int, n: Num) -> Group:
        variance, df = self._variances[arm], np.maximum(n - 1, 0)
        mean = self._rng.standard_normal(self._trials)
        mean *= np.sqrt(variance / np.maximum(n, 1))
        mean += self._means[arm]
        if self.comparison.endpoint.variance == "known":
            return Group(n, mean, variance * df)  # no test reads these squares
        return Group(n, mean, 2 * variance * self._rng.standard_gamma(df / 2, self._trials))


@dataclass(frozen=True)
class _Moments:
    """Of the columns (outcome less its arm's true mean, covariates), which add over subjects."""

    # By trial, arm and stratum; and then by column.
    counts: Ints
    sums: Floats
    # By trial, arm and two columns.
    products: Floats

    def __add__(self, other: "_Moments") -> "_Moments":
        return _Moments(
            self.counts + other.counts, self.sums + other.sums, self.products + other.products
        )


@dataclass(frozen=True, kw_only=True)
class _Ancova(Means):
    # What the same subjects give when they are read without their arms.
    pooled_form: Statistic

    def without_arms(self) -> Statistic:
        return self.pooled_form


class AncovaSampler(CellSampler):
    """Normal outcomes, subject by subject. The SD is what strata and covariates leave."""

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        self._sd = scenario.sd or math.nan
        self._means = np.array(scenario.arm_values(comparison.single_arm))
        super().__init__(comparison, [self._sd**2] * len(self._means), scenario, trials, rng)
        self._levels, self._slopes = prognosis(comparison, scenario, self._sd)

    def _fill(self, counts: Ints) -> tuple[_Moments]:
        width = 1 + self._covariates
        sums = np.empty((*counts.shape, width))
        products = np.empty((*counts.shape[:2], width, width))
        step = max(_CHUNK * self._trials // max(counts.sum(), 1), 1)
        for start in range(0, self._trials, step):
            part = slice(start, start + step)
            sizes = counts[part]
            columns = self._rng.standard_normal((width, sizes.sum()))
            columns[0] *= self._sd
            if self._levels.any() or self._slopes.any():
                levels = np.broadcast_to(self._levels, sizes.shape).ravel()
                columns[0] += np.repeat(levels, sizes.ravel()) + self._slopes @ columns[1:]
            self._keep_rows(part, sizes, columns)
            by_arm = sizes.sum(axis=2)
            for one in range(width):
                sums[part, :, :, one] = _sums(columns[one], sizes)
            for one, other in combinations_with_replacement(range(width), 2):
                total = _sums(columns[one] * columns[other], by_arm)
                products[part, :, one, other] = products[part, :, other, one] = total
        return (_Moments(counts, sums, products),)

    def _keep_rows(self, part: slice, counts: Ints, columns: Floats) -> None:
        if not self._rows:
            return
        trials = np.split(columns, np.cumsum(counts.sum(axis=(1, 2)))[:-1], axis=1)
        for rows, sizes, own in zip(self._rows[part], counts, trials, strict=True):
            outcome = own[0] + np.repeat(self._means, sizes.sum(axis=1))
            rows.append((*self._places(sizes), outcome, own[1:].T))

    def _groups(self, moments: _Moments) -> tuple[Group, ...]:
        n, total = moments.counts.sum(axis=2), moments.sums[..., 0].sum(axis=2)
        mean = total / np.maximum(n, 1)
        squares = moments.products[..., 0, 0] - total * mean
        return tuple(map(Group, n.T, (mean + self._means).T, squares.T))

    def _test(self, parts: tuple[_Moments, ...]) -> Statistic:
        """As `_ancova`: outcome on arm, after strata and covariates are taken from both."""
        (moments,), comparison = parts, self.comparison
        groups = self._groups(moments)
        if self._strata == 1 and not self._covariates:
            return from_groups(comparison, groups)
        df: Num
        left, df = _residual_products(moments)
        arm, cross, outcome = left[:, 0, 0], left[:, 0, 1], left[:, 1, 1]
        effect = self._means[1] - self._means[0]
        pooled = outcome + effect * (2 * cross + effect * arm)
        blind = Means.pooled(comparison, groups[0] + groups[1], pooled, df)
        spread = 1 / where((arm > 1e-9) & (df > 1), arm, np.inf)
        variance, df = residual_variance(comparison, outcome - cross**2 * spread, df - 1)
        estimate, variance = effect + cross * spread, variance * spread
        if parts is not self._parts and (sparse := spread == 0).any():
            # As `analyse_stage` does: no adjustment, and the variance of all subjects as if known.
            everyone = self._groups(self._parts[0])
            own, least = (sum(1 / np.maximum(g.n, 1) for g in arms) for arms in (groups, everyone))
            borrowed = own / least / from_groups(comparison, everyone).fisher
            estimate = where(sparse, estimate_of(groups), estimate)
            variance = where(sparse, borrowed, variance)
            df = df if df is None else where(sparse, 1e12, df)
        tested = Means.tested(self._scale, groups, estimate, variance, df)
        return _Ancova(**vars(tested), pooled_form=blind)


def _sums(values: Floats, sizes: Ints) -> Floats:
    """Of runs of these lengths, in their shape."""
    lengths, sums = sizes.ravel(), np.zeros(sizes.size)
    sums[lengths > 0] = np.add.reduceat(values, (np.cumsum(lengths) - lengths)[lengths > 0])
    return sums.reshape(sizes.shape)


def _residual_products(moments: _Moments) -> tuple[Floats, Ints]:
    """Those of (arm, outcome) that strata and covariates leave, and the df that they leave."""
    sizes = moments.counts.sum(axis=1)
    sums = np.concatenate([moments.counts[:, 1, :, None], moments.sums.sum(axis=1)], axis=2)
    left = np.empty((len(sums), sums.shape[2], sums.shape[2]))
    left[:, 0, 0], left[:, 1:, 1:] = moments.counts[:, 1].sum(axis=1), moments.products.sum(axis=1)
    left[:, 0, 1:] = left[:, 1:, 0] = moments.sums[:, 1].sum(axis=1)
    left -= (sums / np.maximum(sizes, 1)[..., None]).mT @ sums
    df = sizes.sum(axis=1) - np.count_nonzero(sizes, axis=1)
    for column in range(2, left.shape[1]):
        counts, row = left[:, column, column] > 1e-9, left[:, column]
        slopes = row / np.where(counts, row[:, column], np.inf)[:, None]
        left, df = left - slopes[:, :, None] * row[:, None], df - counts
    return left[:, :2, :2], df
