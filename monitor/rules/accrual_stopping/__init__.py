"""Accrual stopping: a promising look closes entry, and follow-up leads to one last look."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.arrays import by_distinct, take
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.accrual_stopping.course import Course, accrual_stopped, course_at, design_of
from monitor.rules.accrual_stopping.lines import Interim, calibrated
from monitor.rules.base.branching import Branching, with_tree_performance
from monitor.rules.base.group_sequential import has_grown, no_gain_warnings
from monitor.rules.base.plan import Plan, PlannedLook, size_for
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.sequential.branching import Node, Tree
from monitor.spec import Comparison


def _course(plan: Plan, history: History, observation: Observation) -> Course:
    information = float(observation.statistic.information)
    return course_at(plan, history, information, bool(observation.final))


def _last_look(interim: Interim, size: float) -> PlannedLook:
    return PlannedLook(interim.last_fraction * size, Bounds(interim.last_bound, interim.last_bound))


def _longest(interims: Sequence[Interim], size: float) -> list[PlannedLook]:
    """The looks of a trial that keeps accrual open as long as it can."""
    looks = [PlannedLook(interim.fraction * size, interim.bounds) for interim in interims]
    return [*looks, _last_look(interims[-1], size)]


def _solve_look(plan: Plan, history: History, observation: Observation) -> list[float]:
    course, size = _course(plan, history, observation), plan.max_information
    if not course.interims:
        (bound,) = course.nodes[course.index].cuts
        return [bound, bound, math.inf, course.alpha_spent(), math.nan, math.nan, math.nan]
    now, following = course.interims[0], _longest(course.interims, size)[1]
    return [
        *(now.bounds.efficacy, now.bounds.futility, now.bounds.accrual, course.alpha_spent()),
        *(following.information, now.last_fraction * size, now.last_bound),
    ]


class AccrualStopping(Branching):
    def plan(self, comparison: Comparison) -> Plan:
        design = design_of(comparison)
        lines = calibrated(design)
        interims, size = lines.interims(design.looks[:-1]), size_for(comparison, lines.drift)
        if len(interims) < len(design.looks) - 1 or any(
            interim.bounds.futility >= interim.bounds.efficacy for interim in interims
        ):
            raise SpecError(Notice("accrual_bounds_leave_no_room", look=len(interims)))
        spent = np.cumsum(Tree.of(lines.planned(design.binding)).rejections())[1::2].tolist()
        looks = tuple(
            PlannedLook(look.information, look.bounds, alpha_spent=alpha)
            for look, alpha in zip(_longest(interims, size), [*spent, spent[-1]], strict=True)
        )
        constants = {
            "scores": {key: getattr(lines, key) for key in ("efficacy", "futility", "rejection")},
            "last_looks": [
                {"information": interim.last_fraction * size, "efficacy_bound": interim.last_bound}
                for interim in interims
            ],
        }
        plan = Plan(
            comparison=comparison,
            max_information=size,
            drift=lines.drift,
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
            recommendation=bounds.recommend(statistic.z, final),
            final=final,
            next_information=plan.scale.round_up(target),
            alpha_spent=spent,
            terms={"last_look_information": last_information, "last_look_bound": last_bound},
        )

    def binds(self, plan: Plan) -> bool:
        return design_of(plan.comparison).binding

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if not history:
            return
        last = history[-1]
        if last.final:
            raise Refusal(Notice("last_look_taken"))
        if not (
            observation.final or has_grown(last.information, observation.statistic.information)
        ):
            raise Refusal(Notice("no_gain_before_last_look", before=last.information))

    def warnings(self, situation: Situation) -> list[Notice]:
        return no_gain_warnings(situation) or super().warnings(situation)

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        plan = situation.plan
        interims = _course(plan, situation.history, situation.observation).interims
        if not interims:
            return []
        ahead = interims[:1] if accrual_stopped(situation.ruling) else interims
        return _longest(ahead, plan.max_information)[1:]

    def position(self, situation: Situation) -> tuple[list[Node], int]:
        history = situation.history
        if history and not has_grown(history[-1].information, situation.ruling.information):
            raise Undefined(Notice("no_gain_no_order"))
        course = _course(situation.plan, history, situation.observation)
        return course.nodes, course.index

    def obeyed(self, situation: Situation) -> list[Node]:
        history = situation.history
        return _course(situation.plan, history, situation.observation).obeyed(history)


RULE = AccrualStopping()
