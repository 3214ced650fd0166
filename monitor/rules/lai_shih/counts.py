"""Lai and Shih's test of one arm's rate, summed over every count. This is our own extension.

A count's Z moves in steps, and bounds from the normal model can then spend twice their alpha. So a
look's bound is raised, if need be, until the exact error so far is within the normal model's.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.arrays import Floats
from monitor.revision import revised
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.ruling import Bounds, Recommendation, stops
from monitor.rules.glr.alternative import is_single_rate
from monitor.rules.glr.binomial import TIE, between
from monitor.rules.glr.whole_counts import every_count
from monitor.sequential.two_stage_binomial import binomial

# Beyond this the sums are slow, and the steps are small unless the outcome is very rare.
_MOST_SUBJECTS = 5000


class Counts(NamedTuple):
    """At a look, for each count of events: its Z, and the chance of arriving with it."""

    z: Floats
    chance: Floats


def is_counted(plan: Plan) -> bool:
    return is_single_rate(plan.comparison) and plan.max_information <= _MOST_SUBJECTS


def is_summed(plan: Plan, size: float) -> bool:
    """Of a look, which can overshoot the plan."""
    return is_counted(plan) and size <= 2 * _MOST_SUBJECTS


def obeyed(looks: Sequence[PlannedLook], binds: bool) -> list[PlannedLook]:
    """Without futility, unless it binds."""
    if binds:
        return list(looks)
    return [replace(k, bounds=Bounds(k.bounds.efficacy, harm=k.bounds.harm)) for k in looks]


class Course:
    """Trials that obey these looks' bounds, from so many events in so many subjects."""

    def __init__(
        self, plan: Plan, looks: Sequence[PlannedLook], subjects: int = 0, events: int = 0
    ) -> None:
        self._scale, self._start = plan.scale, 1.0 * (np.arange(subjects + 1) == events)
        self._bounds = [look.bounds for look in looks]
        self._z = [every_count(plan, look.information).root_at(0.0) for look in looks]

    def arrivals(self, theta: float) -> list[Counts]:
        found, going, rate = [], self._start, min(max(self._scale.effect(theta), 0.0), 1.0)
        for bounds, z in zip(self._bounds, self._z, strict=True):
            found.append(Counts(z, np.convolve(going, binomial(len(z) - len(going), rate))))
            going = found[-1].chance * ~stops(bounds.recommend(z, False))
        return found

    def beyond(self, theta: float, bound: str) -> float:
        """The chance of stopping at or beyond an "efficacy" bound, or a "harm" bound."""
        total = sum(
            chance @ (z >= bounds.efficacy if bound == "efficacy" else z <= bounds.harm)
            for bounds, (z, chance) in zip(self._bounds, self.arrivals(theta), strict=True)
        )
        return min(float(total), 1.0)

    def ranked_tails(self, theta: float, skipped: int = 0) -> Floats:
        """From 0, the running total of the outcomes' chances, best first in the stagewise order."""
        better, worse = [np.zeros(1)], []
        *early, last = list(zip(self._bounds, self.arrivals(theta), strict=True))[skipped:]
        for bounds, (z, chance) in early:
            order = np.argsort(-z)
            ends, wins = stops(bounds.recommend(z[order], False)), z[order] >= bounds.efficacy
            better.append(chance[order][wins])
            worse.append(chance[order][ends & ~wins])
        z, chance = last[1]
        return np.cumsum(np.concatenate([*better, chance[np.argsort(-z)], *reversed(worse)]))


def performance(plan: Plan, looks: Sequence[PlannedLook], theta: float) -> tuple[float, float]:
    """The chance of efficacy, and the expected size."""
    power, size, before = 0.0, 0.0, 0.0
    for look, (z, chance) in zip(looks, Course(plan, looks).arrivals(theta), strict=True):
        power += chance @ (look.bounds.recommend(z, False) == Recommendation.EFFICACY)
        size, before = size + chance.sum() * (look.information - before), look.information
    return float(power), float(size)


@revised
def within_exact_error(
    plan: Plan, earlier: Sequence[PlannedLook], look: PlannedLook, binds: bool
) -> PlannedLook:
    if not is_summed(plan, look.information):
        return look
    two_sided = plan.comparison.design.sides == 2
    earlier = obeyed(earlier, binds)
    *before, now = (
        Counts(np.abs(z) if two_sided else z, chance)
        for z, chance in Course(plan, [*earlier, look]).arrivals(0.0)
    )
    spent = sum(c.chance @ (c.z >= k.bounds.efficacy) for k, c in zip(earlier, before, strict=True))
    allowed, bounds = max(look.alpha_spent - spent, 0) * (1 + TIE), look.bounds
    higher = (bound for bound in between(now.z) if bound > bounds.efficacy)
    tried = (bounds.efficacy, *higher)
    bound = float(next(bound for bound in tried if now.chance @ (now.z >= bound) <= allowed))
    harm = -bound if two_sided else bounds.harm
    return replace(look, bounds=replace(bounds, efficacy=bound, harm=harm))
