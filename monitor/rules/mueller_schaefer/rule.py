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
from monitor.rules.base.boundary import Boundary, Point, plan_by_spending
from monitor.rules.base.group_sequential import (
    GroupSequential,
    fractions_ahead,
    has_grown,
    informative,
    no_gain_warnings,
    regions_of,
    ruling_at_information,
    with_performance,
)
from monitor.rules.base.inversion import estimate_from_legs, ordinary_test_warnings, z_at
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.stages import small_stage_warnings
from monitor.rules.mueller_schaefer.bounds import design_of, extend
from monitor.rules.mueller_schaefer.redesign import redesign_after, redesigns, start_of
from monitor.sequential.backward_images import Leg
from monitor.sequential.inference import Estimate
from monitor.sequential.walk import Region
from monitor.spec import Comparison
from monitor.spec.designs.mueller_schaefer import MuellerSchaeferDesign


def _as_planned(looks: Sequence[Ruling]) -> list[PlannedLook]:
    return [
        PlannedLook(float(v.information), v.bounds, v.spending_time, v.alpha_spent) for v in looks
    ]


def _counted(looks: Sequence[Ruling], after_look: int) -> list[Ruling]:
    """The looks since a redesign at which information had grown."""
    return informative(looks[after_look - 1 :])[1:] if after_look else informative(looks)


def is_idle(history: History, information: float) -> bool:
    """Whether information has not grown, so that the look can spend nothing (rule 9 of a look)."""
    return bool(history) and not has_grown(informative(history)[-1].information, information)


def _ahead(plan: Plan, time: float) -> list[Point]:
    start = start_of(plan).information
    fractions = fractions_ahead(design_of(plan).looks, time)
    return [(start + t * (plan.max_information - start), t) for t in fractions]


def _solve_look(
    plan: Plan, history: History, observation: Observation
) -> tuple[PlannedLook, float]:
    start, information = start_of(plan), float(observation.statistic.information)
    used = _as_planned(_counted(history, start.after_look))
    if is_idle(history, information):
        look = replace(used[-1], bounds=Bounds()) if used else PlannedLook(0, Bounds(), 0.0)
    else:
        time = (information - start.information) / (plan.max_information - start.information)
        time = time if has_grown(time, 1.0) and not observation.final else 1.0
        (look,) = extend(plan, used, [(information, time)])
    time = look.spending_time
    following = _ahead(plan, time)[0][0] if time < 1 else math.nan
    return look, following


def _legs(situation: Situation) -> list[Leg]:
    looks, legs = [*situation.history, situation.ruling], []
    start, first = (0.0, 0.0), 0
    for redesign in redesigns(situation.plan):
        if redesign.forgone is None:
            raise Undefined(Notice("redesign_no_order"))
        taken = regions_of(_counted(looks[: redesign.after_look], first), redesign.binding)
        regions = [*(replace(region, gap=None) for region in taken), *redesign.forgone]
        legs.append(Leg.since(start, regions, len(taken), redesign.z))
        start, first = (redesign.z, redesign.information), redesign.after_look
    taken = regions_of(_counted(looks, first), with_futility=False)
    return [*legs, Leg.since(start, taken, len(taken), float(situation.ruling.z))]


class MuellerSchaefer(GroupSequential):
    adaptive = True

    def plan(self, comparison: Comparison) -> Plan:
        assert isinstance(comparison.design, MuellerSchaeferDesign)
        return with_performance(plan_by_spending(comparison, comparison.design))

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        if comparison.design == plan.comparison.design:
            return replace(plan, comparison=comparison)
        assert isinstance(comparison.design, MuellerSchaeferDesign)
        size, now = comparison.design.max_information, float(history[-1].information)
        if not has_grown(now, now + (size - now) * comparison.design.looks[0]):
            raise SpecError(
                Notice("redesign_too_small", now=now, unit=plan.comparison.design.information)
            )
        earlier = redesigns(plan)
        if not earlier or earlier[-1].after_look < len(history):
            earlier.append(redesign_after(plan, history))
        amended = Plan(
            comparison=comparison,
            max_information=size,
            looks=(),
            drift=plan.drift and plan.drift * math.sqrt(size / plan.max_information),
            constants={"redesigns": [redesign.to_json() for redesign in earlier]},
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
        if observation.final and is_idle(history, observation.statistic.information):
            raise Refusal(Notice("no_gain_nothing_to_test"))

    def warnings(self, situation: Situation) -> list[Notice]:
        return no_gain_warnings(situation) or ordinary_test_warnings(situation)

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        plan, ruling = situation.plan, situation.ruling
        if ruling.final:
            return []
        used = _as_planned(_counted([*situation.history, ruling], start_of(plan).after_look))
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
        if math.isinf(ruling.bounds.efficacy):
            raise Undefined(Notice("no_alpha_no_p"))
        looks = _as_planned(informative([*situation.history, ruling]))
        return Boundary(design_of(plan)).repeated_p(looks, float(ruling.z))

    def adjusted(self, situation: Situation) -> Estimate:
        if is_idle(situation.history, situation.ruling.information):
            raise Undefined(Notice("no_gain_no_order"))
        legs, statistic = _legs(situation), situation.statistic

        def drifts(theta: float) -> list[float]:
            shift = float(statistic.z) - z_at(statistic, theta)
            return [shift / math.sqrt(statistic.information)] * len(legs)

        return estimate_from_legs(situation, legs, drifts)
