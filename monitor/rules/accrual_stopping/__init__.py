"""Accrual stopping: a promising look closes entry, and follow-up leads to one last look."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from monitor.arrays import by_distinct, take
from monitor.endpoints.statistic import Observation
from monitor.errors import SpecError, Undefined
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.accrual_stopping.lines import Interim, calibrated
from monitor.rules.accrual_stopping.live_tree import (
    AccrualConstants,
    AccrualTerms,
    LastLook,
    LiveTree,
    Scores,
    accrual_stopped,
    design_of,
    is_late,
    tree_at,
)
from monitor.rules.base.branching import Branching, tree_ordering, with_tree_performance
from monitor.rules.base.growth import has_stalled, no_gain_warnings, require_look_left
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.power import derived_size, powered_aim
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way
from monitor.sequential.branching import Node, Tree
from monitor.sequential.inference import Ordering
from monitor.spec import Comparison


def _tree(plan: Plan, history: History, observation: Observation) -> LiveTree:
    information = float(observation.statistic.information)
    return tree_at(plan, history, information, bool(observation.final))


def _longest(interims: Sequence[Interim], size: float) -> list[PlannedLook]:
    """The looks of a trial that keeps accrual open as long as it can."""
    looks = [PlannedLook(interim.fraction * size, interim.bounds) for interim in interims]
    fraction, bound = interims[-1].last_fraction, interims[-1].last_bound
    return [*looks, PlannedLook(fraction * size, Bounds(bound, bound))]


def _comes_late(plan: Plan, history: History, information: float) -> bool:
    return any(accrual_stopped(stop) and is_late(plan, stop, information) for stop in history[-1:])


@revised
def ranks_by_estimate(situation: Situation) -> bool:
    """Whether the last look added over twice what follow-up was to add, as if accrual went on.

    The stagewise order would rank such a trial by the look at which accrual was to stop, and
    so ignore most of its data.
    """
    if not situation.history or not accrual_stopped(stop := situation.history[-1]):
        return False
    due = situation.plan.scale.round_up(AccrualTerms.of(stop).last_look_information)
    return bool(situation.ruling.information - due > due - stop.information)


def _solve_look(plan: Plan, history: History, observation: Observation) -> list[float]:
    tree, size = _tree(plan, history, observation), plan.max_information
    if not tree.interims:
        (bound,) = tree.nodes[tree.index].cuts
        spent = tree.alpha_spent()
        if _comes_late(plan, history, float(observation.statistic.information)):
            spent = float(history[-1].alpha_spent)  # what was set aside cannot be had back
        return [bound, bound, math.inf, spent, math.nan, math.nan, math.nan]
    now, following = tree.interims[0], _longest(tree.interims, size)[1]
    return [
        *(now.bounds.efficacy, now.bounds.futility, now.bounds.accrual, tree.alpha_spent()),
        *(following.information, now.last_fraction * size, now.last_bound),
    ]


class AccrualStopping(Branching):
    terms_type = AccrualTerms
    constants_type = AccrualConstants

    def plan(self, comparison: Comparison) -> Plan:
        design = design_of(comparison)
        lines_for = cache(partial(calibrated, design))
        aim = powered_aim(comparison, lambda spread: lines_for(spread).drift / spread)
        lines = lines_for(aim.spread)
        interims = lines.interims(design.looks[:-1])
        if len(interims) < len(design.looks) - 1 or any(
            interim.bounds.futility >= interim.bounds.efficacy for interim in interims
        ):
            raise SpecError(Notice("accrual_bounds_leave_no_room", look=len(interims)))
        size = derived_size(comparison, aim, lambda: lines.planned(with_futility=True))
        spent = np.cumsum(Tree.of(lines.planned(design.binding)).rejections())[1::2].tolist()
        looks = tuple(
            PlannedLook(look.information, look.bounds, alpha_spent=alpha)
            for look, alpha in zip(_longest(interims, size), [*spent, spent[-1]], strict=True)
        )
        constants = AccrualConstants(
            scores=Scores(lines.efficacy, lines.futility, lines.rejection),
            last_looks=tuple(LastLook(k.last_fraction * size, k.last_bound) for k in interims),
        )
        plan = Plan(
            comparison=comparison,
            max_information=size,
            **vars(aim),
            looks=looks,
            constants=constants,
        )
        return with_tree_performance(plan, lines.planned(with_futility=True))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        statistic = observation.statistic
        keys = [*(look.information for look in history), statistic.information, observation.final]
        efficacy, futility, accrual, spent, following, last_information, last_bound = by_distinct(
            [*keys, *(accrual_stopped(look) for look in history[-1:])],
            lambda row: _solve_look(plan, take(history, row), take(observation, row)),
        )
        bounds, final = Bounds(efficacy, futility, accrual=accrual), np.isnan(following)
        target = np.where(statistic.z >= accrual, last_information, following)
        return Ruling(
            statistic=statistic,
            z=statistic.z,
            bounds=bounds,
            final=final,
            next_information=plan.scale.round_up(target),
            alpha_spent=spent,
            terms=AccrualTerms(last_look_information=last_information, last_look_bound=last_bound),
        )

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        require_look_left(history, observation)

    def least_information(self, plan: Plan, history: History) -> float:
        """With accrual open, an early look uses up no other, and has bounds to match its size."""
        return part_way(plan, history) if history and accrual_stopped(history[-1]) else 0.0

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, now = situation.plan, float(situation.ruling.information)
        said = no_gain_warnings(situation) or super().warnings(situation)
        if _comes_late(plan, situation.history, now):
            due = AccrualTerms.of(situation.history[-1]).last_look_information
            target = float(plan.scale.round_up(due))
            said.append(Notice("accrual_last_look_late", now=now, target=target, unit=plan.unit))
        return said

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan = situation.plan
        interims = _tree(plan, situation.history, situation.observation).interims
        ahead = interims[:1] if accrual_stopped(situation.ruling) else interims
        return _longest(ahead, plan.max_information)[1:]

    def position(self, situation: Situation) -> tuple[list[Node], int]:
        history = situation.history
        if has_stalled(history, situation.ruling.information):
            raise Undefined(Notice("no_gain_no_order"))
        tree = _tree(situation.plan, history, situation.observation)
        return tree.nodes, tree.index

    def ordering(self, situation: Situation) -> Ordering:
        if ranks_by_estimate(situation):
            return tree_ordering(situation, *self.position(situation), by_estimate=True)
        return super().ordering(situation)

    def ordering_with_futility(self, situation: Situation) -> Ordering | None:
        tree = _tree(situation.plan, situation.history, situation.observation)
        obeyed = tree.obeyed(situation.history)
        if obeyed == tree.nodes:
            return None
        return tree_ordering(situation, obeyed, tree.index, ranks_by_estimate(situation))


RULE = AccrualStopping()
