"""What the methods share in which a look's Z chooses the look that follows."""

import math
from abc import abstractmethod
from collections.abc import Sequence

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.inversion import drift_at, ordering_by_effect, ordinary_test_warnings
from monitor.rules.base.plan import Plan, with_power_checked
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.base.stages import warn_if_small
from monitor.sequential.branching import Node, Tree, branch, estimate_tail, stagewise_tail
from monitor.sequential.inference import Ordering
from monitor.sequential.power import BrownianFuture, Future
from monitor.sequential.walk import increments


def with_tree_performance(plan: Plan, nodes: Sequence[Node]) -> Plan:
    """Fill in power, inflation and expected information. The nodes' information is a fraction."""
    return with_power_checked(warn_if_small(plan), nodes)


def tree_ordering(
    situation: Situation, nodes: Sequence[Node], index: int, by_estimate: bool = False
) -> Ordering:
    """For a trial that stops at this node."""
    statistic, z = situation.statistic, float(situation.ruling.z)
    fraction = nodes[index].information
    rejected = bool(situation.ruling.recommendation == Recommendation.EFFICACY)
    order = estimate_tail if by_estimate else stagewise_tail
    as_strong = order(Tree.of(nodes, [0.0, z / math.sqrt(fraction)]), index, z, rejected)

    def tail(side: int, theta: float) -> float:
        chance = float(as_strong(drift_at(statistic, theta, fraction)))
        return chance if rejected == (side > 0) else 1 - chance

    return ordering_by_effect(statistic, tail)


class Branching(Rule):
    """A one-sided test. A subclass says where in its tree a trial stands."""

    adaptive = True

    @abstractmethod
    def position(self, situation: Situation) -> tuple[list[Node], int]:
        """The design, with information as fractions, and the node of this look in it."""

    def stretch(self, situation: Situation) -> float:
        """The next stage's size, over the size that its node weights it by."""
        return 1.0

    def warnings(self, situation: Situation) -> list[Notice]:
        return ordinary_test_warnings(situation)

    def future(self, situation: Situation) -> Future:
        nodes, index = self.position(situation)
        node, z = nodes[index], float(situation.ruling.z)
        if not node.successors:
            raise Undefined(Notice("no_later_look"))
        later = increments(z, node.information, branch(nodes, int(node.successor(z))))
        unit = math.sqrt(situation.fisher_per_unit * situation.plan.max_information)
        return BrownianFuture(later, unit, self.stretch(situation))

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        raise Undefined(Notice("adaptive_looks_no_interval"))

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("adaptive_looks_no_p"))

    def ordering(self, situation: Situation) -> Ordering:
        if not stops(situation.ruling.recommendation):  # a tree orders only its own stops
            raise Undefined(Notice("between_bounds"))
        return tree_ordering(situation, *self.position(situation))
