"""A live trial's bounds, solved anew at each look so that its whole tree has the design's alpha.

The looks already taken keep their bounds, and the alpha that each set aside for its last look.
Nothing here depends on Z, except whether accrual has stopped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.arrays import Num
from monitor.revision import revised
from monitor.rules.accrual_stopping.lines import Interim, Lines, levelled, tree_of
from monitor.rules.base.group_sequential import fractions_ahead
from monitor.rules.base.growth import has_grown
from monitor.rules.base.guards import would_have_stopped
from monitor.rules.base.plan import Plan, design_reader
from monitor.rules.base.recorded import Constants, Terms
from monitor.rules.base.ruling import History, Ruling
from monitor.sequential.branching import Node, Tree
from monitor.sequential.roots import probit
from monitor.spec.designs.accrual_stopping import AccrualStoppingDesign

design_of = design_reader(AccrualStoppingDesign)


@dataclass(frozen=True)
class Scores:
    """The u, l and r of `lines`."""

    efficacy: float
    futility: float
    rejection: float


@dataclass(frozen=True)
class LastLook:
    information: float
    efficacy_bound: float


class AccrualConstants(Constants):
    scores: Scores
    # For each planned interim look, the one that follows if accrual stops there.
    last_looks: tuple[LastLook, ...]


class AccrualTerms(Terms):
    """The last look that follows if accrual stops at this one."""

    last_look_information: Num
    last_look_bound: Num


def accrual_stopped(look: Ruling) -> Num:
    """Whether the next look is the last. That holds even if the board overrules this one."""
    return (look.z >= look.bounds.accrual) | (look.bounds.accrual <= look.bounds.futility)


@dataclass(frozen=True)
class LiveTree:
    """A trial's tree, with the node of its present look and the interim looks from that one on.

    `futility` has the bound of every interim look in the tree, whether or not it binds.
    """

    nodes: list[Node]
    index: int
    futility: Sequence[float]
    interims: Sequence[Interim] = ()

    def alpha_spent(self) -> float:
        """By this look, with all that is set aside for last looks."""
        last = self.index + 1 if self.interims else self.index
        return float(Tree.of(self.nodes).rejections()[: last + 1].sum())

    def obeyed(self, history: History) -> list[Node]:
        """The tree with each futility stop, unless the board has overruled one."""
        nodes = list(self.nodes)
        for at, bound in enumerate(self.futility):
            if would_have_stopped(history, history[at] if at < len(history) else None):
                nodes[2 * at] = replace(nodes[2 * at], cuts=(bound, *nodes[2 * at].cuts[1:]))
        return nodes


def _futility(interims: Sequence[Interim]) -> list[float]:
    return [float(interim.bounds.futility) for interim in interims]


def _taken(plan: Plan, history: History) -> list[Interim]:
    size = plan.max_information
    return [
        Interim(
            float(look.information) / size,
            look.bounds,
            AccrualTerms.of(look).last_look_information / size,
            AccrualTerms.of(look).last_look_bound,
        )
        for look in history
    ]


def tree_at(plan: Plan, history: History, information: float, final: bool) -> LiveTree:
    design, taken = design_of(plan), _taken(plan, history)
    t = information / plan.max_information
    if history and accrual_stopped(history[-1]):
        before = tree_at(plan, history[:-1], float(history[-1].information), final=False)
        alpha = float(Tree.of(before.nodes).power())
        tree = LiveTree(before.nodes, before.index + 1, before.futility)
        return _ending(tree, t, alpha, late_bound(plan, history[-1], information))
    if final or not has_grown(t, 1.0) or (taken and not has_grown(taken[-1].fraction, t)):
        nodes = tree_of(taken, design.binding, Node(1.0, (math.inf,)))
        return _ending(LiveTree(nodes, len(nodes) - 1, _futility(taken)), t, design.alpha)
    assert plan.drift is not None
    scores = vars(AccrualConstants.of(plan).scores)
    lines = Lines(design, plan.drift * plan.spread, spread=plan.spread, **scores)
    fractions = [t, *fractions_ahead(design.looks, t)[:-1]]

    def nodes_at(shift: float) -> list[Node]:
        return tree_of([*taken, *lines.shifted(shift).interims(fractions)], design.binding, None)

    shift = levelled(nodes_at, design.alpha, -lines.efficacy)
    ahead = lines.shifted(shift).interims(fractions)
    return LiveTree(nodes_at(shift), 2 * len(taken), _futility([*taken, *ahead]), ahead)


def is_late(plan: Plan, stop: Ruling, information: float) -> bool:
    """Whether a last look is past the size that was set for it when accrual was to stop."""
    return bool(information > plan.scale.round_up(AccrualTerms.of(stop).last_look_information))


@revised
def late_bound(plan: Plan, stop: Ruling, information: float) -> float:
    """The least bound of a late last look: the likelihood ratio of the one that was set.

    Few trials stop accrual under the null, and the alpha set aside lets most of them reject. To
    spend it all at a late look, when the early Z counts for little, would take a bound near 0.
    """
    if plan.drift is None or not is_late(plan, stop, information):
        return -math.inf
    terms, size = AccrualTerms.of(stop), plan.max_information
    due, t = terms.last_look_information / size, information / size
    score = terms.last_look_bound * math.sqrt(due) + plan.drift * plan.spread * (t - due) / 2
    return float(score / math.sqrt(t))


def _ending(tree: LiveTree, t: float, alpha: float, least: float = -math.inf) -> LiveTree:
    """The tree in which a last look at `t` takes the place of its node, and makes up `alpha`."""
    nodes, index = tree.nodes, tree.index

    def nodes_at(bound: float) -> list[Node]:
        return [*nodes[:index], Node(t, (bound,)), *nodes[index + 1 :]]

    before = [node.information for node in nodes[:index] if index in node.successors]
    if not before or has_grown(before[0], t):
        return replace(tree, nodes=nodes_at(max(levelled(nodes_at, alpha, 0.0), least)))
    # Information has not grown. A test at what is left is safe at any correlation.
    left = alpha - float(np.delete(Tree.of(nodes).rejections(), index).sum())
    last = replace(nodes[index], cuts=(min(-probit(left), 40.0),))
    return replace(tree, nodes=[*nodes[:index], last, *nodes[index + 1 :]])
