"""The data after a redesign form a trial of their own, whose level is the conditional error.

Whatever is chosen at the redesign, the chance of a false rejection given the data so far stays
what it was, and so does its average, alpha (Lai's lecture, part 4). Until its first redesign this
is an ordinary spending design.
"""

import math
from dataclasses import replace
from datetime import date

from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.notice import Notice
from monitor.rules.base.boundary import Point, fixed_futility, plan_by_spending, spending_of
from monitor.rules.base.group_sequential import fractions_ahead, with_performance
from monitor.rules.base.growth import (
    has_grown,
    has_stalled,
    no_gain_warnings,
    used_looks,
)
from monitor.rules.base.inversion import ordinary_test_warnings
from monitor.rules.base.one_rate import with_counted_power
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History
from monitor.rules.base.stages import small_stage_warnings
from monitor.rules.mueller_schaefer import ordering
from monitor.rules.mueller_schaefer.redesign import (
    RedesignConstants,
    redesign_after,
    redesigns,
    start_of,
)
from monitor.rules.spending import LanDeMets
from monitor.sequential.inference import Ordering
from monitor.sequential.spending_functions import log_difference
from monitor.sequential.walk import Arrival, Region, increments, pooled
from monitor.spec import Comparison
from monitor.spec.designs.mueller_schaefer import MuellerSchaeferDesign

design_of = design_reader(MuellerSchaeferDesign)


class MuellerSchaefer(LanDeMets):
    adaptive = True
    constants_type = RedesignConstants

    def plan(self, comparison: Comparison) -> Plan:
        plan = plan_by_spending(comparison, design_of(comparison))
        planned = with_performance(replace(plan, constants=RedesignConstants()))
        return with_counted_power(self, planned)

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
            spread=plan.spread,
            theta=plan.theta,
            constants=RedesignConstants(redesigns=tuple(earlier)),
            warnings=small_stage_warnings(comparison, size - now),
        )
        used = self._used(amended, history)
        ahead = self._extend(amended, used, self._ahead(amended, used))
        if any(look.bounds.futility >= look.bounds.efficacy for look in ahead[:-1]):
            raise SpecError(Notice("redesign_futility_reaches_efficacy"))
        taken = (replace(PlannedLook.as_used(look), beta_spent=math.nan) for look in history)
        return replace(amended, looks=(*taken, *ahead))

    def _used(self, plan: Plan, looks: History) -> list[PlannedLook]:
        """The start of the design in force, as a look with no bounds, and the looks since."""
        start = start_of(plan)
        since = used_looks(ordering.counted(looks, start.after_look))
        return [PlannedLook(start.information, Bounds(), 0.0), *since]

    def _spending_time(
        self, plan: Plan, taken: int, information: float, cutoff: date | None
    ) -> float:
        start = start_of(plan).information
        return (information - start) / (plan.max_information - start)

    def _ahead(self, plan: Plan, used: list[PlannedLook]) -> list[Point]:
        start = start_of(plan).information
        fractions = fractions_ahead(design_of(plan).looks, used[-1].spending_time)
        return [(start + t * (plan.max_information - start), t) for t in fractions]

    def _extend(
        self, plan: Plan, used: list[PlannedLook], points: list[Point]
    ) -> list[PlannedLook]:
        """Unlike alpha, a conditional error differs between the sides, and can exceed a half."""
        design, start = design_of(plan), start_of(plan)
        # A certain rejection would have a bound of minus infinity, which the record cannot hold.
        sides = [
            spending_of(design.efficacy, math.log(min(max(error, 1e-300), 1 - 1e-9)))
            for error in (start.conditional_error, start.conditional_error_harm)
        ]
        every = [*((look.information, look.spending_time) for look in used[1:]), *points]
        looks, arrival, region = list(used), Arrival(0.0), Region(0.0)
        for number, (information, time) in enumerate(every, 1):
            gain, before = information - start.information, looks[number - 1].spending_time
            arrival = arrival.onward(region, gain)
            if number >= len(used):
                up, down = (
                    log_difference(side.log_spent(time, number), side.log_spent(before, number - 1))
                    for side in sides
                )
                lower = arrival.lower_bound(down) if design.sides == 2 else -math.inf
                own = arrival.upper_bound(up), lower
                upper, harm = (float(pooled(start.z, start.information, z, gain)) for z in own)
                meets = design.futility is not None and time >= 1
                futility = upper if meets else min(fixed_futility(design, number), upper)
                spent = design.alpha if time >= 1 else math.nan
                # After a redesign, the error spent is conditional and no part of alpha.
                if time < 1 and not start.after_look:
                    spent = design.sides * math.exp(sides[0].log_spent(time, number))
                bounds = Bounds(upper, futility if futility > harm else -math.inf, harm)
                looks.append(PlannedLook(information, bounds, time, spent))
            going = looks[number].bounds.region(information, with_futility=False)
            (region,) = increments(start.z, start.information, [going])
        return looks[len(used) :]

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if len(history) < start_of(plan).after_look:
            raise Refusal(Notice("redesign_no_overrun"))
        if observation.final and has_stalled(history, observation.statistic.information):
            raise Refusal(Notice("no_gain_nothing_to_test"))

    def least_information(self, plan: Plan, history: History) -> float:
        """Spending makes room for an early look, and no look is the last before the full size.

        So only a design's first stage can be too small, and only if it is tiny.
        """
        start = start_of(plan)
        if len(history) != start.after_look:
            return 0.0
        return start.information + (plan.looks[len(history)].information - start.information) / 10

    def warnings(self, situation: Situation) -> list[Notice]:
        return no_gain_warnings(situation) or ordinary_test_warnings(situation)

    def regions(self, plan: Plan) -> list[Region] | None:
        return None if redesigns(plan) else super().regions(plan)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        if redesigns(situation.plan):
            raise Undefined(Notice("redesign_not_repeated"))
        return super().repeated_interval(situation)

    def repeated_p(self, situation: Situation) -> float:
        if redesigns(situation.plan):
            raise Undefined(Notice("redesign_not_repeated"))
        return super().repeated_p(situation)

    def ordering(self, situation: Situation) -> Ordering:
        return ordering.ordering(situation)

    def ordering_with_futility(self, situation: Situation) -> Ordering | None:
        return ordering.ordering(situation, True) if ordering.counts_futility(situation) else None
