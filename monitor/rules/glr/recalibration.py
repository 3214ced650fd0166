"""Thresholds for the first stage and the variance that a trial really has. Our own extension.

Futility binds, and it tests an effect in natural units. Noisier data or a shorter first stage make
it rarer than planned, which would raise type I error. So the first look solves (2.7)-(2.9) again,
and later looks keep its solution.
"""

import math
from dataclasses import replace

import numpy as np

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import Statistic
from monitor.revision import cached, revised
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History
from monitor.rules.glr.binomial import BinomialModel
from monitor.rules.glr.model import Start
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import best_model, design_of, is_enumerable, normal_model
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.thresholds import Thresholds
from monitor.rules.glr.weighting import least_bound, start_after

# So that simulated trials share solutions, the first size is rounded down to steps of 2% from its
# plan, and the variance up to steps of 8% (4% of the SD). Both err towards less type I error.
_SIZE_STEP, _VARIANCE_STEP = 0.02, 0.08
# Beyond about 50 times the planned SD, or a fiftieth of it, the thresholds no longer move.
_MOST_STEPS = 100


def _steps(planned: NormalModel, first: Statistic, cautious: bool = True) -> list[Num]:
    """How far the first look's size, and its information in one unit, are from the plan.

    Later looks find another variance than the one estimated here, and that too raises type I error.
    So a `cautious` estimate is one standard error, sqrt(2 / df) of itself, higher.
    """
    size = np.minimum(first.information, planned.sizing.maximum / 1.02) / planned.sizing.first
    precision = first.fisher / first.information / planned.fisher_per_unit
    if cautious and first.df is not None:
        precision = precision / (1 + np.sqrt(2 / first.df))
    nudge = 1e-6 if cautious else 0.5
    return [
        np.floor(np.log(size) / _SIZE_STEP + nudge),
        np.clip(np.floor(np.log(precision) / _VARIANCE_STEP + nudge), -_MOST_STEPS, _MOST_STEPS),
    ]


def _moved(planned: NormalModel, size: float, precision: float) -> NormalModel:
    first = planned.sizing.first * math.exp(size * _SIZE_STEP)
    per_unit = planned.fisher_per_unit * math.exp(precision * _VARIANCE_STEP)
    return replace(planned, sizing=replace(planned.sizing, first=first), fisher_per_unit=per_unit)


def found_model(plan: Plan, first: Statistic, cautious: bool = True) -> NormalModel:
    """The normal model at the size and variance of one trial's first look."""
    planned = normal_model(plan)
    return _moved(planned, *map(float, _steps(planned, first, cautious)))


def thresholds_for(plan: Plan, model: NormalModel, used: Thresholds | None = None) -> Thresholds:
    """(2.7)-(2.9) on this model, or (2.9) alone if b and b-tilde have been `used` already."""
    design, constants = design_of(plan), GlrConstants.of(plan)
    if used is None and model == normal_model(plan) and not is_enumerable(plan):
        return constants.thresholds
    found = _solved(model, design.epsilon, design.epsilon_futility, used)
    # With a small variance nearly every null trial stops for futility, and c would fall to 0.
    least = least_bound(design.alpha, constants.thresholds.z_c)
    return replace(found, c=max(found.c, float(least) ** 2 / 2))


@cached(4096)
def _solved(
    model: NormalModel, epsilon: float, epsilon_futility: float, used: Thresholds | None
) -> Thresholds:
    return model.calibrate(epsilon, epsilon_futility) if used is None else model.completed(used)


@revised
def integrated_thresholds(
    plan: Plan, history: History, statistic: Statistic, final: Num
) -> Thresholds:
    if history:
        terms = GlrTerms.of(history[-1])
        if terms.weighted_z is not None:
            return terms.thresholds
        # The earlier looks were judged by the plan's thresholds, so only c is still free.
        return thresholds_for(plan, found_model(plan, history[0].statistic), terms.thresholds)
    planned = normal_model(plan)
    steps = [np.where(final, 0.0, step)[()] for step in _steps(planned, statistic)]

    def solved(row: int) -> list[float]:
        model = _moved(planned, *map(float, take(steps, row)))
        return list(vars(thresholds_for(plan, model)).values())

    return Thresholds(*by_distinct(steps, solved))


@revised
def enumerated_thresholds(
    plan: Plan, history: History, statistic: Statistic, final: Num
) -> Thresholds:
    """For one arm's rate. A stage off its target raises b and c as far as the plan's error needs.

    That error is the exact null chance of rejecting, given the look before.
    """
    planned, size = GlrConstants.of(plan).thresholds, statistic.information
    kept = GlrTerms.of(history[-1]).thresholds if history else planned
    target = history[-1].next_information if history else plan.looks[0].information
    missed = np.logical_and(size != target, np.logical_not(final))
    if not np.any(missed):
        return kept
    keys = [missed, size, *vars(kept).values()]
    keys += [key for look in history[-1:] for key in (look.z, look.information, target)]
    model, design = best_model(plan), design_of(plan)
    assert isinstance(model, BinomialModel)

    def solved(row: int) -> list[float]:
        needed, thresholds, earlier, reached = take((missed, kept, list(history[-1:]), size), row)
        if needed:
            start = start_after(plan, earlier[-1]) if earlier else Start(1, target)
            allowed = model.outcomes(thresholds, start).power(0.0)
            allowed = allowed if earlier else max(allowed, design.alpha)
            thresholds = model.raised(thresholds, replace(start, target=float(reached)), allowed)
        return list(vars(thresholds).values())

    return Thresholds(*by_distinct(keys, solved))
