"""The data after a redesign form a trial of their own, whose level is the conditional error.

Whatever is chosen at the redesign, the chance of a false rejection given the data so far stays
what it was, and so does its average, alpha (Lai's lecture, part 4). Until its first redesign this
is an ordinary spending design.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.boundary import Boundary, Point, plan_by_spending
from monitor.rules.base.group_sequential import (
    GroupSequential,
    Solved,
    fractions_ahead,
    regions_of,
    ruling_at_information,
    with_performance,
)
from monitor.rules.base.growth import has_grown, has_stalled, informative, no_gain_warnings
from monitor.rules.base.inversion import by_backward_images, drift_at, ordinary_test_warnings
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.stages import small_stage_warnings
from monitor.rules.mueller_schaefer.bounds import design_of, extend
from monitor.rules.mueller_schaefer.redesign import (
    RedesignConstants,
    redesign_after,
    redesigns,
    start_of,
)
from monitor.sequential.backward_images import Segment
from monitor.sequential.inference import Ordering
from monitor.sequential.walk import Region
from monitor.spec import Comparison


def _as_planned(looks: Sequence[Ruling]) -> list[PlannedLook]:
    return [
        PlannedLook(float(v.information), v.bounds, v.spending_time, v.alpha_spent) for v in looks
    ]


def _counted(looks: Sequence[Ruling], after_look: int) -> list[Ruling]:
    """The looks since a redesign at which information had grown."""
    return informative(looks[after_look - 1 :])[1:] if after_look else informative(looks)


def _ahead(plan: Plan, time: float) -> list[Point]:
    start = start_of(plan).information
    fractions = fractions_ahead(design_of(plan).looks, time)
    return [(start + t * (plan.max_information - start), t) for t in fractions]


def _solve_look(plan: Plan, history: History, observation: Observation) -> Solved:
    start, information = start_of(plan), float(observation.statistic.information)
    used = _as_planned(_counted(history, start.after_look))
    if has_stalled(history, information):
        look = replace(used[-1], bounds=Bounds()) if used else PlannedLook(0, Bounds(), 0.0)
    else:
        time = (information - start.information) / (plan.max_information - start.information)
        time = time if has_grown(time, 1.0) and not observation.final else 1.0
        (look,) = extend(plan, used, [(information, time)])
    time = look.spending_time
    following = _ahead(plan, time)[0][0] if time < 1 else math.nan
    return look, time >= 1, plan.scale.round_up(following)


def _segments(situation: Situation) -> list[Segment]:
    looks, segments = situation.looks, []
    start, first = (0.0, 0.0), 0
    for redesign in redesigns(situation.plan):
        if redesign.replaced is None:
            raise Undefined(Notice("redesign_no_order"))
        taken = regions_of(_counted(looks[: redesign.after_look], first), redesign.binding)
        regions = [*(replace(region, gap=None) for region in taken), *redesign.replaced]
        segments.append(Segment.since(start, regions, len(taken), redesign.z))
        start, first = (redesign.z, redesign.information), redesign.after_look
    taken = regions_of(_counted(looks, first), with_futility=False)
    return [*segments, Segment.since(start, taken, len(taken), float(situation.ruling.z))]


class MuellerSchaefer(GroupSequential):
    adaptive = True
    guards = guards.DEFAULT
    constants_type = RedesignConstants

    def plan(self, comparison: Comparison) -> Plan:
        plan = plan_by_spending(comparison, design_of(comparison))
        return with_performance(replace(plan, constants=RedesignConstants()))

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        if comparison.design == plan.comparison.design:
            return replace(plan, comparison=comparison)
        design = design_of(comparison)
        size, now = design.max_information, float(history[-1].information)
        if not has_grown(now, now + (size - now) * design.looks[0]):
            raise SpecError(Notice("redesign_too_small", now=now, unit=plan.unit))
        earlier = redesigns(plan)
        if not earlier or earlier[-1].after_look < len(history):
            earlier.append(redesign_after(plan, history))
        amended = Plan(
            comparison=comparison,
            max_information=size,
            looks=(),
            drift=plan.drift and plan.drift * math.sqrt(size / plan.max_information),
            constants=RedesignConstants(redesigns=tuple(earlier)),
            warnings=small_stage_warnings(comparison, size - now),
        )
        ahead = extend(amended, [], _ahead(amended, 0.0))
        if any(look.bounds.futility >= look.bounds.efficacy for look in ahead[:-1]):
            raise SpecError(Notice("redesign_futility_reaches_efficacy"))
        return replace(amended, looks=(*_as_planned(history), *ahead))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        return ruling_at_information(_solve_look, plan, history, observation)

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if len(history) < start_of(plan).after_look:
            raise Refusal(Notice("redesign_no_overrun"))
        if observation.final and has_stalled(history, observation.statistic.information):
            raise Refusal(Notice("no_gain_nothing_to_test"))

    def warnings(self, situation: Situation) -> list[Notice]:
        return no_gain_warnings(situation) or ordinary_test_warnings(situation)

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        plan, ruling = situation.plan, situation.ruling
        if ruling.final:
            return []
        used = _as_planned(_counted(situation.looks, start_of(plan).after_look))
        return extend(plan, used, _ahead(plan, ruling.spending_time))

    def regions(self, plan: Plan) -> list[Region] | None:
        return None if redesigns(plan) else super().regions(plan)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        if redesigns(situation.plan):
            raise Undefined(Notice("redesign_not_repeated"))
        return super().repeated_interval(situation)

    def repeated_p(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        if redesigns(plan):
            raise Undefined(Notice("redesign_not_repeated"))
        guards.require_alpha_spent(situation)
        looks = _as_planned(informative(situation.looks))
        return Boundary(design_of(plan)).repeated_p(looks, float(ruling.z))

    def ordering(self, situation: Situation) -> Ordering:
        segments, statistic = _segments(situation), situation.statistic

        def drifts(theta: float) -> list[float]:
            return [drift_at(statistic, theta, statistic.information)] * len(segments)

        return by_backward_images(statistic, segments, drifts)

    def ordering_with_futility(self, situation: Situation) -> None:
        """No non-binding futility stop is counted, even in the estimate."""
