"""The bound of a last look that is not at the planned size. This is our own extension.

The paper's trials always end at the largest size. Here the bound keeps the plan's conditional error
(the null chance of rejecting, given the look before). Ending sooner or later because of how Z looks
then gains nothing.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import where
from monitor.revision import revised
from monitor.rules.base.growth import has_grown
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.inference import outcomes_after
from monitor.rules.glr.model import Start
from monitor.rules.glr.planning import best_model, is_enumerable, normal_model
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.weighting import Standing, least_bound, start_after
from monitor.sequential.walk import pooled


def last_bound(plan: Plan, history: History, size: Num, final: Num, z_c: Num) -> Num:
    """For the trials that are `final`. A first look that is also the last is a fixed trial."""
    if not history:
        return _keeping_error(plan, history, size, final, z_c)
    before, largest = Standing.after(plan, history), plan.max_information
    # When the last stage was the one due, the conditional error is a normal tail.
    due = GlrTerms.of(history[-1]).next_stage == normal_model(plan).sizing.last
    if is_enumerable(plan):
        due = due & (size == largest)
    unsolved = np.logical_and(final, np.logical_not(due))
    bound = _keeping_error(plan, history, size, unsolved, before.unweighted(z_c, size, largest))
    return where(has_grown(before.size, size), bound_used(plan, size, bound, z_c), math.inf)


@revised
def bound_used(plan: Plan, size: Num, keeping_error: Num, z_c: Num) -> Num:
    least = z_c if is_enumerable(plan) else least_bound(plan.comparison.design.alpha, z_c)
    return np.maximum(keeping_error, least)


def _keeping_error(plan: Plan, history: History, size: Num, needed: Num, otherwise: Num) -> Num:
    if not np.any(needed):
        return otherwise
    keys = [size]
    for look in history[-1:]:
        terms = [term for term in vars(look.terms).values() if term is not None]
        keys += [look.z, look.information, look.statistic.fisher, *terms]

    def solved(row: int) -> list[float]:
        wanted, earlier, reached = take((needed, list(history[-1:]), size), row)
        return [_at_conditional_error(plan, earlier, reached) if wanted else 0.0]

    (found,) = by_distinct([np.where(needed, key, 0)[()] for key in keys], solved)
    return where(needed, found, otherwise)


def _at_conditional_error(plan: Plan, history: History, size: float) -> float:
    model, allowed, start = best_model(plan), plan.comparison.design.alpha, Start(1, size)
    if history:
        if not has_grown(history[-1].information, size):
            return math.inf
        allowed, start = (
            outcomes_after(plan, history[-1]).power(0.0),
            start_after(plan, history[-1]),
        )
    if isinstance(model, BinomialModel) and size <= MOST_SUBJECTS:
        return model.last_bound(replace(start, following=model.sizing.last, target=size), allowed)
    before = Standing.after(plan, history)
    return float(pooled(before.z, before.size, -ndtri(allowed), size - before.size))
