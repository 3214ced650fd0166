"""Classical bounds, monitored by the spending they imply (Lan and DeMets; Lai's lecture, part 2).

At a planned fraction, the error spent is what the planned bounds spend by then, so the bounds
come out as planned. Between fractions it follows a power of the fraction. The amounts depend on
the looks' information alone, never on Z, which is why the type I error holds.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from monitor.endpoints.statistic import Observation, Statistic
from monitor.notice import Notice
from monitor.rules.base.group_sequential import (
    GroupSequential,
    Solved,
    fractions_ahead,
    with_performance,
)
from monitor.rules.base.growth import has_grown, informative
from monitor.rules.base.one_rate import with_counted_power
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.plan import design_reader as design_reader
from monitor.rules.base.recorded import ErrorConstants as ErrorConstants
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History
from monitor.rules.base.short_stage import before_binding_futility
from monitor.rules.base.stages import warn_if_small
from monitor.rules.classical.planning import ClassicalConstants, design_of, plan_by_shape
from monitor.rules.classical.shapes import regions_at
from monitor.rules.spending import RULE as SPENDING
from monitor.sequential.walk import crossings
from monitor.spec import Comparison
from monitor.spec.bounds import Efficacy, Futility
from monitor.spec.designs.classical import ClassicalDesign as ClassicalDesign
from monitor.spec.designs.spending import SpendingDesign


def _between(planned: Sequence[float], spent: Sequence[float], t: float) -> float:
    """The error spent by t, on the power curve through the planned looks on either side."""
    after = bisect_left(planned, t)
    left, right = max(after, 1) - 1, min(max(after, 1), len(planned) - 1)
    if spent[left] == 0 or left == right:
        return float(np.interp(t, [0, *planned], [0, *spent]))
    rho = math.log(spent[right] / spent[left]) / math.log(planned[right] / planned[left])
    # Before the first look the next stretch's curve goes on, but it must fall to 0.
    return spent[after] * (t / planned[after]) ** (rho if after else max(rho, 1))


def _cumulative(
    planned: Sequence[float], spent: Sequence[float], bounds: Sequence[float], times: list[float]
) -> list[float]:
    """A look spends nothing if the planned look nearest to it has no bound."""
    found = [0.0]
    for t in times:
        nearest = int(np.argmin(np.abs(np.array(planned) - t * (1 - 1e-9))))
        bounded = math.isfinite(bounds[nearest])
        found.append(max(found[-1], _between(planned, spent, t) if bounded else 0))
    return found[1:]


def most_before_the_end(plan: Plan) -> float:
    """The alpha that Haybittle-Peto's interim looks may spend, however many there are."""
    return max([plan.comparison.design.alpha / 2, *(look.alpha_spent for look in plan.looks[:-1])])


def _alpha_spent(plan: Plan, times: list[float]) -> list[float]:
    design, spent = design_of(plan), [look.alpha_spent for look in plan.looks]
    if design.shape != "haybittle-peto":
        bounds = [look.bounds.efficacy for look in plan.looks]
        return _cumulative(design.looks, spent, bounds, times)
    constant = [Bounds.of_sides(design.sides, design.interim_bound)] * len(times)
    crossed = design.sides * np.cumsum(crossings(regions_at(times, constant, False), 0.0)[0])
    return [*np.minimum(crossed[:-1], most_before_the_end(plan)).tolist(), spent[-1]]


def _amounts(cumulative: Sequence[float]) -> list[float]:
    return np.diff(cumulative, prepend=0).tolist()


def as_spending(plan: Plan, history: History, statistic: Statistic) -> Plan:
    """The plan as a spending design, for a trial at the look that has this `statistic`."""
    design, last = design_of(plan), plan.looks[-1]
    grown = informative([*(look.statistic for look in history), statistic])
    times = [float(look.information) / plan.max_information for look in grown]
    ahead = fractions_ahead(design.looks, times[-1])
    times = [*(t for t in (*times, *ahead) if has_grown(t, 1.0)), 1.0]
    futility = None
    if design.has_futility:
        spent = [look.beta_spent for look in plan.looks]
        bounds = [look.bounds.futility for look in plan.looks]
        amounts = _amounts(_cumulative(design.looks, spent, bounds, times))
        futility = Futility.model_construct(
            spending="fixed", amounts=amounts, binding=design.binding
        )
    implied = SpendingDesign.model_construct(
        **design.model_dump(include={"sides", "information", "allocation", "looks"}),
        method="spending",
        alpha=last.alpha_spent,
        power=1 - last.beta_spent if futility else None,
        efficacy=Efficacy.model_construct(
            spending="fixed", amounts=_amounts(_alpha_spent(plan, times))
        ),
        futility=futility,
    )
    comparison = plan.comparison.model_copy(update={"design": implied})
    drift = ClassicalConstants.of(plan).beta_spending_drift
    return replace(plan, comparison=comparison, drift=drift)


def _as_spending(situation: Situation) -> Situation:
    plan = as_spending(situation.plan, situation.history, situation.statistic)
    return replace(situation, plan=plan)


def _moved_bounds(situation: Situation) -> Iterator[Notice]:
    """A protocol that states its bounds expects to see them, so a look says which it has moved."""
    plan, ruling = situation.plan, situation.ruling
    if design_of(plan).shape != "given":
        return
    now = float(ruling.information)
    given = (
        plan.looks[-1] if ruling.final else min(plan.looks, key=lambda k: abs(k.information - now))
    )
    planned, unit, stated, used = given.information, plan.unit, given.bounds, ruling.bounds
    if _differ(stated.efficacy, used.efficacy):
        yield Notice(
            "given_efficacy_moved",
            given=stated.efficacy,
            used=float(used.efficacy),
            now=now,
            planned=planned,
            unit=unit,
        )
    if _differ(stated.futility, used.futility) and not ruling.final:
        yield Notice(
            "given_futility_moved",
            given=stated.futility,
            used=float(used.futility),
            now=now,
            planned=planned,
            unit=unit,
        )


def _differ(stated: float, used: float) -> bool:
    """In the digits that are printed."""
    return math.isfinite(stated) and math.isfinite(used) and abs(used - stated) >= 0.0005


class Classical(GroupSequential):
    constants_type = ClassicalConstants

    def plan(self, comparison: Comparison) -> Plan:
        planned = with_performance(warn_if_small(plan_by_shape(comparison)))
        return with_counted_power(self, planned)

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        implied = as_spending(plan, history, observation.statistic)
        return SPENDING.solve_look(implied, history, observation)

    def least_information(self, plan: Plan, history: History) -> float:
        return before_binding_futility(plan, history) if self.binds(plan) else 0.0

    def warnings(self, situation: Situation) -> list[Notice]:
        return [*SPENDING.warnings(_as_spending(situation)), *_moved_bounds(situation)]

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        return SPENDING.remaining(_as_spending(situation))

    def repeated_p(self, situation: Situation) -> float:
        """Bounds that use only a share of alpha are taken to use that share of any level."""
        share = situation.plan.looks[-1].alpha_spent / situation.plan.comparison.design.alpha
        return min(1.0, SPENDING.repeated_p(_as_spending(situation)) / share)


RULE = Classical()
