"""Futility by conditional power (stochastic curtailment; Lai's lecture, part 2).

The bound is the Z at which conditional power is the spec's, under the law that the look itself
prints that power from. So a look recommends a stop exactly when its printed figure is that low.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.arrays import Num, by_distinct
from monitor.endpoints.law import Outlook
from monitor.endpoints.reported import Unscaled
from monitor.endpoints.statistic import Statistic, where
from monitor.rules.base.plan import Plan
from monitor.rules.base.power import chances
from monitor.rules.base.prospects import observed_theta, outlook_at
from monitor.rules.base.ruling import Ruling
from monitor.sequential.roots import probit, solve
from monitor.sequential.walk import Region, increments
from monitor.spec.bounds import Futility

# A bound this far out is none.
FURTHEST = 40.0


@dataclass(frozen=True)
class Curtailment:
    """The score to come gains `mean` in a unit of information, and has this spread.

    Under the observed effect the trend so far is added to `mean`, so that it moves with Z.
    """

    futility: Futility
    mean: Num = 0.0
    spread: Num = 1.0

    @classmethod
    def given(cls, futility: Futility, mean: Num, spread: Num, trend: Num) -> "Curtailment":
        """From the whole mean at a look whose score has had this `trend`."""
        return cls(futility, mean if futility.effect == "design" else mean - trend, spread)

    def bound(self, information: float, later: Callable[[float], Sequence[Region]]) -> float:
        """`later` gives the looks that would follow a bound here."""
        follows, wanted = (
            self.futility.effect != "design",
            probit(self.futility.conditional_power or 0),
        )

        def excess(z: float) -> float:
            drift = (self.mean + follows * z / math.sqrt(information)) / self.spread
            return (
                probit(chances(increments(z, information, later(z)), drift, self.spread)[0])
                - wanted
            )

        return solve(excess, 0.0, 0.5, low=-FURTHEST, high=FURTHEST)


def design_theta(plan: Plan, statistic: Statistic) -> Num:
    """The design effect on this statistic's scale, or None if the spec implies none."""
    theta = None if isinstance(statistic, Unscaled) else plan.design_theta(None)
    if theta is not None or plan.drift is None:
        return theta
    return plan.drift / np.sqrt(
        plan.max_information * statistic.drift_fisher / statistic.information
    )


def outlook_for(plan: Plan, futility: Futility, statistic: Statistic, more: Num) -> Outlook:
    """Under the effect that the futility rule assumes, with `more` information to come."""
    effect = design_theta if futility.effect == "design" else observed_theta
    return outlook_at(plan, statistic, effect(plan, statistic), more)


def each_bound(
    keys: Sequence[Num], law: Curtailment, bound_for: Callable[[int, Curtailment], float]
) -> Num:
    """`bound_for` takes a trial's row and its law. Trials with the same `keys` share its solves.

    The bound is linear in the law's mean and spread if one look is left, and otherwise nearly so.
    Many trials therefore take it from a plane through three solves.
    """
    middle = replace(law, mean=float(np.mean(law.mean)), spread=float(np.mean(law.spread)))
    steps = {name: float(np.std(getattr(law, name))) for name in ("mean", "spread")}
    steps = {name: step for name, step in steps.items() if step > 1e-9 * abs(getattr(middle, name))}
    nearby = [replace(middle, **{n: getattr(middle, n) + step}) for n, step in steps.items()]
    centre, *moved = by_distinct(keys, lambda row: [bound_for(row, k) for k in (middle, *nearby)])
    return centre + sum(
        (beside - centre) * (getattr(law, name) - getattr(middle, name)) / step
        for beside, (name, step) in zip(moved, steps.items(), strict=True)
    )


def with_futility(ruling: Ruling, bound: Num, carry: Num = 1.0) -> Ruling:
    """The look, unless it is final, with this bound for its carried Z."""
    bounds, z = ruling.bounds, bound / carry
    lower = where((bound > -FURTHEST) & (z > bounds.harm), np.minimum(z, bounds.efficacy), -np.inf)
    futility = where(ruling.final, bounds.futility, lower)
    return replace(ruling, bounds=replace(bounds, futility=futility), recommendation=None)
