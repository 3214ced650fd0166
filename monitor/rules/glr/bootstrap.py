"""Thresholds by simulating from the trial's own estimates: Bartroff and Lai, (2.17)-(2.19).

The draws come from numpy's `RandomState`, whose stream numpy has frozen, and are made here so that
no change to the samplers can move a recorded threshold. The estimates are rounded first, so
that every machine simulates from exactly the same values.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.arrays import Floats, Num, by_distinct, take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.binary.rates import constrained_rates
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic
from monitor.revision import cached
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.glr.binomial import between
from monitor.rules.glr.planning import design_of, normal_model
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.sizing import Sizing
from monitor.rules.glr.statistic import uses_likelihood
from monitor.rules.glr.thresholds import Alternatives, Thresholds
from monitor.rules.glr.weighting import least_bound
from monitor.spec import Comparison
from monitor.spec.designs.glr import GlrDesign

# Rates are rounded to 1 / 200, and standard deviations to 2% of themselves.
_RATE_STEPS, _SD_STEPS = 200, 50


def simulated_thresholds(plan: Plan, history: History, statistic: Statistic) -> Thresholds:
    """Look 1 sets b-tilde and b, and a c that stands until look 2 sets it for good."""
    if len(history) > 1:
        return GlrTerms.of(history[-1]).thresholds
    model, comparison, design = normal_model(plan), plan.comparison, design_of(plan)
    least = float(least_bound(design.alpha, GlrConstants.of(plan).thresholds.z_c))
    identity = comparison.model_dump_json()
    bootstrap = _Bootstrap(identity, model.sizing, model.alternatives, least, comparison, design)
    if history:
        return bootstrap.second_look(statistic, history[0])
    return bootstrap.first_look(statistic)


@dataclass(frozen=True)
class _Scenario:
    """What is simulated. `nuisance` is each arm's rate or SD, or else the SD of one unit."""

    theta: float
    first: float
    by_arm: bool
    nuisance: tuple[float, ...]


