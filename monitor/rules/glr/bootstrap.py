"""Thresholds by simulating from the trial's own estimates: Bartroff and Lai, (2.17)-(2.19).

The draws come from numpy's `RandomState`, whose stream numpy has frozen, and are made here so that
no change to `monitor simulate` can move a recorded threshold. The estimates are rounded first, so
that every machine simulates from exactly the same values.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from monitor.arrays import Floats, Num, by_distinct, take
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.binary.rates import constrained_rates
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Group, Statistic
from monitor.rules.glr.binomial import between
from monitor.rules.glr.likelihood import Thresholds
from monitor.rules.glr.stages import Alternatives, Stages
from monitor.spec import Comparison
from monitor.spec.designs.glr import GlrDesign

# Rates are rounded to 1 / 200, and standard deviations to 2% of themselves.
_RATE_STEPS, _SD_STEPS = 200, 50


@dataclass(frozen=True)
class _World:
    """What is simulated. `nuisance` is each arm's rate or SD, or else the SD of one unit."""

    theta: float
    first: float
    by_arm: bool
    nuisance: tuple[float, ...]


@dataclass(frozen=True)
class Bootstrap:
    # The spec's text stands for it in caches.
    identity: str
    stages: Stages
    alternatives: Alternatives
    # A rate estimated near 0 simulates trials that can hardly reject, and so bounds near 0, which
    # the real trial would cross far too often. Neither b nor c goes below this root.
    least: float
    comparison: Comparison = field(compare=False)
    design: GlrDesign = field(compare=False)

    def first_look(self, statistic: Statistic) -> Thresholds:
        """b-tilde and b, and the c that stands until a second look."""
        first, theta = self._first(statistic.information), self.alternatives.futility
        by_arm = self._by_arm(statistic)

        def world(theta: float, nuisance: list[Num], row: int) -> _World:
            return _World(theta, float(take(first, row)), by_arm, tuple(take(nuisance, row)))

        fitted = self._nuisance(statistic, theta)
        (futility,) = by_distinct(
            [*fitted, first], lambda row: [_futility(self, world(theta, fitted, row))]
        )
        null = self._nuisance(statistic, 0.0)

        def rejecting(row: int) -> tuple[float, float]:
            paths, root = _null_paths(self, world(0.0, null, row)), take(futility, row)
            efficacy = self.bound(_peak(paths, root), self.design.epsilon * self.design.alpha)
            efficacy = max(efficacy, self.least)
            return efficacy, self._final(paths, efficacy, root)

        efficacy, final = by_distinct([*null, first, futility], rejecting)
        return Thresholds(efficacy, futility, final)

    def second_look(self, statistic: Statistic, first: Num, before: Thresholds) -> Thresholds:
        """c, from the estimates of both stages."""
        null, first = self._nuisance(statistic, 0.0), self._first(first)
        keys = [*null, first, before.efficacy, before.futility]

        def final(row: int) -> list[float]:
            *nuisance, size, efficacy, futility = map(float, take(keys, row))
            world = _World(0.0, size, self._by_arm(statistic), tuple(nuisance))
            return [self._final(_null_paths(self, world), efficacy, futility)]

        return Thresholds(before.efficacy, before.futility, *by_distinct(keys, final))

    def _first(self, size: Num) -> Num:
        """The simulated first stage. It leaves room for a last, even if the real one did not."""
        stages = self.stages
        return np.minimum(stages.round_up(size), max(stages.maximum - stages.step, stages.first))

    def _final(self, paths: Floats, efficacy: float, futility: float) -> float:
        early = _peak(paths, futility) >= efficacy
        going = ~early & (paths[1, :-1] > -futility).all(axis=0)
        left = self.design.alpha - early.sum() / self.design.replicates
        return max(self.bound(paths[0, -1, going], left), self.least)

    def bound(self, roots: Floats, chance: float) -> float:
        """The least bound that no more than this share of the replicates reach."""
        allowed = max(math.floor(chance * self.design.replicates + 1e-6), 0)
        if len(roots) <= allowed:
            return 0.0
        highest = np.partition(roots, -allowed - 1)[-allowed - 1 :]
        bounds = between(highest)
        return float(bounds[np.searchsorted(bounds, highest[0], "right")])

    def _by_arm(self, statistic: Statistic) -> bool:
        """Whether arms are simulated. If not, the normal form is."""
        return bool(statistic.groups) and self.design.information == "subjects"

    def _nuisance(self, statistic: Statistic, theta: float) -> list[Num]:
        """The maximum likelihood estimates under `theta`, rounded."""
        if not self._by_arm(statistic):
            return [_rounded_sd(statistic.information / statistic.fisher)]
        if self.comparison.endpoint.type == "continuous":
            return [_rounded_sd(variance) for variance in self._variances(statistic, theta)]
        effect = float(Scale(self.comparison).effect(theta))
        if self.comparison.single_arm:
            return [effect]
        # The allowance keeps a rate such as 9 / 80 from rounding both ways.
        steps = np.floor(constrained_rates(statistic.groups, effect)[0] * _RATE_STEPS + 0.5 + 1e-6)
        control = np.clip(steps / _RATE_STEPS, max(0, -effect), min(1, 1 - effect))
        return [control, np.clip(control + effect, 0, 1)]

    def _variances(self, statistic: Statistic, theta: float) -> list[Num]:
        groups, gap = statistic.groups, statistic.theta - theta
        if self.comparison.endpoint.variance == "unequal" and len(groups) == 2:
            # Each arm's mean moves towards the constraint in proportion to its own variance.
            moves = [gap / 2, gap / 2]
            for _ in range(50):
                fits = [arm.squares / arm.n + m**2 for arm, m in zip(groups, moves, strict=True)]
                shares = [fit / arm.n for fit, arm in zip(fits, groups, strict=True)]
                moves = [gap * share / sum(shares) for share in shares]
            return fits
        variance = 1 / (statistic.fisher * sum(1 / arm.n for arm in groups))
        if statistic.df is not None:
            variance *= (statistic.df + gap**2 * statistic.fisher) / statistic.information
        return [variance] * len(groups)

    def simulate(self, world: _World) -> Floats:
        """Signed roots against the null and the alternative, by stage and replicate.

        No replicate stops. A stage that one leaves out has roots that cross no bound.
        """
        stages, trials = self.stages, self.design.replicates
        random = np.random.RandomState(self.design.seed)
        paths = np.empty((2, stages.last, trials))
        paths[0], paths[1] = -math.inf, math.inf
        rows, stage = np.arange(trials), np.ones(trials, int)
        size, target = np.zeros(trials), np.full(trials, world.first)
        groups = tuple(Group(0.0, 0.0, 0.0) for _ in world.nuisance)
        while rows.size:
            new = self._draw(world, size, target, random)
            groups = tuple(old + more for old, more in zip(groups, new, strict=True))
            roots = self.alternatives.roots(self._statistic(world, groups))
            paths[:, stage - 1, rows] = roots.null, roots.futility
            following = stages.after(stage, target, roots)
            going = np.flatnonzero(stage < stages.last)
            rows, size, groups, (stage, target) = take((rows, target, groups, following), going)
        return paths

    def _draw(
        self, world: _World, size: Floats, target: Floats, random: np.random.RandomState
    ) -> list[Group]:
        scale = Scale(self.comparison)
        if not world.by_arm:
            noise = random.standard_normal(len(size)) * world.nuisance[0] / np.sqrt(target - size)
            return [Group(target - size, world.theta + noise, 0.0)]
        treated = np.rint(target * scale.treated_share) - np.rint(size * scale.treated_share)
        sizes = [target - size - treated, treated][-len(world.nuisance) :]
        means = [0.0, scale.effect(world.theta)][-len(sizes) :]
        groups = []
        for n, mean, nuisance in zip(sizes, means, world.nuisance, strict=True):
            if self.comparison.endpoint.type == "binary":
                groups.append(Group.of_events(n, random.binomial(n.astype(np.int64), nuisance)))
            else:
                noise = random.standard_normal(len(n)) * nuisance / np.sqrt(np.maximum(n, 1))
                squares = 2 * nuisance**2 * random.standard_gamma(np.maximum(n - 1, 0) / 2)
                groups.append(Group(n, mean + noise, squares))
        return groups

    def _statistic(self, world: _World, groups: tuple[Group, ...]) -> Statistic:
        if world.by_arm:
            return from_groups(self.comparison, groups)
        fisher = groups[0].n / world.nuisance[0] ** 2
        return Statistic.normal(groups[0].mean * np.sqrt(fisher), groups[0].n, fisher)


def _rounded_sd(variance: Num) -> Num:
    return np.exp(np.rint(np.log(variance) / 2 * _SD_STEPS) / _SD_STEPS)


@lru_cache(maxsize=4096)
def _futility(bootstrap: Bootstrap, world: _World) -> float:
    lowest = bootstrap.simulate(world)[1, :-1].min(axis=0)
    return bootstrap.bound(-lowest, bootstrap.design.epsilon_futility * bootstrap.design.beta)


@lru_cache(maxsize=2)
def _null_paths(bootstrap: Bootstrap, world: _World) -> Floats:
    """Only the replicates whose Z is ever positive, since no other can reject."""
    paths = bootstrap.simulate(world)
    return paths[:, :, paths[0].max(axis=0) > 0]


def _peak(paths: Floats, futility: float) -> Floats:
    """Each replicate's highest Z before the last stage, up to its stop for futility."""
    peak, going = paths[0, 0], paths[1, 0] > -futility
    for z, against in zip(paths[0, 1:-1], paths[1, 1:-1], strict=True):
        peak, going = np.where(going, np.maximum(peak, z), peak), going & (against > -futility)
    return peak
