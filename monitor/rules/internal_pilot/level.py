"""The bound at which a blinded pilot keeps its type I error (our extension).

The ordinary test takes its size as fixed. That is harmless for means with no margin. With a margin,
the pooled variance carries the difference between the arms, and the Z of two rates moves in steps.
In both cases the error can be computed, with the nuisance parameter from half to twice its plan,
and the bound is raised until the largest is alpha.
"""

import math
from functools import reduce

import numpy as np
from scipy.special import chdtri, ndtr, ndtri, stdtrit

from monitor.arrays import Floats
from monitor.endpoints.interface import endpoint_type
from monitor.revision import revised
from monitor.rules.base import counting
from monitor.rules.base.plan import Plan
from monitor.rules.internal_pilot import sizing
from monitor.rules.internal_pilot.sizing import design_of
from monitor.sequential.roots import solve

# The ordinary bound stays while the error is within this factor of alpha.
_CLOSE_ENOUGH = 1.02
# Counts less likely than this are left out.
_NEGLIGIBLE = 1e-11


@revised
def kept_bound(plan: Plan) -> float | None:
    """None where the error is not computed: with arms in view, no margin for means, or too many."""
    design = design_of(plan)
    if design.variant != "blinded":
        return None
    ordinary = -float(ndtri(design.side_alpha))
    if endpoint_type(plan.comparison).family == "binomial":
        return _for_rates(plan, ordinary)
    return _for_means(plan, ordinary) if plan.comparison.null else None


def _for_rates(plan: Plan, ordinary: float) -> float | None:
    """Each count of events in the pilot sets a size, to which its outcomes are carried."""
    comparison, design, nulls = (
        plan.comparison,
        design_of(plan),
        counting.null_rates(plan.comparison),
    )
    if plan.max_information > counting.MOST_ENUMERATED or not nulls:
        return None
    pilot = plan.scale.arm_sizes(design.first_stage)
    tables = [counting.chance_table(pilot, rates) for rates in nulls]
    pooled = np.add.outer(*(np.arange(n + 1) for n in pilot)) / design.first_stage
    totals = sizing.total_after(plan, sizing.size_for_rate(comparison, pooled))
    reached = np.unique(totals[np.max(tables, axis=0) > _NEGLIGIBLE])
    if reached.max() > counting.MOST_ENUMERATED:
        return None
    values, chances = [], []
    for total in reached:
        sizes = plan.scale.arm_sizes(int(total))
        ends = []
        for table, rates in zip(tables, nulls, strict=True):
            setting = np.where((totals == total) & (table > _NEGLIGIBLE), table, 0.0)
            ends.append(counting.carried(setting, sizes, rates))
        likely = np.nonzero(reduce(np.maximum, ends) > _NEGLIGIBLE)
        z = counting.z_of_counts(comparison, sizes, likely)
        z = np.abs(z) if design.sides == 2 else z
        values.append(z[z >= ordinary])
        chances.append(np.array([end[likely][z >= ordinary] for end in ends]))
    every = np.hstack(chances)
    if every.sum(axis=1).max() <= _CLOSE_ENOUGH * design.alpha:
        return ordinary
    return counting.least_bound(np.hstack(values), every, design.alpha, ordinary)


def _for_means(plan: Plan, ordinary: float) -> float:
    comparison, level = plan.comparison, design_of(plan).side_alpha
    planned = comparison.endpoint.sd or math.sqrt(
        plan.max_information / sizing.size_for_variance(comparison, 1.0, None)
    )
    bound = ordinary
    for sd in planned * 2 ** np.linspace(-1, 1, 9):
        allowed = _CLOSE_ENOUGH * level if bound == ordinary else level
        if error_for_means(plan, sd, bound) > allowed:
            bound = solve(
                lambda z, sd=sd: level - error_for_means(plan, sd, z),  # type: ignore[misc]
                bound,
                0.1,
                tolerance=1e-7,
            )
    return ordinary if bound == ordinary else math.ceil(1000 * bound) / 1000


def _normal_scores(count: int, reach: float) -> tuple[Floats, Floats]:
    scores = np.linspace(-reach, reach, count)
    density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


def error_for_means(plan: Plan, sd: float, bound: float) -> float:
    """The chance that the last t test reaches a bound, with the true difference on the margin.

    In units of the variance, the pilot of n1 has a standardised difference Z1 and a sum of squares
    W within arms. The pooled sum of squares, W + (Z1 + margin / SE)^2, sets the total n. With
    a^2 = n1 / n and b^2 = 1 - a^2, the later subjects add Z2, and V on n - n1 - 1 degrees of
    freedom. Then t = (a Z1 + b Z2) sqrt(n - 2) / sqrt(W + V + (b Z1 - a Z2)^2). The Z2 that reject
    lie between the roots of a quadratic, and Z1, W and V are summed over grids.
    """
    scale, n1 = plan.scale, design_of(plan).first_stage
    (z1, z_weights), (scores, w_weights) = _normal_scores(241, 6), _normal_scores(41, 5)
    z1, within = z1[:, None], chdtri(n1 - 2, ndtr(scores))
    offset = scale.sign * plan.comparison.null * math.sqrt(scale.balance * n1) / sd
    variance = sd**2 * (within + (z1 + offset) ** 2) / (n1 - 1)
    n = sizing.total_after(plan, sizing.size_for_variance(plan.comparison, variance, None))
    sizes, which = np.unique(n, return_inverse=True)
    which = which.reshape(n.shape)
    c2 = (stdtrit(sizes - 2, ndtr(-bound)) ** 2 / (sizes - 2))[which]
    a2, chance = n1 / n, np.zeros(n.shape)
    square, half = 1 - a2 - c2 * a2, np.sqrt(a2 * (1 - a2)) * z1 * (1 + c2)
    for score, weight in zip(*_normal_scores(7, 3.6), strict=True):
        later = chdtri(np.maximum(sizes - n1 - 1, 1e-3), ndtr(score))[which]
        constant = a2 * z1**2 - c2 * (within + later + (1 - a2) * z1**2)
        root = np.sqrt(np.maximum(half**2 - square * constant, 0))
        above = np.where(square < 0, ndtr((half + root) / square), 0.0)
        chance += weight * (ndtr((half - root) / square) - above) * ((square > 0) | (z1 > 0))
    # With no later subjects the test is the pilot's own, and cuts across a step of the grid.
    alone = np.clip((z1 - np.sqrt(c2 * within)) / (z1[1] - z1[0]) + 0.5, 0, 1)
    return float(z_weights @ np.where(n == n1, alone, chance) @ w_weights)