@dataclass(frozen=True)
class _Bootstrap:
    # The spec's text stands for it in caches.
    identity: str
    sizing: Sizing
    alternatives: Alternatives
    # A rate estimated near 0 simulates trials that can hardly reject, and so bounds near 0, which
    # the real trial would cross far too often. Neither b nor c goes below this Z.
    least: float
    comparison: Comparison = field(compare=False)
    design: GlrDesign = field(compare=False)

    def first_look(self, statistic: Statistic) -> Thresholds:
        first, implied = self._first(statistic.information), self.alternatives.implied
        by_arm = self._by_arm(statistic)

        def scenario(theta: float, nuisance: list[Num], row: int) -> _Scenario:
            return _Scenario(theta, float(take(first, row)), by_arm, tuple(take(nuisance, row)))

        fitted, null = self._nuisance(statistic, implied), self._nuisance(statistic, 0.0)
        (z_b_futility,) = by_distinct(
            [*fitted, first], lambda row: [_z_b_futility(self, scenario(implied, fitted, row))]
        )

        def rejecting(row: int) -> tuple[float, float]:  # (2.18), and then (2.19)
            trials, depth = _null_trials(self, scenario(0.0, null, row)), take(z_b_futility, row)
            z_b = self.bound(_peak(trials, depth), self.design.epsilon * self.design.alpha)
            z_b = max(z_b, self.least)
            return z_b, self._z_c(trials, z_b, depth)

        z_b, z_c = by_distinct([*null, first, z_b_futility], rejecting)
        return Thresholds.at_z(z_b, z_b_futility, z_c)

    def second_look(self, statistic: Statistic, first: Ruling) -> Thresholds:
        null, before = self._nuisance(statistic, 0.0), GlrTerms.of(first).thresholds
        keys = [*null, self._first(first.information), before.z_b, before.z_b_futility]

        def z_c(row: int) -> list[float]:
            *nuisance, size, z_b, z_b_futility = map(float, take(keys, row))
            scenario = _Scenario(0.0, size, self._by_arm(statistic), tuple(nuisance))
            return [self._z_c(_null_trials(self, scenario), z_b, z_b_futility)]

        return Thresholds.at_z(before.z_b, before.z_b_futility, *by_distinct(keys, z_c))

    def _first(self, size: Num) -> Num:
        """The simulated first stage. It leaves room for a last, even if the real one did not."""
        sizing = self.sizing
        return np.minimum(sizing.round_up(size), max(sizing.maximum - sizing.step, sizing.first))

    def _z_c(self, trials: Floats, z_b: float, z_b_futility: float) -> float:
        """(2.19), with all the alpha that is left."""
        early = _peak(trials, z_b_futility) >= z_b
        going = ~early & (trials[1, :-1] > -z_b_futility).all(axis=0)
        left = self.design.alpha - early.sum() / self.design.replicates
        return max(self.bound(trials[0, -1, going], left), self.least)

    def bound(self, z: Floats, chance: float) -> float:
        """The least bound that no more than this share of the replicates reach."""
        allowed = max(math.floor(chance * self.design.replicates + 1e-6), 0)
        if len(z) <= allowed:
            return 0.0
        highest = np.partition(z, -allowed - 1)[-allowed - 1 :]
        bounds = between(highest)
        return float(bounds[np.searchsorted(bounds, highest[0], "right")])

    def _by_arm(self, statistic: Statistic) -> bool:
        """Whether arms are simulated. If not, the normal form is."""
        counted = bool(statistic.groups) and self.design.information == "subjects"
        modelled = endpoint_type(self.comparison).family is not None
        return counted and modelled and uses_likelihood(self.comparison)

    def _nuisance(self, statistic: Statistic, theta: float) -> list[Num]:
        """The maximum likelihood estimates under `theta`, rounded."""
        if not self._by_arm(statistic):
            return [_rounded_sd(statistic.information / statistic.fisher)]
        if endpoint_type(self.comparison).family == "normal":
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

    def simulate(self, scenario: _Scenario) -> Floats:
        """Signed roots against the null and the alternative, by stage and replicate.

        No replicate stops. A stage that one leaves out has values that cross no bound.
        """
        sizing, count = self.sizing, self.design.replicates
        random = np.random.RandomState(self.design.seed)
        trials = np.empty((2, sizing.last, count))
        trials[0], trials[1] = -math.inf, math.inf
        rows, stage = np.arange(count), np.ones(count, int)
        size, target = np.zeros(count), np.full(count, scenario.first)
        groups = tuple(Group(0.0, 0.0, 0.0) for _ in scenario.nuisance)
        while rows.size:
            new = self._draw(scenario, size, target, random)
            groups = tuple(old + more for old, more in zip(groups, new, strict=True))
            z = self.alternatives.signed_roots(self.comparison, self._statistic(scenario, groups))
            trials[:, stage - 1, rows] = z.null, z.implied
            following = sizing.after(stage, target, z)
            going = np.flatnonzero(stage < sizing.last)
            rows, size, groups, (stage, target) = take((rows, target, groups, following), going)
        return trials

    def _draw(
        self, scenario: _Scenario, size: Floats, target: Floats, random: np.random.RandomState
    ) -> list[Group]:
        scale = Scale(self.comparison)
        if not scenario.by_arm:
            gain, (sd,) = target - size, scenario.nuisance
            noise = random.standard_normal(len(size)) * sd / np.sqrt(gain)
            return [Group(gain, scenario.theta + noise, 0.0)]
        treated = np.rint(target * scale.treated_share) - np.rint(size * scale.treated_share)
        sizes = [target - size - treated, treated][-len(scenario.nuisance) :]
        means = [0.0, scale.effect(scenario.theta)][-len(sizes) :]
        groups = []
        for n, mean, nuisance in zip(sizes, means, scenario.nuisance, strict=True):
            if endpoint_type(self.comparison).family == "binomial":
                groups.append(Group.of_events(n, random.binomial(n.astype(np.int64), nuisance)))
            else:
                noise = random.standard_normal(len(n)) * nuisance / np.sqrt(np.maximum(n, 1))
                squares = 2 * nuisance**2 * random.standard_gamma(np.maximum(n - 1, 0) / 2)
                groups.append(Group(n, mean + noise, squares))
        return groups

    def _statistic(self, scenario: _Scenario, groups: tuple[Group, ...]) -> Statistic:
        if scenario.by_arm:
            return from_groups(self.comparison, groups)
        fisher = groups[0].n / scenario.nuisance[0] ** 2
        return Statistic.normal(groups[0].mean * np.sqrt(fisher), groups[0].n, fisher)


def _rounded_sd(variance: Num) -> Num:
    return np.exp(np.rint(np.log(variance) / 2 * _SD_STEPS) / _SD_STEPS)


@cached(4096)
def _z_b_futility(bootstrap: _Bootstrap, scenario: _Scenario) -> float:
    """(2.17)."""
    lowest = bootstrap.simulate(scenario)[1, :-1].min(axis=0)
    return bootstrap.bound(-lowest, bootstrap.design.epsilon_futility * bootstrap.design.beta)


@cached(2)
def _null_trials(bootstrap: _Bootstrap, scenario: _Scenario) -> Floats:
    """Only the replicates whose Z is ever positive, since no other can reject."""
    trials = bootstrap.simulate(scenario)
    return trials[:, :, trials[0].max(axis=0) > 0]


def _peak(trials: Floats, z_b_futility: float) -> Floats:
    """Each replicate's highest Z before the last stage, up to its stop for futility."""
    peak, going = trials[0, 0], trials[1, 0] > -z_b_futility
    for z, z_implied in zip(trials[0, 1:-1], trials[1, 1:-1], strict=True):
        peak = np.where(going, np.maximum(peak, z), peak)
        going &= z_implied > -z_b_futility
    return peak
