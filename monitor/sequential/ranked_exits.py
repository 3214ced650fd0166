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


def _total(exits: Sequence[Exit], side: int, rank: float, excess: float) -> float:
    """The chance of this decision, on evidence at least this strong."""
    own = [one for one in exits if one.side == side and one.rank <= rank]
    return float(sum(one.beyond(excess if one.rank == rank else 0.0) for one in own))


def _as_strong(whole: Sequence[Exit], rest: Sequence[Exit], side: int, chance: float) -> float:
    ranks = sorted({one.rank for one in rest if one.side == side})
    rank = next((rank for rank in ranks if _total(rest, side, rank, 0.0) >= chance), ranks[-1])
    excess = solve(
        lambda x: probit(chance) - probit(_total(rest, side, rank, x)),
        0.5,
        0.25,
        low=0.0,
        high=40.0,
    )
    return min(_total(whole, side, rank, excess), 1.0)


def tree_exits(
    nodes: Sequence[Node], drift: float, after: tuple[int, float] | None = None
) -> list[Exit]:
    """Ranked as in `stagewise_tail`. `after` is a node and the Z with which the trial left it."""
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

    ranks = {side: _ranks(nodes, side) for side in (1, -1)}
    return [
        Exit(side, ranks[side][index], partial(beyond, index, side))
        for index in arrivals
        for side in (1, -1)
    ]


def _ranks(nodes: Sequence[Node], side: int) -> list[float]:
    looks = [0.0] * len(nodes)
    for index, node in enumerate(nodes):
        for later in node.successors:
            looks[later] = looks[index] + 1
    return [n if side > 0 or x.successors else math.inf for n, x in zip(looks, nodes, strict=True)]


def resized_tail(
    nodes: Sequence[Node], path: Sequence[tuple[int, float]], drifts: Sequence[float], side: int
) -> float:
    """The tail of a trial that stopped, and whose stages each had a drift of their own.

    `path` has each look's node and Z. A stage is taken as the start of a design whose later stages
    keep its drift, and the outcome is carried back one stage at a time.
    """
    (last, z), starts = path[-1], [None, *path[:-1]]
    decided = 1 if z >= nodes[last].cuts[-1] else -1
    excess = decided * (z - nodes[last].cuts[-1 if decided > 0 else 0])
    exits = tree_exits(nodes, drifts[-1], starts[-1])
    chance = min(_total(exits, decided, _ranks(nodes, decided)[last], excess), 1.0)
    for at in reversed(range(len(path) - 1)):
        whole, rest = (tree_exits(nodes, drifts[at], start) for start in starts[at : at + 2])
        chance = tail_at_image(whole, rest, decided, chance)
    return chance if side == decided else 1 - chance
