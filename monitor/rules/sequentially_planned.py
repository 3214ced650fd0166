"""A decision table, in which each look's Z sets the size of the next.

These are Jennison and Turnbull's class D, and Leifer and Slud's rule. A stage that misses its
target keeps the weight that the table gives it: from fraction s to t,

    Z(t) = (sqrt(s) Z(s) + sqrt(t - s) Z_stage) / sqrt(t).

Z_stage, the score's standardised increment, is standard normal under the null at any size, so the
type I error is the table's. On target, Z(t) is the ordinary statistic.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.law import level_at
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base.branching import Branching, with_tree_performance
from monitor.rules.base.growth import has_grown
from monitor.rules.base.inversion import drift_at, ordering_by_effect
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.power import chances, derived_size, powered_aim, stated_aim
from monitor.rules.base.recorded import ErrorConstants, Terms
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way
from monitor.sequential.branching import Node, Tree, branch
from monitor.sequential.inference import Ordering
from monitor.sequential.ranked_exits import resized_tail
from monitor.sequential.roots import at_power, probit
from monitor.sequential.walk import increment, increments, pooled
from monitor.spec import Comparison
from monitor.spec.designs.sequentially_planned import Row, SequentiallyPlannedDesign

# A look further than this share from its target, and than rounding explains, has missed it.
_MISS = 0.05
# A stage keeps its weight at any size, so a few outcomes or corrections could decide the trial.
# This is for the stages between the first and the last, which need the usual half.
_LEAST_SHARE = 0.25


design_of = design_reader(SequentiallyPlannedDesign)


class TableTerms(Terms):
    # The look's place in `rows_of`, counted from 1, and that row's fraction.
    row: Num
    table_fraction: Num


def rows_of(comparison: Comparison) -> list[Row]:
    """By information, which puts each row before those that it leads to."""
    return sorted(design_of(comparison).table, key=lambda row: (row.fraction, row.look))


def nodes_of(comparison: Comparison) -> list[Node]:
    rows = rows_of(comparison)
    place = {(row.look, row.fraction): index for index, row in enumerate(rows)}
    return [
        Node(row.fraction, row.cuts, tuple(place[row.look + 1, later] for later in row.next))
        for row in rows
    ]


def _midway_looks(nodes: Sequence[Node], first: int, size: float) -> list[PlannedLook]:
    """The looks of a trial whose Z stays midway between its bounds."""
    node = nodes[first]
    look = PlannedLook(node.information * size, Bounds(node.cuts[-1], node.cuts[0]))
    if not node.successors:
        return [look]
    return [look, *_midway_looks(nodes, node.successor((node.cuts[0] + node.cuts[-1]) / 2), size)]


def _successors(nodes: Sequence[Node], index: Num, z: Num) -> Num:
    """The node that follows, or the same node where the table ends."""
    index, z = np.broadcast_arrays(index, z)
    found = index.copy()
    for at in np.unique(index):
        if nodes[at].successors:
            found[index == at] = nodes[at].successor(z[index == at])
    return found


def node_of(look: Ruling) -> Num:
    return np.asarray(TableTerms.of(look).row, np.intp)[()] - 1


def _node_after(nodes: Sequence[Node], history: History) -> Num:
    """The node of the coming look."""
    if not history:
        return 0
    return _successors(nodes, node_of(history[-1]), history[-1].z)


def _weighted_z(history: History, observation: Observation, fraction: Num) -> Num:
    now = observation.statistic
    if not history:
        return now.z
    last, before = history[-1], TableTerms.of(history[-1]).table_fraction
    stage = increment(last.statistic.z, last.information, now.z, now.information)
    return pooled(last.z, before, stage, fraction - before)


def _closing_bound(nodes: Sequence[Node], history: History) -> float:
    """For a trial that ends before its table does: this stage tests at the conditional error."""
    z, before = (
        (history[-1].z, TableTerms.of(history[-1]).table_fraction) if history else (0.0, 0.0)
    )
    later = branch(nodes, int(_node_after(nodes, history)))
    stage = -probit(Tree.of(increments(z, before, later)).power())
    return float(pooled(z, before, stage, later[0].information - before))


def _missed(plan: Plan, look: Ruling) -> bool:
    target = TableTerms.of(look).table_fraction * plan.max_information
    return not (1 - _MISS) * target <= look.information <= plan.scale.round_up((1 + _MISS) * target)


class SequentiallyPlanned(Branching):
    terms_type = TableTerms
    constants_type = ErrorConstants

    def plan(self, comparison: Comparison) -> Plan:
        design, nodes = comparison.design, nodes_of(comparison)
        alpha = float(Tree.of(nodes).power())
        if alpha > design.alpha * (1 + 1e-6):
            raise SpecError(Notice("table_exceeds_alpha", error=alpha, alpha=design.alpha))
        aim = stated_aim(comparison)
        if aim.drift is None and (power := design.power) is not None:

            def drift_for(spread: float) -> float:
                level = level_at(design.alpha, spread)
                return at_power(lambda at: chances(nodes, at, spread)[0], level, power)

            aim = powered_aim(comparison, drift_for)
        size = derived_size(comparison, aim, lambda: nodes)
        plan = Plan(
            comparison=comparison,
            max_information=size,
            **vars(aim),
            looks=tuple(_midway_looks(nodes, 0, size)),
            constants=ErrorConstants(type_one_error=alpha),
        )
        return with_tree_performance(plan, nodes)

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        nodes, statistic = nodes_of(plan.comparison), observation.statistic
        index = _node_after(nodes, history)
        columns = np.array([(node.information, node.cuts[0], node.cuts[-1]) for node in nodes]).T
        fraction, futility, efficacy = columns[:, index]
        z, final = _weighted_z(history, observation, fraction), futility == efficacy
        early = observation.final & ~final
        if np.any(early):
            keys = [early * index, early * (history[-1].z if history else 0)]
            (bound,) = by_distinct(keys, lambda row: [_closing_bound(nodes, take(history, row))])
            futility, efficacy = (np.where(early, bound, b) for b in (futility, efficacy))
        bounds, final = Bounds(efficacy, futility), final | early
        # A look that overran shortens the next stage, though never by more than half.
        later, size = columns[0, _successors(nodes, index, z)], plan.max_information
        target = np.maximum(later * size, statistic.information + (later - fraction) * size / 2)
        return Ruling(
            statistic=statistic,
            z=z,
            bounds=bounds,
            final=final,
            next_information=np.where(final, math.nan, plan.scale.round_up(target))[()],
            terms=TableTerms(row=index + 1, table_fraction=fraction),
        )

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if history and history[-1].final:
            raise Refusal(Notice("table_ended"))
        if history and not has_grown(history[-1].information, observation.statistic.information):
            raise Refusal(Notice("no_gain_in_table_stage", before=history[-1].information))

    def least_information(self, plan: Plan, history: History) -> float:
        nodes = nodes_of(plan.comparison)
        between = history and nodes[_node_after(nodes, history)].successors
        return part_way(plan, history, _LEAST_SHARE) if between else part_way(plan, history)

    def warnings(self, situation: Situation) -> list[Notice]:
        found = super().warnings(situation)
        if _missed(situation.plan, situation.ruling):
            found.append(Notice("table_target_missed"))
        return found

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan, ruling = situation.plan, situation.ruling
        nodes = nodes_of(plan.comparison)
        looks = _midway_looks(nodes, int(_node_after(nodes, [ruling])), plan.max_information)
        delay = float(ruling.next_information) - looks[0].information
        return [replace(look, information=look.information + delay) for look in looks]

    def position(self, situation: Situation) -> tuple[list[Node], int]:
        nodes, ruling = nodes_of(situation.plan.comparison), situation.ruling
        index = int(node_of(ruling))
        if ruling.final and nodes[index].successors:
            raise Undefined(Notice("table_left_early"))
        return nodes, index

    def stretch(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        nodes = nodes_of(plan.comparison)
        gain = nodes[_node_after(nodes, [ruling])].information - nodes[node_of(ruling)].information
        return float((ruling.next_information - ruling.information) / (gain * plan.max_information))

    def ordering(self, situation: Situation) -> Ordering:
        """A first look has the ordinary Z at any size. Later misses need backward images."""
        on_target, looks = super().ordering(situation), situation.looks
        if not (situation.history and any(_missed(situation.plan, look) for look in looks)):
            return on_target
        nodes, statistic = nodes_of(situation.plan.comparison), situation.statistic
        path = [(int(node_of(look)), float(look.z)) for look in looks]
        gains = np.diff([0, *(look.information for look in looks)])
        stretches = np.sqrt(gains / np.diff([0, *(nodes[at].information for at, _ in path)]))

        def tail(side: int, theta: float) -> float:
            drifts = drift_at(statistic, theta, statistic.information) * stretches
            return resized_tail(nodes, path, drifts.tolist(), side)

        return replace(ordering_by_effect(statistic, tail), leaps=True)


RULE = SequentiallyPlanned()
