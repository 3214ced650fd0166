"""Lai and Shih's test of one arm's rate, summed over every count. This is our own extension.

A count's Z moves in steps, and bounds from the normal model can then spend twice their alpha. So a
look's bound is raised, if need be, until the exact error so far is within the normal model's.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from monitor.arrays import Floats
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Statistic
from monitor.revision import revised
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.ruling import Bounds, Recommendation, stops
from monitor.rules.glr.alternative import is_single_rate
from monitor.rules.glr.binomial import TIE, between

# Beyond this the sums are slow, and the steps are small unless the outcome is very rare.
_MOST_SUBJECTS = 5000


class Counts(NamedTuple):
    """At a look, for each count of events: its Z, and the chance of arriving with it."""

    z: Floats
    chance: Floats


def is_counted(plan: Plan) -> bool:
    return is_single_rate(plan.comparison) and plan.max_information <= _MOST_SUBJECTS


def every_count(plan: Plan, size: float) -> Statistic:
    return from_groups(
        plan.comparison, (Group.of_events(round(size), np.arange(round(size) + 1.0)),)
    )


def arrivals(plan: Plan, looks: Sequence[PlannedLook], theta: float) -> list[Counts]:
    """Of trials that obey these looks' bounds."""
    found, going, rate = [], np.ones(1), plan.scale.effect(theta)
    for look in looks:
        gain = round(look.information) - len(going) + 1
        chance = np.convolve(going, np.diff(bdtr(np.arange(gain + 1), gain, rate), prepend=0))
        found.append(Counts(every_count(plan, look.information).root_at(0.0), chance))
        going = chance * ~stops(look.bounds.recommend(found[-1].z, False))
    return found


def performance(plan: Plan, looks: Sequence[PlannedLook], theta: float) -> tuple[float, float]:
    """The chance of efficacy, and the expected size."""
    power, size, before = 0.0, 0.0, 0.0
    for look, (z, chance) in zip(looks, arrivals(plan, looks, theta), strict=True):
        power += chance @ (look.bounds.recommend(z, False) == Recommendation.EFFICACY)
        size, before = size + chance.sum() * (look.information - before), look.information
    return float(power), float(size)


@revised
def within_exact_error(
    plan: Plan, earlier: Sequence[PlannedLook], look: PlannedLook, binds: bool
) -> PlannedLook:
    if not is_counted(plan) or look.information > 2 * _MOST_SUBJECTS:
        return look
    two_sided = plan.comparison.design.sides == 2
    if not binds:
        earlier = [
            replace(k, bounds=Bounds(k.bounds.efficacy, harm=k.bounds.harm)) for k in earlier
        ]
    *before, now = (
        Counts(np.abs(z) if two_sided else z, chance)
        for z, chance in arrivals(plan, [*earlier, look], 0.0)
    )
    spent = sum(c.chance @ (c.z >= k.bounds.efficacy) for k, c in zip(earlier, before, strict=True))
    allowed, bounds = max(look.alpha_spent - spent, 0) * (1 + TIE), look.bounds
    higher = (bound for bound in between(now.z) if bound > bounds.efficacy)
    tried = (bounds.efficacy, *higher)
    bound = float(next(bound for bound in tried if now.chance @ (now.z >= bound) <= allowed))
    harm = -bound if two_sided else bounds.harm
    return replace(look, bounds=replace(bounds, efficacy=bound, harm=harm))
