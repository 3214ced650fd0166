"""t tests and likelihood ratios for one mean, or for the difference between two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.law import ComingTail, Tail
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic, estimate_of, signed_root, t_to_z, where
from monitor.spec import Comparison


@dataclass(frozen=True, kw_only=True)
class Means(Statistic):
    """t = (estimate - null) / SE, as the Z with the same p-value. `fisher` is 1 / SE^2.

    `df` is None when the variance is known. An estimated variance that all subjects share gives
    2 log GLR = n log(1 + t^2 / df), with or without covariates.
    """

    @staticmethod
    def from_groups(comparison: Comparison, groups: Sequence[Group]) -> Statistic:
        """From (control, treatment), or one group. Z is 0 where the test does not exist."""
        scale = Scale(comparison)
        if len(groups) == 2 and comparison.endpoint.variance == "unequal":
            return UnequalMeans.tested(scale, groups, estimate_of(groups), *_welch(groups))
        squares, df = sum(group.squares for group in groups), sum(group.n - 1 for group in groups)
        if len(groups) == 1 and not comparison.single_arm:
            return Means.pooled(comparison, groups[0], squares, df)
        variance, df = residual_variance(comparison, squares, df)
        spread = sum(1 / np.maximum(group.n, 1) for group in groups)
        return Means.tested(scale, groups, estimate_of(groups), variance * spread, df)

    @staticmethod
    def pooled(comparison: Comparison, group: Group, squares: Num, df: Num) -> Statistic:
        """The blinded statistic: information as if the arms had the planned sizes and one mean."""
        scale = Scale(comparison)
        variance, df = residual_variance(comparison, squares, df)
        fisher = scale.balance * np.maximum(group.n, 1) / np.where(variance > 0, variance, 1.0)
        return Statistic.blind(scale.information(group.n, fisher), fisher, group, df)

    @classmethod
    def tested(
        cls, scale: Scale, groups: Sequence[Group], estimate: Num, variance: Num, df: Num
    ) -> Statistic:
        """From an estimate, its variance, and that variance's degrees of freedom."""
        theta, testable = scale.theta(estimate), variance > 0
        for group in groups:
            testable = testable & (group.n > 0)
        if not np.all(testable):
            theta = where(testable, theta, 0.0)
            variance = where(testable, variance, (scale.comparison.endpoint.sd or 1.0) ** 2)
        fisher = 1 / variance
        t = theta * np.sqrt(fisher)
        return cls(
            z=t if df is None else t_to_z(t, df),
            information=scale.information(sum(group.n for group in groups), fisher),
            theta=theta,
            fisher=fisher,
            df=df,
            groups=tuple(groups),
        )

    def root_at(self, theta: Num) -> Num:
        if self.df is None:
            return self.z_at(theta)
        gap, subjects = self.theta - theta, sum(group.n for group in self.groups)
        return signed_root(subjects * np.log1p(gap**2 * self.fisher / self.df), gap)

    def coming(self, more: float, alone: bool) -> ComingTail | None:
        """The t test rejects if its score is above t S, with S the estimated SD over the true one.

        The true one is taken to be that seen so far. To the squares so far, the new subjects add a
        chi-square, and the gap between the old and new means, which is known where the test just
        rejects. S is taken as normal. New subjects tested alone give a noncentral t.
        """
        if self.df is None:
            return None
        arms, subjects = len(self.groups), sum(group.n for group in self.groups)
        before, unit = float(self.information), math.sqrt(self.fisher / self.information)
        total, new_df = before + more, more * subjects / before - arms
        if new_df < 1:
            return None
        if alone:
            return lambda theta, bound: _above(bound, new_df, theta * unit * math.sqrt(more))
        df = self.df + new_df + arms
        squares, noise = self.df + new_df + (arms - 1) * before / total, new_df / (2 * df**2)

        def tail(theta: Floats, bound: float) -> Floats:
            needed, s = _t_at(bound, df) * math.sqrt(total), 1.0
            for _ in range(3):
                gap = (needed * s - unit * self.theta * total) ** 2 * before / (more * total)
                s = math.sqrt((squares + gap) / df) * (1 - noise / 2)
            excess = unit * (self.theta * before + theta * more) - needed * s
            chance: Floats = special.ndtr(excess / math.sqrt(more + needed**2 * noise / s**2))
            return chance

        return tail


