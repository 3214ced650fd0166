"""Lan-DeMets monitoring: the bounds are solved anew at each look's actual information."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base import guards
from monitor.rules.base.boundary import Boundary, Point, plan_by_spending
from monitor.rules.base.curtailment import (
    FURTHEST,
    Curtailment,
    each_bound,
    outlook_for,
    with_futility,
)
from monitor.rules.base.group_sequential import GroupSequential, Solved, with_performance
from monitor.rules.base.growth import (
    bound_without_gain,
    has_grown,
    has_stalled,
    no_gain_warnings,
    used_looks,
)
from monitor.rules.base.one_rate import with_counted_power
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.prospects import stops_on_power
from monitor.rules.base.rule import Situation, refuse_design_changes
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import before_binding_futility
from monitor.rules.base.stages import warn_if_small
from monitor.spec import Comparison
from monitor.spec.bounds import ErrorSpending
from monitor.spec.designs.spending import SpendingDesign

design_of = design_reader(SpendingDesign)
_spending_design = design_reader(ErrorSpending)


def _boundary(plan: Plan) -> Boundary:
    return Boundary(_spending_design(plan), plan.max_information, plan.drift, plan.spread)


def _without_gain(plan: Plan, last: PlannedLook, final: bool) -> PlannedLook:
    """A look at which information has not grown since the `last`."""
    if not final:
        return replace(last, bounds=Bounds())
    design = _spending_design(plan)
    upper = bound_without_gain(design, last.alpha_spent, final)
    bounds = Bounds.of_sides(design.sides, upper, upper if design.futility else -math.inf)
    return replace(last, bounds=bounds, spending_time=1.0, alpha_spent=design.alpha)


@revised
def at_observed_variance(rule: "LanDeMets", situation: Situation) -> Ruling:
    """The look, with futility by the conditional power that it prints."""
    plan, history, ruling = situation.plan, situation.history, situation.ruling
    keys = [*(look.information for look in situation.looks), ruling.spending_time]

    def course(row: int) -> tuple[list[PlannedLook], list[Point]]:
        looks = take([*history, ruling], row)
        if looks[-1].final or has_stalled(looks[:-1], looks[-1].information):
            return [], []
        used = used_looks(looks)
        return used, rule._ahead(plan, used)

    def bound_for(row: int, law: Curtailment) -> float:
        used, ahead = course(row)
        return replace(_boundary(plan), observed=law).curtailed(used, ahead) if ahead else -FURTHEST

    (last,) = by_distinct(keys, lambda row: [max(course(row)[1], default=(math.inf, 1.0))[0]])
    law, carry = _observed(situation, last)
    return with_futility(ruling, each_bound(keys, law, bound_for), carry)


def _observed(situation: Situation, last: Num) -> tuple[Curtailment, Num]:
    """The law of the looks up to the `last` information, and the carry (see `Outlook`)."""
    futility, statistic = design_of(situation.plan).futility, situation.statistic
    assert futility is not None
    outlook = outlook_for(situation.plan, futility, statistic, last - statistic.information)
    trend = outlook.carry * statistic.z / np.sqrt(statistic.information)
    return Curtailment.given(futility, outlook.mean, outlook.spread, trend), outlook.carry


@revised
def observed_law(situation: Situation, ahead: list[Point]) -> Curtailment | None:
    """From which the futility bounds of the looks `ahead` are foreseen."""
    return _observed(situation, ahead[-1][0])[0]


class LanDeMets(GroupSequential):
    def plan(self, comparison: Comparison) -> Plan:
        planned = with_performance(
            warn_if_small(plan_by_spending(comparison, design_of(comparison)))
        )
        return with_counted_power(self, planned)

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        if not stops_on_power(plan):
            return super().evaluate(plan, history, observation)
        # A bound that does not bind moves no later one, so trials need not be told apart by it.
        read = history if self.binds(plan) else [with_futility(k, -FURTHEST) for k in history]
        ruling = super().evaluate(plan, read, observation)
        return at_observed_variance(self, Situation(plan, history, observation, ruling))

    def read_from(self, history: History) -> list[Num]:
        """Simulated trials whose futility bounds were within 0.05 share their later bounds."""
        stops = [np.round(look.bounds.futility / 0.05) for look in history]
        return [*super().read_from(history), *stops]

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        used, information = self._used(plan, history), float(observation.statistic.information)
        time = self._spending_time(plan, len(used), information, observation.cutoff)
        # 1 / SE^2 can miss the planned information by a rounding error.
        final = observation.final or not has_grown(time, 1.0)
        time = 1.0 if final else max([time, *(look.spending_time for look in used)])
        if has_stalled(history, information):
            look = _without_gain(plan, used[-1], time >= 1)
        else:
            (look,) = self._extend(plan, used, [(information, time)])
            used.append(look)
        ahead = self._ahead(plan, used) if time < 1 else []
        return look, time >= 1, plan.scale.round_up(ahead[0][0] if ahead else math.nan)

    def _used(self, plan: Plan, looks: History) -> list[PlannedLook]:
        """Those whose spending later bounds build on."""
        return used_looks(looks)

    def _extend(
        self, plan: Plan, used: list[PlannedLook], points: list[Point]
    ) -> list[PlannedLook]:
        return _boundary(plan).extend(used, points)

    def _spending_time(
        self, plan: Plan, taken: int, information: float, cutoff: date | None
    ) -> float:
        design, time = design_of(plan), information / plan.max_information
        if design.spending_time == "minimum":
            time = min(time, design.looks[min(taken, len(design.looks) - 1)])
        elif design.start and design.end and cutoff:  # a simulation with no dates keeps to the plan
            time = (cutoff - design.start) / (design.end - design.start)
        return time

    def _ahead(self, plan: Plan, used: list[PlannedLook]) -> list[Point]:
        information = used[-1].information
        points = _boundary(plan).ahead(information, used[-1].spending_time)
        if design_of(plan).spending_time != "minimum":
            return points
        if not has_grown(information, plan.max_information):
            return []
        interim = [
            (later, self._spending_time(plan, len(used) + index, later, None))
            for index, (later, _) in enumerate(points[:-1])
        ]
        return [*interim, (points[-1][0], 1.0)]

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        start, cutoff = design_of(plan).start, observation.cutoff
        if start and (cutoff is None or cutoff <= start):
            raise Refusal(Notice("cutoff_needed", start=start))

    def least_information(self, plan: Plan, history: History) -> float:
        """A bound that spends beta falls with the look's size, so an early one costs no power."""
        futility = design_of(plan).futility
        stated = futility and futility.binding and not futility.spending
        return before_binding_futility(plan, history) if stated else 0.0

    def warnings(self, situation: Situation) -> list[Notice]:
        plan, ruling = situation.plan, situation.ruling
        now, planned, unit = float(ruling.information), plan.max_information, plan.unit
        if no_gain := no_gain_warnings(situation):
            return no_gain
        if guards.far_below_nominal(plan.comparison.design, ruling.bounds.efficacy):
            return [Notice("bound_far_below_nominal")]
        fraction = now / planned
        if fraction >= 1 and not ruling.final:
            return [Notice("spending_time_lags", planned=planned, unit=unit)]
        if ruling.final and fraction < 0.9:
            return [Notice("ends_short", now=now, planned=planned, unit=unit)]
        if fraction > 1.1:
            return [Notice("overran", now=now, planned=planned, unit=unit)]
        return []

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        plan, used = situation.plan, self._used(situation.plan, situation.looks)
        ahead = self._ahead(plan, used)
        if ahead and stops_on_power(plan):
            return replace(_boundary(plan), observed=observed_law(situation, ahead)).extend(
                used, ahead
            )
        return self._extend(plan, used, ahead)

    def repeated_p(self, situation: Situation) -> float:
        guards.require_alpha_spent(situation)
        ruling, used = situation.ruling, used_looks(situation.looks)
        if used[-1].bounds != ruling.bounds:
            raise Undefined(Notice("no_gain"))
        return _boundary(situation.plan).repeated_p(used, float(ruling.z))

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        """Planned looks can move, unless they set the error that a look spends."""
        design = comparison.design
        movable = (
            isinstance(design, SpendingDesign)
            and design.spending_time != "minimum"
            and design.efficacy.spending != "fixed"
            and not (design.binding and design.futility and design.futility.conditional_power)
        )
        refuse_design_changes(plan.comparison, comparison, ["looks"] if movable else [])
        amended = replace(plan, comparison=comparison, warnings=())
        planned = with_performance(replace(amended, looks=tuple(_boundary(amended).planned())))
        return with_counted_power(self, planned)


RULE = LanDeMets()
