"""What the methods share in which a look's Z chooses the look that follows."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from monitor.arrays import Floats
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.group_sequential import require_futility_obeyed
from monitor.rules.base.inversion import (
    Curve,
    effect_where,
    estimate_from_tails,
    ordinary_test_warnings,
    z_at,
)
from monitor.rules.base.plan import Plan, fixed_drift, stated_drift
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.base.stages import small_stage_warnings
from monitor.sequential import branching
from monitor.sequential.branching import Node, Tree
from monitor.sequential.inference import Estimate
from monitor.sequential.roots import probit


def with_tree_performance(plan: Plan, nodes: Sequence[Node]) -> Plan:
    """Fill in power, inflation and expected information. The nodes' information is a fraction."""
    design, size = plan.comparison.design, plan.max_information
    small = small_stage_warnings(plan.comparison, nodes[0].information * size)
    plan, drift = replace(plan, warnings=plan.warnings + small), plan.drift or 0.0
    stated = stated_drift(plan.comparison, size) or drift
    tree = Tree.of(nodes, [0.0, drift, stated])
    expected = {"null": size * float(tree.expected_information(0.0))}
    if plan.drift is None:
        return replace(plan, expected_information=expected)
    power, at_drift, warnings = float(tree.power(stated)), tree.power(drift), plan.warnings
    if design.power is not None and power < design.power - 0.005:
        warnings += (
            Notice(
                "power_short", size=size, power=power, wanted=design.power, unit=design.information
            ),
        )
    comparable = design.alpha < at_drift < 1 - 1e-9
    return replace(
        plan,
        power=power,
        inflation_factor=(drift / fixed_drift(design.alpha, at_drift)) ** 2 if comparable else None,
        expected_information=expected | {"design": size * float(tree.expected_information(stated))},
        warnings=warnings,
    )


def _tails(situation: Situation, nodes: Sequence[Node], index: int) -> tuple[Curve, Curve]:
    """By effect, the chances of an outcome above and below this one."""
    statistic, z = situation.statistic, float(situation.ruling.z)
    rejected = bool(situation.ruling.recommendation == Recommendation.EFFICACY)
    root = math.sqrt(nodes[index].information)
    tail = branching.stagewise_tail(Tree.of(nodes, [0.0, z / root]), index, z, rejected)

    def same(theta: float) -> float:
        return float(tail((float(statistic.z) - z_at(statistic, theta)) / root))

    def other(theta: float) -> float:
        return 1 - same(theta)

    return (same, other) if rejected else (other, same)


class Branching(Rule):
    """A one-sided test. A subclass says where in its tree a trial stands."""

    adaptive = True

    @abstractmethod
    def position(self, situation: Situation) -> tuple[list[Node], int]:
        """The design, with information as fractions, and the node of this look in it."""

    def obeyed(self, situation: Situation) -> list[Node]:
        """The same nodes, with any futility stops that the type I error does not count on."""
        return self.position(situation)[0]

    def stretch(self, situation: Situation) -> float:
        """The next stage's size, over the size that its node weights it by."""
        return 1.0

    def warnings(self, situation: Situation) -> list[Notice]:
        return ordinary_test_warnings(situation)

    def _later(self, situation: Situation) -> tuple[list[Node], float]:
        """The rest of the design, and the drift that one unit of the effect gives it."""
        nodes, index = self.position(situation)
        node, z = nodes[index], float(situation.ruling.z)
        if not node.successors:
            raise Undefined(Notice("no_later_look"))
        later = branching.branch(nodes, int(node.successor(z)))
        unit = math.sqrt(situation.fisher_per_unit * situation.plan.max_information)
        return branching.still_to_come(z, node.information, later), unit

    def conditional_power(self, situation: Situation, theta: Floats) -> Floats:
        later, unit = self._later(situation)
        return branching.stretched_power(later, theta * unit, self.stretch(situation))

    def predictive_power(self, situation: Situation, mean: float, variance: float) -> float:
        later, unit = self._later(situation)
        stretch = self.stretch(situation)
        return branching.averaged_power(later, mean * unit, variance * unit**2, stretch)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        raise Undefined(Notice("adaptive_looks_no_interval"))

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("adaptive_looks_no_p"))

    def adjusted(self, situation: Situation) -> Estimate:
        if not stops(situation.ruling.recommendation):
            raise Undefined(Notice("between_bounds"))
        if any(look.recommendation == Recommendation.EFFICACY for look in situation.history):
            raise Undefined(Notice("efficacy_overruled"))
        if self.binds(situation.plan):
            require_futility_obeyed(situation)
        nodes, index = self.position(situation)
        # Ignoring futility stops is cautious for the p-value and the lower limit alone.
        above, _ = _tails(situation, nodes, index)
        counted, below = _tails(situation, self.obeyed(situation), index)
        found = estimate_from_tails(situation, above, below)
        median = effect_where(lambda theta: probit(counted(theta)), situation.statistic)
        return replace(found, median=median)