@dataclass(frozen=True, kw_only=True)
class UnequalMeans(Means):
    """Welch's test, and the likelihood with a variance for each arm."""

    def root_at(self, theta: Num) -> Num:
        """Under the constraint, one arm's mean moves by s times the gap and the other's by 1 - s.

        2 log GLR is the least n0 log(1 + (s gap)^2 / v0) + n1 log(1 + ((1 - s) gap)^2 / v1), with
        v = squares / n. It can have two local minima, one nearer each arm.
        """
        gap = self.theta - theta
        square = np.minimum(np.abs(gap), 1e30 / np.sqrt(self.fisher)) ** 2
        sizes = [np.maximum(group.n, 1) for group in self.groups]
        arms = [
            (n, np.maximum(group.squares / n, 1e-100 / self.fisher))
            for n, group in zip(sizes, self.groups, strict=True)
        ]
        deviance = np.minimum(
            _nearer_minimum(square, *arms[0], *arms[1]), _nearer_minimum(square, *arms[1], *arms[0])
        )
        return signed_root(np.where(np.isinf(gap), np.inf, deviance), gap)


def _nearer_minimum(square: Num, n0: Num, v0: Num, n1: Num, v1: Num) -> Num:
    """The deviance at the least root in s of its derivative, if that comes before the inflection.

    The derivative has the sign of a cubic that is concave up to there, so Newton's steps from 0
    rise to the root without passing it.
    """
    inflection = (2 * n0 + n1) / (3 * (n0 + n1))
    s: Num = 0.0
    for _ in range(60):
        far, near = n0 * (v1 + square * (1 - s) ** 2), n1 * (v0 + square * s**2)
        slope = far + near - 2 * square * (n0 + n1) * s * (1 - s)
        step = ((1 - s) * near - s * far) / np.maximum(slope, 1e-12 * (far + near))
        s, before = np.clip(s + step, s, inflection), s
        if np.all(s - before < 1e-9):
            break
    return n0 * np.log1p(square * s**2 / v0) + n1 * np.log1p(square * (1 - s) ** 2 / v1)


def residual_variance(comparison: Comparison, squares: Num, df: Num) -> tuple[Num, Num]:
    endpoint = comparison.endpoint
    if endpoint.variance == "known" and endpoint.sd is not None:
        return endpoint.sd**2, None
    df = np.maximum(df, 1)
    return squares / df, df


def _welch(groups: Sequence[Group]) -> tuple[Num, Num]:
    """The variance of the difference (0 if an arm has no estimate), and Satterthwaite's df."""
    dfs = [np.maximum(group.n - 1, 1) for group in groups]
    parts = [group.squares / (df * (df + 1.0)) for group, df in zip(groups, dfs, strict=True)]
    variance = (parts[0] + parts[1]) * ((groups[0].n > 1) & (groups[1].n > 1))
    share = parts[0] / np.where(variance > 0, variance, np.inf)
    return variance, 1 / (share**2 / dfs[0] + (1 - share) ** 2 / dfs[1])


def t_tail(scale: Scale, subjects: int) -> Tail:
    """Of Z under the design effect, from the noncentral t distribution."""
    comparison = scale.comparison
    keys, sizes = comparison.endpoint, scale.arm_sizes(subjects)
    assert keys.sd is not None and keys.alternative is not None
    expected = Means.from_groups(comparison, [Group(n, 0.0, (n - 1) * keys.sd**2) for n in sizes])
    df = max(expected.df - (len(comparison.data.covariates) if comparison.data else 0), 1)
    centre = scale.theta(keys.alternative) * math.sqrt(expected.fisher)
    return lambda bound: float(_above(bound, df, centre))


def _above(z: float, df: float, centre: Num) -> Num:
    """The chance that a noncentral t, as a Z, is above this."""
    t = _t_at(z, df)
    chance = 1 - special.nctdtr(df, centre, t)
    return where(np.isnan(chance), t < centre, chance)  # scipy gives no value far out in a tail


def _t_at(z: float, df: float) -> float:
    """The t with the same tail probability."""
    return math.copysign(special.stdtrit(df, special.ndtr(-min(abs(z), 9))), z)
