"""Spending on the data since a redesign.

Unlike alpha, a conditional error differs between the two sides, and can exceed a half.
"""

import math
from collections.abc import Sequence

from monitor.rules.base.boundary import Point, fixed_futility, spending_of
from monitor.rules.base.plan import Plan, PlannedLook, design_reader
from monitor.rules.base.ruling import Bounds
from monitor.rules.mueller_schaefer.redesign import Redesign, start_of
from monitor.sequential.spending_functions import SpendingCurve, log_difference
from monitor.sequential.walk import Arrival, increments, pooled
from monitor.spec.designs.mueller_schaefer import MuellerSchaeferDesign

design_of = design_reader(MuellerSchaeferDesign)


def extend(plan: Plan, used: Sequence[PlannedLook], points: Sequence[Point]) -> list[PlannedLook]:
    """The bounds at `points`, after the looks `used` since the redesign."""
    design, start = design_of(plan), start_of(plan)
    sides = [_spending(design, e) for e in (start.conditional_error, start.conditional_error_harm)]
    every = [*((look.information, look.spending_time) for look in used), *points]
    looks, arrival, before = list(used), Arrival(every[0][0] - start.information), 0.0
    for index, (information, time) in enumerate(every):
        if index:
            last = looks[index - 1]
            region = last.bounds.region(last.information, with_futility=False)
            (shifted,) = increments(start.z, start.information, [region])
            arrival = arrival.onward(shifted, information - start.information)
            before = last.spending_time
        if index < len(used):
            continue
        up, down = (
            log_difference(side.log_spent(time, index + 1), side.log_spent(before, index))
            for side in sides
        )
        upper = _on_all_data(start, information, arrival.upper_bound(up))
        harm = -math.inf
        if design.sides == 2:
            harm = _on_all_data(start, information, arrival.lower_bound(down))
        meets = design.futility is not None and time >= 1
        futility = upper if meets else min(fixed_futility(design, index + 1), upper)
        spent = math.nan  # after a redesign, the error spent is conditional and no part of alpha
        if not start.after_look:
            spent = design.sides * math.exp(sides[0].log_spent(time, index + 1))
        bounds = Bounds(upper, futility if futility > harm else -math.inf, harm)
        looks.append(PlannedLook(information, bounds, time, design.alpha if time >= 1 else spent))
    return looks[len(used) :]


def _spending(design: MuellerSchaeferDesign, error: float) -> SpendingCurve:
    # A certain rejection would have a bound of minus infinity, which the record cannot hold.
    log_error = math.log(min(max(error, 1e-300), 1 - 1e-9))
    return spending_of(design.efficacy, log_error)


def _on_all_data(start: Redesign, information: float, bound: float) -> float:
    return float(pooled(start.z, start.information, bound, information - start.information))
