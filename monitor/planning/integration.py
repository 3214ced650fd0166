"""A design's endings under the normal model, by quadrature.

A design of fixed regions goes through the recursion of `sequential.walk`. One that always ends by
its second look is integrated through its own `evaluate`, however it chooses its size.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from monitor.arrays import Flags, Floats, Num, take
from monitor.endpoints.scale import Scale, spread_of_z
from monitor.endpoints.scenario import Scenario
from monitor.endpoints.statistic import Observation, Statistic
from monitor.planning.endings import Endings
from monitor.planning.scenarios import fisher_per_unit
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.power import divided, uses_own_test
from monitor.rules.base.ruling import History, Recommendation, Ruling, stops
from monitor.sequential.walk import Region, arrivals
from monitor.spec import Comparison

# Standard deviations either side of the mean, beyond which lies 1e-15.
_REACH = 8.0
# The midpoint rule on this many cells is right to about 1e-7, once no cell holds a jump.
_CELLS = 8000
_HALVINGS = 30


def normal_model(scenario: Scenario, comparison: Comparison, effect: float) -> tuple[float, float]:
    """The test's Fisher information in a unit, and the spread of its Z (see `Law`)."""
    scale = Scale(comparison)
    fisher = scale.fisher_at(effect, scenario.control, scenario.sd)
    if fisher is None or not uses_own_test(comparison):
        return fisher_per_unit(scenario, comparison), 1.0
    spread = float(spread_of_z(comparison, effect, scenario.control))
    return fisher * (1.0 if comparison.design.information == "fisher" else spread**2), spread


def integrated(plan: Plan, effects: Sequence[float], scenario: Scenario) -> list[Endings] | None:
    """At each effect. None if the design can only be simulated."""
    regions, found = rule_for(plan.comparison).regions(plan), []
    for effect in effects:
        theta = float(plan.scale.theta(effect))
        per_unit, spread = normal_model(scenario, plan.comparison, effect)
        if regions is not None:
            drift = theta * math.sqrt(per_unit) / spread
            found.append(_through_regions(plan, divided(regions, spread), drift, spread))
        elif endings := _two_looks(plan, theta, per_unit, spread):
            found.append(endings)
        else:
            return None
    return found


def _endings(parts: Sequence[tuple[Num, Num, int, Num]], stop_accrual: float = 0.0) -> Endings:
    """Each part has recommendations, sizes, their look, and their chances."""
    columns = zip(*(np.broadcast_arrays(*np.atleast_1d(*part)) for part in parts), strict=True)
    recommendation, information, looks, weight = map(np.concatenate, columns)
    return Endings(
        recommendation=recommendation.astype(np.intp),
        information=information.astype(float),
        looks=looks,
        weight=np.maximum(weight, 0),
        stop_accrual={1: stop_accrual},
    )


def _through_regions(plan: Plan, regions: Sequence[Region], drift: float, spread: float) -> Endings:
    """The regions and the drift are those of Z / spread."""
    # A region does not tell harm from futility.
    harms = {float(look.information): look.bounds.harm / spread for look in plan.looks}
    parts = []
    paths = zip(regions, arrivals(regions, (drift, drift)), strict=True)
    for look, (region, arrival) in enumerate(paths, 1):
        last = look == len(regions)
        harm = arrival.below(harms[region.information], drift)
        neither = arrival.below(region.upper if last else region.lower, drift) - harm
        if region.gap is not None and not last:
            neither += arrival.below(region.gap[1], drift) - arrival.below(region.gap[0], drift)
        ends = {
            Recommendation.EFFICACY: arrival.above(region.upper, drift),
            Recommendation.HARM: harm,
            Recommendation.NOT_SIGNIFICANT if last else Recommendation.FUTILITY: neither,
        }
        parts.append((list(ends), region.information, look, list(ends.values())))
    return _endings(parts)


def _boundary(beyond: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """For each row, where between `low` and `high` a condition starts to hold."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        holds = beyond(middle)
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return (low + high) / 2


def _with_jumps(edges: Floats, step: Callable[[Floats], Floats]) -> Floats:
    """The edges, and a point in each cell at which a step function changes, if there is one."""
    values = step(edges)
    cells = np.flatnonzero(values[1:] != values[:-1])
    if not cells.size:
        return edges
    jumps = _boundary(lambda z: step(z) != values[cells], edges[cells], edges[cells + 1])
    return np.union1d(edges, jumps)


def _two_looks(plan: Plan, theta: float, per_unit: float, spread: float) -> Endings | None:
    """Over the first Z, of the normal chance that the second stage takes the rule past a bound."""
    rule = rule_for(plan.comparison)
    first_size = float(plan.scale.round_up(plan.looks[0].information))

    def look(z: Floats, size: Num = first_size, history: History = ()) -> Ruling:
        statistic = Statistic.normal(z, size, size * per_unit)
        return rule.evaluate(plan, history, Observation(statistic=statistic))

    def following(ruling: Ruling) -> Floats:
        return np.where(stops(ruling.recommendation), first_size, ruling.next_information)

    root = math.sqrt(first_size * per_unit)
    edges = theta * root + spread * np.linspace(-_REACH, _REACH, _CELLS + 1)
    edges = _with_jumps(edges, lambda z: look(z).recommendation)
    edges = _with_jumps(edges, lambda z: following(look(z)))
    middles, mass = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr((edges - theta * root) / spread))
    first = look(middles)
    ended = stops(first.recommendation)
    parts = [(first.recommendation[ended], first_size, 1, mass[ended])]
    if ended.all():
        return _endings(parts)

    size, history = following(first)[~ended], [take(first, ~ended)]
    gain, score = (size - first_size) * per_unit, middles[~ended] * root

    def second(noise: Floats) -> Ruling:
        z = (score + theta * gain + noise * spread * np.sqrt(gain)) / np.sqrt(size * per_unit)
        return look(z, size, history)

    reach = np.full(len(size), _REACH)
    if not np.all(second(0 * reach).final):
        return None
    efficacy, harm = Recommendation.EFFICACY, Recommendation.HARM
    upper = _boundary(lambda noise: second(noise).recommendation == efficacy, -reach, reach)
    lower = np.full(len(size), -math.inf)
    if plan.comparison.design.sides == 2:
        lower = _boundary(lambda noise: second(noise).recommendation != harm, -reach, reach)
    ends = {
        efficacy: ndtr(-upper),
        harm: ndtr(lower),
        Recommendation.NOT_SIGNIFICANT: ndtr(upper) - ndtr(lower),
    }
    parts += [(end, size, 2, chance * mass[~ended]) for end, chance in ends.items()]
    return _endings(parts, float(mass @ (first.recommendation == Recommendation.STOP_ACCRUAL)))
