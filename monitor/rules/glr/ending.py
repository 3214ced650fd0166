"""The bound of a last look that is not at the planned size.

It is c, raised if need be so that the chance of rejecting under the null, given the look before,
is no more than the plan's. Ending sooner because Z looks good then gains nothing.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import where
from monitor.rules.base.group_sequential import has_grown
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.inference import paths_after, start_after
from monitor.rules.glr.model import Start
from monitor.rules.glr.planning import best_model


def last_bound(plan: Plan, history: History, size: Num, final: Num, c: Num) -> Num:
    """For the trials that are `final`. A first look that is also the last is a fixed trial."""
    model, largest = best_model(plan), plan.max_information
    off, bound = final, c
    if history:
        before, counted = history[-1], isinstance(model, BinomialModel)
        off = final & (size != largest if counted else has_grown(size, largest))
        if not counted:
            due = np.logical_and(off, before.terms["next_stage"] == model.stages.last)
            bound, off = where(due, _before_the_maximum(before, size, largest, c), c), off & ~due
    if np.any(off):
        keys = [size, *(key for look in history[-1:] for key in (look.z, look.information))]

        def solved(row: int) -> list[float]:
            if not take(off, row):
                return [0.0]
            return [_spending_what_is_left(plan, *take((list(history), size), row))]

        (found,) = by_distinct([np.where(off, key, 0)[()] for key in keys], solved)
        bound = where(off, np.maximum(found, c) if history else found, bound)
    return where(has_grown(history[-1].information, size), bound, math.inf) if history else bound


def _bound_for(before: Ruling, size: Num, quantile: Num) -> Num:
    """Z at `size` when the standardised increment since `before` is `quantile`."""
    gain = np.maximum(size - before.information, 0)
    return (before.z * np.sqrt(before.information) + quantile * np.sqrt(gain)) / np.sqrt(size)


def _before_the_maximum(before: Ruling, size: Num, largest: float, c: Num) -> Num:
    """When the last stage was the one due, the plan's conditional error is a normal tail."""
    lacking = c * math.sqrt(largest) - before.z * np.sqrt(before.information)
    return np.maximum(c, _bound_for(before, size, lacking / np.sqrt(largest - before.information)))


def _spending_what_is_left(plan: Plan, history: History, size: float) -> float:
    model, allowed, start = best_model(plan), plan.comparison.design.alpha, Start(1, size)
    if history:
        if not has_grown(history[-1].information, size):
            return math.inf
        allowed, start = paths_after(plan, history[-1]).power(0.0), start_after(history[-1])
    if isinstance(model, BinomialModel) and size <= MOST_SUBJECTS:
        return model.last_bound(replace(start, following=model.stages.last, target=size), allowed)
    quantile = -float(ndtri(allowed))
    return float(_bound_for(history[-1], size, quantile)) if history else quantile
