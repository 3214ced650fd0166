"""Backward images in a design whose looks depend on Z. This is our own extension.

Such a design ends at one of many exits. Rejections rank above acceptances; among either, evidence
is stronger at a lower rank, and then further beyond the exit's bound. The outcomes at least as
strong as any one are therefore all the exits of lower rank, and those of its own rank by more than
some excess. The backward image is the outcome for which that set has a given conditional chance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from monitor.sequential.branching import Node, Tree, branch
from monitor.sequential.roots import probit, solve
from monitor.sequential.walk import increment, increments


@dataclass(frozen=True)
class Exit:
    # 1 for a rejection, and -1 for an acceptance.
    side: int
    rank: float
    # The chance of leaving here with Z at least this far beyond the bound.
    beyond: Callable[[float], float]


def tail_at_image(whole: Sequence[Exit], rest: Sequence[Exit], side: int, chance: float) -> float:
    """The design's tail above (side 1) or below the outcome whose conditional tail is `chance`.

    `whole` are the exits from the start, and `rest` those given the data so far.
    """
    if chance <= sum(one.beyond(0.0) for one in rest if one.side == side):
        return _as_strong(whole, rest, side, chance)
    return 1 - _as_strong(whole, rest, -side, 1 - chance)


def _as_strong(whole: Sequence[Exit], rest: Sequence[Exit], side: int, chance: float) -> float:
    def total(exits: Sequence[Exit], rank: float, excess: float) -> float:
        own = [one for one in exits if one.side == side and one.rank <= rank]
        return float(sum(one.beyond(excess if one.rank == rank else 0.0) for one in own))

    ranks = sorted({one.rank for one in rest if one.side == side})
    rank = next((rank for rank in ranks if total(rest, rank, 0.0) >= chance), ranks[-1])
    excess = solve(
        lambda x: probit(chance) - probit(total(rest, rank, x)), 0.5, 0.25, low=0.0, high=40.0
    )
    return min(total(whole, rank, excess), 1.0)


def tree_exits(
    nodes: Sequence[Node], drift: float, after: tuple[int, float] | None = None
) -> list[Exit]:
    """Ranked as in `stagewise_tail`. `after` is a node and the Z with which the trial left it."""
    looks = [0] * len(nodes)
    for index, node in enumerate(nodes):
        for later in node.successors:
            looks[later] = looks[index] + 1
    first, z, before = 0, 0.0, 0.0
    if after:
        z, before = after[1], nodes[after[0]].information
        first = int(nodes[after[0]].successor(z))
    reached = {first}
    for index in range(first, len(nodes)):
        if index in reached:
            reached.update(nodes[index].successors)
    tree = Tree.of(increments(z, before, branch(nodes, first)), drift)
    arrivals = dict(zip(sorted(reached), tree.arrivals, strict=True))

    def beyond(index: int, side: int, excess: float) -> float:
        node, arrival = nodes[index], arrivals[index]
        bound = node.cuts[-1 if side > 0 else 0] + side * excess
        since = increment(z, before, bound, node.information)
        return float((arrival.above if side > 0 else arrival.below)(since, drift))

    return [
        Exit(
            side,
            looks[index] if side > 0 or nodes[index].successors else math.inf,
            partial(beyond, index, side),
        )
        for index in arrivals
        for side in (1, -1)
    ]
