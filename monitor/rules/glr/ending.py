"""The bound of a last look that is not at the planned size. This is our own extension.

The paper's trials always end at the largest size. Here the bound is that of (2.4), raised if need
be so that the conditional error (the null chance of rejecting, given the look before) is no more
than the plan's. Ending sooner because Z looks good then gains nothing.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import where
from monitor.rules.base.growth import has_grown
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.inference import outcomes_after, start_after
from monitor.rules.glr.model import Start
from monitor.rules.glr.planning import best_model
from monitor.rules.glr.recorded import GlrTerms
from monitor.sequential.walk import increment, pooled


def last_bound(plan: Plan, history: History, size: Num, final: Num, z_c: Num) -> Num:
    """For the trials that are `final`. A first look that is also the last is a fixed trial."""
    model, largest = best_model(plan), plan.max_information
    off_plan, bound = final, z_c
    if history:
        before, exact = history[-1], isinstance(model, BinomialModel)
        off_plan = final & (size != largest if exact else has_grown(size, largest))
        if not exact:
            due = np.logical_and(off_plan, GlrTerms.of(before).next_stage == model.sizing.last)
            bound = where(due, _before_the_maximum(before, size, largest, z_c), z_c)
            off_plan = off_plan & ~due
    if np.any(off_plan):
        keys = [size, *(key for look in history[-1:] for key in (look.z, look.information))]

        def solved(row: int) -> list[float]:
            needed, earlier, reached = take((off_plan, list(history), size), row)
            return [_at_conditional_error(plan, earlier, reached) if needed else 0.0]

        (found,) = by_distinct([np.where(off_plan, key, 0)[()] for key in keys], solved)
        bound = where(off_plan, np.maximum(found, z_c) if history else found, bound)
    return where(has_grown(history[-1].information, size), bound, math.inf) if history else bound


def _before_the_maximum(before: Ruling, size: Num, largest: float, z_c: Num) -> Num:
    """When the last stage was the one due, the plan's conditional error is a normal tail."""
    needed = increment(before.z, before.information, z_c, largest)
    gain = np.maximum(size - before.information, 0)
    return np.maximum(z_c, pooled(before.z, before.information, needed, gain))


def _at_conditional_error(plan: Plan, history: History, size: float) -> float:
    model, allowed, start = best_model(plan), plan.comparison.design.alpha, Start(1, size)
    if history:
        if not has_grown(history[-1].information, size):
            return math.inf
        allowed, start = outcomes_after(plan, history[-1]).power(0.0), start_after(history[-1])
    if isinstance(model, BinomialModel) and size <= MOST_SUBJECTS:
        return model.last_bound(replace(start, following=model.sizing.last, target=size), allowed)
    return float(pooled(start.z, start.information, -ndtri(allowed), size - start.information))
