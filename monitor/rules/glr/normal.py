"""The normal model of a GLR trial, by recursive integration (Bartroff and Lai, section 2.3).

The next stage's size is a step function of Z. Each step is integrated as a piece of its own, so
the chances are those of the rounded sizes that a live trial uses.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.arrays import Floats, Num
from monitor.rules.glr.model import Model, Start, Transition
from monitor.rules.glr.thresholds import SignedRoots, Thresholds
from monitor.sequential.quadrature import piecewise_nodes
from monitor.sequential.roots import at_level, probit
from monitor.sequential.walk import LEAST_GAIN, Arrival, increment

# With more possible sizes than this, near neighbours are integrated as one.
_MOST_SIZES, _MERGED_SIZES = 300, 160
# With no efficacy bound, paths end this far above the alternative.
_REACH = 8.0


@dataclass(frozen=True, kw_only=True)
class _Brownian(Transition):
    """`arrival` is of the data since `start`, whose score has a drift of theta * `unit`."""

    start: Start
    unit: float
    arrival: Arrival

    def chances(self, bound: Num, theta: float, side: int) -> Floats:
        since = increment(self.start.z, self.start.information, bound, self.size)
        return self.arrival.chances(since, theta * self.unit, side)


@dataclass(frozen=True)
class NormalModel(Model[_Brownian]):
    fisher_per_unit: float

    def signed_roots(self, size: float, z: Num) -> SignedRoots:
        initial, implied = (self._mean_z(theta, size) for theta in self.alternatives)
        return SignedRoots(z, z - initial, z - implied)

    def futility_bound(self, size: Num, thresholds: Thresholds) -> Num:
        bound = self._mean_z(self.alternatives.implied, size) - thresholds.z_b_futility
        return np.minimum(bound, thresholds.z_b)

    def _at_estimate(self, size: float, estimate: float) -> SignedRoots:
        return self.signed_roots(size, self._mean_z(estimate, size))

    def _first_estimates(self, thresholds: Thresholds) -> Floats:
        return self.alternatives.implied * (1 + np.arange(30) / 10)

    def _mean_z(self, theta: float, size: Num) -> Num:
        return theta * np.sqrt(self.fisher_per_unit * size)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """Edges between sizes, and for each cell above an edge the size that stands for it."""
        sizing, step = self.sizing, self.sizing.step
        low = sizing.round_up(sizing.first) - step
        high = max(*sizing.caps, low + step)
        if (high - low) / step <= _MOST_SIZES:
            edges = low + step * np.arange(round((high - low) / step) + 2)
        else:
            spread = np.geomspace(sizing.first, high, _MERGED_SIZES)
            caps = np.array(sizing.caps)
            edges = np.concatenate([[low], spread, caps - step, caps])
        edges = np.unique(sizing.round_up(edges))
        return edges, sizing.round_up((edges[:-1] + step + edges[1:]) / 2)

    def _after(self, stage: int, size: float, z: Floats) -> tuple[Num, Floats]:
        """The live rule's next stage, with its size replaced by the one that stands for it."""
        following, target = self.sizing.after(stage, size, self.signed_roots(size, z))
        edges, sizes = self._cells
        cell = np.maximum(np.searchsorted(edges, target) - 1, np.searchsorted(sizes, size, "right"))
        merged = sizes[np.minimum(cell, len(sizes) - 1)]
        exact = np.isin(target, (*self.sizing.caps, self.sizing.maximum)) | (merged <= size)
        return following, np.where(exact, target, merged)

    def _pieces(self, stage: int, size: float, lower: float, upper: float) -> tuple[Floats, ...]:
        """Edges in Z between which the next stage is the same, and its number and size there."""
        edges = self._cells[0]
        wanted = np.append(edges[edges > size], size * (1 + LEAST_GAIN))
        gaps = {float(self._mean_z(theta, size)) for theta in self.alternatives}
        turns = np.concatenate([self.sizing.turning_points(size, wanted, gap) for gap in gaps])
        cuts = np.unique(np.append(turns[(lower < turns) & (turns < upper)], (lower, upper)))
        following, target = self._after(stage, size, (cuts[:-1] + cuts[1:]) / 2)
        new = np.append(True, (np.diff(target) != 0) | (np.diff(following) != 0))
        return np.append(cuts[:-1][new], upper), following[new], target[new]

    def _transition(
        self, origin: int, stage: int, start: Start, thresholds: Thresholds, points: Num
    ) -> _Brownian:
        """The rows of `points` are an `Arrival`'s `before`, `z` and `mass`, and the next size."""
        before, z, mass, size = points
        return _Brownian(
            origin=origin,
            stage=stage,
            size=size,
            futility_bound=self.futility_bound(size, thresholds),
            start=start,
            unit=math.sqrt(self.fisher_per_unit),
            arrival=Arrival(size - start.information, before=before, z=z, mass=mass),
        )

    def _first(self, start: Start, thresholds: Thresholds) -> _Brownian:
        whole = Arrival(start.target - start.information)
        point = np.zeros(1), whole.z, whole.mass, np.array([start.target])
        return self._transition(start.stage, start.following, start, thresholds, point)

    def _onward(
        self, arrived: list[_Brownian], start: Start, thresholds: Thresholds
    ) -> list[_Brownian]:
        rows = [(t.arrival.before, t.arrival.z, t.arrival.mass, t.size) for t in arrived]
        stage, points = arrived[0].stage, np.hstack(rows)
        points = points[:, np.argsort(points[3], kind="stable")]
        groups = np.split(points, np.flatnonzero(np.diff(points[3])) + 1, axis=1)
        onward = np.hstack([self._passing(stage, group, start, thresholds) for group in groups])
        return [
            self._transition(stage, int(later), start, thresholds, onward[1:, onward[0] == later])
            for later in np.unique(onward[0])
        ]

    def _passing(self, stage: int, points: Floats, start: Start, thresholds: Thresholds) -> Floats:
        """From the points that arrive at one size, the next stage and the points that go on."""
        before, z_before, mass, size = *points[:3], float(points[3, 0])
        lower, upper = float(self.futility_bound(size, thresholds)), thresholds.z_b
        if math.isinf(upper):
            upper = self._mean_z(self.alternatives.implied, size) + _REACH
        if upper <= lower:
            return np.empty((5, 0))
        edges, following, target = self._pieces(stage, size, lower, upper)
        gain = size - start.information
        sds = (size / (gain - before.max()) + size / (target - size)) ** -0.5
        z, weights, piece = piecewise_nodes(edges, sds)
        z = increment(start.z, start.information, z, size)
        unstopped = Arrival(gain, before=before, z=z_before, mass=mass).unstopped(z)
        mass = weights * math.sqrt(size / gain) * unstopped
        return np.array([following[piece], np.full(len(z), gain), z, mass, target[piece]])

    def _least_bound(self, chance: Callable[[float], float], allowed: float, name: str) -> float:
        return at_level(chance, allowed, -probit(allowed), 0.0)
