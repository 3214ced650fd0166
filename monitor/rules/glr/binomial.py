"""The exact model of a single arm's count of events (Bartroff and Lai, section 3.1)."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from monitor.arrays import Floats
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Group
from monitor.rules.glr.likelihood import Thresholds
from monitor.rules.glr.model import Model, Start
from monitor.rules.glr.stages import Roots
from monitor.sequential.legs import TIE, CountLeg
from monitor.spec import Comparison

MOST_SUBJECTS = 500


@cache
def _fair_counts(subjects: int) -> Floats:
    return np.array([math.comb(subjects, events) / 2**subjects for events in range(subjects + 1)])


@dataclass(frozen=True)
class BinomialModel(Model[CountLeg]):
    comparison: Comparison
    _known: dict[int, Roots] = field(default_factory=dict, init=False, compare=False)

    def roots(self, size: int) -> Roots:
        """For each count of events, as a live look computes them."""
        if size not in self._known:
            counts = Group.of_events(size, np.arange(size + 1.0))
            self._known[size] = self.alternatives.roots(from_groups(self.comparison, (counts,)))
        return self._known[size]

    def _leg(
        self,
        origin: int,
        stage: int,
        start: Start,
        thresholds: Thresholds,
        masses: dict[int, Floats],
    ) -> CountLeg:
        """`masses` gives, for each size, the weight of each count."""
        columns = [
            (np.full(size + 1, size), np.arange(size + 1), mass, *self.roots(size))
            for size, mass in masses.items()
        ]
        table = np.hstack(columns)
        size, events, mass, z, _, against = table[:, table[2] > 0]
        return CountLeg(
            origin=origin,
            stage=stage,
            size=size,
            futility=np.minimum(z - against - thresholds.futility, thresholds.efficacy),
            mass=mass,
            null=self.comparison.null,
            sign=Scale(self.comparison).sign,
            z=z,
            subjects=size - start.information,
            events=events - start.events,
        )

    def _first(self, start: Start, thresholds: Thresholds) -> CountLeg:
        size, target = int(start.information), int(start.target)
        mass = np.convolve(np.arange(size + 1) == start.events, _fair_counts(target - size))
        return self._leg(start.stage, start.following, start, thresholds, {target: mass})

    def _onward(self, legs: list[CountLeg], start: Start, thresholds: Thresholds) -> list[CountLeg]:
        stage = legs[0].stage
        sizes, events, masses = np.hstack([(leg.size, leg.events, leg.mass) for leg in legs])
        onward: dict[int, dict[int, Floats]] = defaultdict(dict)
        for size in map(int, np.unique(sizes)):
            here, roots = sizes == size, self.roots(size)
            mass = np.bincount((events[here] + start.events).astype(int), masses[here], size + 1)
            going = (roots.null < thresholds.efficacy) & (roots.futility > -thresholds.futility)
            going &= mass > 0
            following, target = self.stages.after(stage, size, roots)
            for later, total in sorted(set(zip(following[going], target[going], strict=True))):
                chosen = mass * (going & (following == later) & (target == total))
                arriving = np.convolve(chosen, _fair_counts(int(total) - size))
                known = onward[int(later)]
                known[int(total)] = known.get(int(total), 0.0) + arriving
        return [self._leg(stage, later, start, thresholds, onward[later]) for later in onward]

    def _least_bound(
        self, chance: Callable[[float], float], allowed: float, candidates: str
    ) -> float:
        """Halfway between two values that the root can take, so that no outcome lies on it."""
        legs = self.paths(Thresholds()).legs
        final = candidates == "final"
        sizes = {
            int(n) for leg in legs if (leg.stage == self.stages.last) == final for n in leg.size
        }
        roots = [self.roots(size) for size in sizes]
        values = [-r.futility if candidates == "futility" else r.null for r in roots]
        bounds = between(np.concatenate([np.empty(0), *values]))
        return float(bounds[bisect_left(bounds, True, key=lambda root: chance(root) <= allowed)])

    def last_bound(self, start: Start, allowed: float) -> float:
        """For a trial that ends at `start.target`, the least bound with no more null chance."""
        paths, bounds = self.paths(Thresholds(), start), between(self.roots(int(start.target)).null)

        def within(root: float) -> bool:
            return paths.final_above(root, 0.0) <= allowed * (1 + TIE)

        return float(bounds[bisect_left(bounds, True, key=within)])


def between(values: Floats) -> Floats:
    """Rising bounds that part the distinct values from 0 up. The last lies beyond them all."""
    values = np.sort(np.append(values[values > 0], 0.0))
    distinct = values[np.append(np.diff(values) > 100 * TIE, True)]
    return (distinct + np.append(distinct[1:], distinct[-1] + 1)) / 2
