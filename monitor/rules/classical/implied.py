"""The error spending that planned bounds imply (Lan and DeMets; Lai's lecture, part 2).

At a planned fraction, the error spent is what the planned bounds spend by then, so the bounds
come out as planned. Between fractions it follows a power of the fraction. The amounts depend on
the looks' information alone, never on Z, which is why the type I error holds.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.endpoints.statistic import Statistic
from monitor.rules.base.group_sequential import fractions_ahead
from monitor.rules.base.growth import has_grown, informative
from monitor.rules.base.plan import Plan, design_reader
from monitor.rules.base.recorded import ErrorConstants
from monitor.rules.base.ruling import Bounds, History
from monitor.rules.classical.shapes import regions_at
from monitor.sequential.walk import crossings
from monitor.spec.bounds import Efficacy, Futility
from monitor.spec.designs.classical import ClassicalDesign
from monitor.spec.designs.spending import SpendingDesign

design_of = design_reader(ClassicalDesign)


@dataclass(frozen=True, kw_only=True)
class ClassicalConstants(ErrorConstants):
    # With a futility bound, the drift at which its beta is spent.
    beta_spending_drift: float | None = None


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
