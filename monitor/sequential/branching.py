"""Where a Brownian motion stops when each look's Z chooses the look that follows.

A design is a list of nodes, the first look first and every node before its successors. Several
nodes may lead to one, whose `Arrival` then holds the points of them all.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from monitor.arrays import Floats, Num
from monitor.sequential.quadrature import panels
from monitor.sequential.walk import Arrival

# Standard deviations from the mean at which paths are let go: 1e-32 of them lie beyond.
_REACH = 12.0


@dataclass(frozen=True)
class Node:
    """A possible look. It accepts up to the first cut, and rejects from the last.

    Between cuts i and i + 1 the trial goes on to node `successors[i]`. A last look has one cut.
    """

    information: float
    cuts: tuple[float, ...]
    successors: tuple[int, ...] = ()

    def successor(self, z: Num) -> Num:
        """Beyond a bound, the node that the nearest continuing Z leads to."""
        return np.array(self.successors)[np.searchsorted(self.cuts[1:-1], z, side="right")]

    def rescaled(self, information: float, to_z: Callable[[float], float]) -> "Node":
        return Node(information, tuple(map(to_z, self.cuts)), self.successors)


def normal_density(x: Num, mean: Num, variance: Num) -> Num:
    # exp is slow where it underflows.
    exponent = np.minimum(np.square(x - mean) / (2 * variance), 690.0)
    return np.exp(-exponent) / np.sqrt(math.tau * variance)


@dataclass(frozen=True)
class Tree:
    """A design, and the paths that reach each of its nodes."""

    nodes: Sequence[Node]
    arrivals: Sequence[Arrival]

    @classmethod
    def of(cls, nodes: Sequence[Node], drifts: Num = 0.0) -> "Tree":
        """Its methods will take a drift, or an array of them, within the range of `drifts`."""
        span = float(np.min(drifts)), float(np.max(drifts))
        # For each node, the information, Z and mass of the points that lead to it.
        incoming: list[list[Floats]] = [[np.empty((3, 0))] for _ in nodes]
        arrivals: list[Arrival] = []
        for node, points in zip(nodes, incoming, strict=True):
            now = node.information
            before, z, mass = np.concatenate(points, axis=1)
            latest = float(before.max(initial=0))
            if len(points) <= 2:  # from one node, whose information serves them all
                before = latest
            arrival = Arrival(now, span, before, z, mass) if arrivals else Arrival(now, span)
            arrivals.append(arrival)
            low, high = span[0] * math.sqrt(now) - _REACH, span[1] * math.sqrt(now) + _REACH
            for (lower, upper), index in zip(pairwise(node.cuts), node.successors, strict=True):
                sd = (now / (now - latest) + now / (nodes[index].information - now)) ** -0.5
                z, weights = panels(max(lower, low), min(upper, high), sd)
                mass = weights * arrival.unstopped(z)
                incoming[index].append(np.array([np.full(len(z), now), z, mass]))
        return cls(nodes, arrivals)

    def rejections(self, drift: Num = 0.0) -> Floats:
        """For each node, the chance of stopping there to reject."""
        pairs = zip(self.nodes, self.arrivals, strict=True)
        return np.array([arrival.above(node.cuts[-1], drift) for node, arrival in pairs])

    def acceptances(self, drift: Num) -> Floats:
        pairs = zip(self.nodes, self.arrivals, strict=True)
        return np.array([arrival.below(node.cuts[0], drift) for node, arrival in pairs])

    def power(self, drift: Num = 0.0) -> Num:
        return np.clip(self.rejections(drift).sum(axis=0), 0, 1)

    def expected_information(self, drift: Num) -> Num:
        information = np.array([node.information for node in self.nodes])
        return information @ (self.rejections(drift) + self.acceptances(drift))


def branch(nodes: Sequence[Node], first: int) -> list[Node]:
    """The design from one node on, without the nodes that it cannot lead to."""
    reached = {first}
    for index in range(first, len(nodes)):
        if index in reached:
            reached.update(nodes[index].successors)
    place = {index: new for new, index in enumerate(sorted(reached))}
    return [
        replace(nodes[index], successors=tuple(place[later] for later in nodes[index].successors))
        for index in place
    ]


def stagewise_tail(tree: Tree, last: int, z: float, rejected: bool) -> Callable[[float], float]:
    """By drift, the chance of the same decision as at node `last`, on evidence as strong as `z`.

    Evidence is stronger at an earlier look or, at the same look, further beyond the bound there.
    Acceptances at a path's last look are the weakest, whatever its number.
    """
    looks = [0.0] * len(tree.nodes)
    for index, node in enumerate(tree.nodes):
        for later in node.successors:
            looks[later] = looks[index] + 1
        if not (rejected or node.successors):
            looks[index] = math.inf
    bounds = [node.cuts[-1 if rejected else 0] for node in tree.nodes]
    for index, look in enumerate(looks):
        if index != last and look == looks[last]:
            bounds[index] += z - bounds[last]
    bounds[last] = z
    beyond = Arrival.above if rejected else Arrival.below
    counted = [(tree.arrivals[at], bounds[at]) for at, n in enumerate(looks) if n <= looks[last]]
    return lambda drift: min(sum(beyond(arrival, bound, drift) for arrival, bound in counted), 1.0)


def estimate_tail(tree: Tree, last: int, z: float, rejected: bool) -> Callable[[float], float]:
    """As `stagewise_tail`, but evidence is stronger where the estimate is further out, at any look.

    This is Emerson and Fleming's order by the sample mean. Ranking every rejection above every
    acceptance, so that no p-value contradicts a decision, is our own addition.
    """
    seen = z / math.sqrt(tree.nodes[last].information)
    bounds = [
        max(node.cuts[-1], same) if rejected else min(node.cuts[0], same)
        for node in tree.nodes
        for same in [seen * math.sqrt(node.information)]
    ]
    beyond = Arrival.above if rejected else Arrival.below
    counted = list(zip(tree.arrivals, bounds, strict=True))
    return lambda drift: min(sum(beyond(arrival, bound, drift) for arrival, bound in counted), 1.0)
