"""The exact model of a single arm's count of events (Bartroff and Lai, section 3.1)."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import xlog1py, xlogy

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.rules.glr.model import Model, Start, Transition
from monitor.rules.glr.thresholds import SignedRoots, Thresholds, count_bound
from monitor.spec import Comparison

MOST_SUBJECTS = 500
# Two values of Z as close as this belong to the same outcome.
TIE = 1e-9
# For each size, the weight of each count.
_Masses = dict[int, Floats]


@cache
def _fair_counts(subjects: int) -> Floats:
    return np.array([math.comb(subjects, events) / 2**subjects for events in range(subjects + 1)])


@dataclass(frozen=True, kw_only=True)
class _Counts(Transition):
    """Its points are the outcomes on arrival, with subjects and events since the start.

    `mass` is their chance at a rate of 1/2. The likelihood ratio gives it at any other.
    """

    scale: Scale
    z: Floats
    subjects: Floats
    events: Floats
    mass: Floats

    def chances(self, bound: Num, theta: float, side: int) -> Floats:
        rate = min(max(self.scale.effect(theta), 0.0), 1.0)
        log_chance = xlogy(self.events, rate) + xlog1py(self.subjects - self.events, -rate)
        weights = np.exp(np.log(self.mass) + log_chance + self.subjects * math.log(2))
        return weights * (side * (self.z - bound) >= -TIE)


@dataclass(frozen=True)
class BinomialModel(Model[_Counts]):
    comparison: Comparison
    _known: dict[int, SignedRoots] = field(default_factory=dict, init=False, compare=False)

    def signed_roots(self, size: int) -> SignedRoots:
        """For each count of events, as a live look computes them."""
        if size not in self._known:
            every = from_groups(self.comparison, (Group.of_events(size, np.arange(size + 1.0)),))
            self._known[size] = self.alternatives.signed_roots(self.comparison, every)
        return self._known[size]

    def futility_bound(self, size: float, thresholds: Thresholds) -> float:
        implied, depth = self.alternatives.implied, thresholds.z_b_futility
        return min(count_bound(self.comparison, implied, size, depth), thresholds.z_b)

    def _at_estimate(self, size: float, estimate: float) -> SignedRoots:
        return SignedRoots(*(z[round(estimate * size)] for z in self.signed_roots(int(size))))

    def _first_estimates(self, thresholds: Thresholds) -> Floats:
        z = self.signed_roots(int(self.sizing.first))
        stopped = thresholds.rejects_early(z) | thresholds.accepts_early(z)
        counts = np.argsort(np.abs(z.implied), kind="stable")
        return (counts if stopped.all() else counts[~stopped[counts]]) / self.sizing.first

    def _transition(
        self, origin: int, stage: int, start: Start, thresholds: Thresholds, masses: _Masses
    ) -> _Counts:
        columns = [
            (np.full(size + 1, size), np.arange(size + 1), mass, *self.signed_roots(size))
            for size, mass in masses.items()
        ]
        table = np.hstack(columns)
        size, events, mass, z, _, z_implied = table[:, table[2] > 0]
        return _Counts(
            origin=origin,
            stage=stage,
            size=size,
            futility_bound=np.minimum(z - z_implied - thresholds.z_b_futility, thresholds.z_b),
            mass=mass,
            scale=Scale(self.comparison),
            z=z,
            subjects=size - start.information,
            events=events - start.events,
        )

    def _first(self, start: Start, thresholds: Thresholds) -> _Counts:
        size, target = int(start.information), int(start.target)
        mass = np.convolve(np.arange(size + 1) == start.events, _fair_counts(target - size))
        return self._transition(start.stage, start.following, start, thresholds, {target: mass})

    def _onward(
        self, arrived: list[_Counts], start: Start, thresholds: Thresholds
    ) -> list[_Counts]:
        stage = arrived[0].stage
        sizes, events, masses = np.hstack([(t.size, t.events, t.mass) for t in arrived])
        onward: dict[int, _Masses] = defaultdict(dict)
        for size in map(int, np.unique(sizes)):
            here, z = sizes == size, self.signed_roots(size)
            mass = np.bincount((events[here] + start.events).astype(int), masses[here], size + 1)
            going = (mass > 0) & ~(thresholds.rejects_early(z) | thresholds.accepts_early(z))
            following, target = self.sizing.after(stage, size, z)
            for later, total in sorted(set(zip(following[going], target[going], strict=True))):
                chosen = mass * (going & (following == later) & (target == total))
                arriving = np.convolve(chosen, _fair_counts(int(total) - size))
                known = onward[int(later)]
                known[int(total)] = known.get(int(total), 0.0) + arriving
        return [
            self._transition(stage, later, start, thresholds, onward[later]) for later in onward
        ]

    def _least_bound(self, chance: Callable[[float], float], allowed: float, name: str) -> float:
        """Halfway between two values that the statistic can take, so that no outcome lies on it."""
        every, last = self.outcomes(Thresholds()).transitions, self.sizing.last
        sizes = {int(n) for t in every if (t.stage == last) == (name == "c") for n in t.size}
        possible = map(self.signed_roots, sizes)
        values = [-z.implied if name == "b_futility" else z.null for z in possible]
        return _first_within(between(np.concatenate([np.empty(0), *values])), chance, allowed)

    def raised(self, thresholds: Thresholds, start: Start, allowed: float) -> Thresholds:
        """With b and c raised by turns, an outcome at a time, to a null chance within `allowed`.

        The one to rise is whichever now has the more of that chance.
        """
        while (outcomes := self.outcomes(thresholds, start)).power(0.0) > allowed * (1 + TIE):
            last = 2 * outcomes.early_efficacy(0.0) < outcomes.power(0.0)
            bound = thresholds.z_c if last else thresholds.z_b
            stages = (t for t in outcomes.transitions if (t.stage == self.sizing.last) == last)
            sizes = {int(size) for t in stages for size in t.size}
            bounds = between(np.concatenate([self.signed_roots(size).null for size in sizes]))
            higher = float(bounds[bounds > bound + TIE][0]) ** 2 / 2
            thresholds = replace(thresholds, c=higher) if last else replace(thresholds, b=higher)
        return thresholds

    def last_bound(self, start: Start, allowed: float) -> float:
        """For a trial that ends at `start.target`, the least bound with no more null chance."""
        outcomes = self.outcomes(Thresholds(), start)
        bounds = between(self.signed_roots(int(start.target)).null)
        return _first_within(bounds, lambda z: outcomes.final_above(z, 0.0), allowed * (1 + TIE))


def _first_within(bounds: Floats, chance: Callable[[float], float], allowed: float) -> float:
    return float(bounds[bisect_left(bounds, True, key=lambda z: chance(z) <= allowed)])


def between(values: Floats) -> Floats:
    """Rising bounds that part the distinct values from 0 up. The last lies beyond them all."""
    values = np.sort(np.append(values[values > 0], 0.0))
    distinct = values[np.append(np.diff(values) > 100 * TIE, True)]
    return (distinct + np.append(distinct[1:], distinct[-1] + 1)) / 2
