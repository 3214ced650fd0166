"""The last step back from a redesign: into a first design that had no fixed regions for Z.

The data since the redesign have a tail probability at each effect. Their backward image is the
outcome that has the same tail in the first design, given the data up to the redesign. Each kind of
design then orders that image as it orders its own outcomes. This is our own extension.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from monitor.rules import conditional_error, rule_for, simon
from monitor.rules.base.branching import Branching
from monitor.rules.base.rule import Situation
from monitor.rules.glr import inference
from monitor.rules.glr.model import OutcomeChances, Start, Transition
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.rule import AdaptiveGlr
from monitor.rules.lai_shih import LaiShih, exact
from monitor.sequential.ranked_exits import Exit, tail_at_image, tree_exits
from monitor.sequential.roots import probit
from monitor.sequential.two_stage_binomial import more_than

# From a side, an effect, the mean of Z at the redesign under it, and the later data's tail on that
# side, to the tail of the whole trial.
Carry = Callable[[int, float, float, float], float]


def carrier(then: Situation, conditional: float) -> Carry | None:
    """`then` is the look before the redesign. None for a design whose looks are regions for Z."""
    rule = rule_for(then.plan.comparison)
    if isinstance(rule, conditional_error.ConditionalError):
        return partial(_error_function, then)
    if isinstance(rule, simon.Simon):
        return _at_level(then, partial(_counts, then), conditional, conditional)
    if isinstance(rule, Branching):
        nodes, index = rule.position(then)

        def by_tree(side: int, theta: float, mean: float, chance: float) -> float:
            drift = mean / math.sqrt(nodes[index].information)
            rest = tree_exits(nodes, drift, (index, float(then.ruling.z)))
            return tail_at_image(tree_exits(nodes, drift), rest, side, chance)

        return _at_level(then, by_tree, conditional, conditional)
    if isinstance(rule, AdaptiveGlr):
        return _glr(then, conditional)
    if isinstance(rule, LaiShih) and exact.applies(then):
        return _lai_shih(rule, then, conditional)
    return None


def _at_level(then: Situation, carry: Carry, conditional: float, modelled: float) -> Carry:
    """Make the p-value alpha exactly where the redesign rejects.

    Counts, or a table, can leave part of alpha unused. A normal model of counts can also put the
    conditional error at `modelled`. Chances are stretched in straight lines to close either gap.
    """
    # The best outcome that does not reject has every rejection above it.
    size = carry(1, 0.0, 0.0, modelled * (1 + 1e-7))
    alpha = then.plan.comparison.design.side_alpha

    def levelled(side: int, theta: float, mean: float, chance: float) -> float:
        used, model = (x if side > 0 else 1 - x for x in (conditional, modelled))
        tail = carry(side, theta, mean, float(np.interp(chance, [0, used, 1], [0, model, 1])))
        if side < 0:
            return tail
        return float(np.interp(tail, [0, size, 0.5, 1], [0, alpha, 0.5, 1]))

    return levelled


def _error_function(then: Situation, side: int, theta: float, mean: float, chance: float) -> float:
    return conditional_error.second_stage_tail(
        then.plan, then.ruling, side, mean, -side * probit(chance)
    )


def _counts(then: Situation, side: int, theta: float, mean: float, chance: float) -> float:
    """The image lies between two totals of responses, and so does its tail."""
    comparison, design = then.plan.comparison, simon.design_at(then)
    rate, more = simon.response_rate(comparison, theta), design.n - design.n1
    first = int(simon.responses_of(comparison, then.statistic))
    added = np.arange(more, -2, -1)
    whole = [replace(design, r=first + int(count)).rejects(rate) for count in added]
    above = np.interp(chance if side > 0 else 1 - chance, more_than(added, more, rate), whole)
    return float(above if side > 0 else 1 - above)


def _lai_shih(rule: LaiShih, then: Situation, conditional: float) -> Carry:
    """Of one arm's rate. The image lies between two counts, as for Simon's design."""
    later, binds = rule.later_looks(then), rule.binds(then.plan)
    images = exact.images(then, later, binds)

    def by_count(side: int, theta: float, mean: float, chance: float) -> float:
        above = np.interp(chance if side > 0 else 1 - chance, *images(theta))
        return float(np.clip(above if side > 0 else 1 - above, 0, 1))

    summed = exact.onward(then, later, binds).beyond(0.0, "efficacy")
    return _at_level(then, by_count, conditional, summed)


def _glr(then: Situation, conditional: float) -> Carry:
    """On the normal model, which has no jumps, even where the design counts events."""
    plan, ruling = then.plan, replace(then.ruling, statistic=replace(then.statistic, groups=()))
    model, first = inference.observed_model(plan, ruling), float(then.looks[0].information)
    whole = model.outcomes(GlrTerms.of(ruling).thresholds, Start(1, first))
    rest, se = inference.outcomes_after(plan, ruling), 1 / math.sqrt(ruling.statistic.fisher)

    def by_stage(side: int, theta: float, mean: float, chance: float) -> float:
        exits = (_glr_exits(outcomes, mean * se) for outcomes in (whole, rest))
        return tail_at_image(next(exits), next(exits), side, chance)

    return _at_level(then, by_stage, conditional, rest.power(0.0))


def _glr_exits(outcomes: OutcomeChances, theta: float) -> list[Exit]:
    def beyond(step: Transition, side: int, excess: float) -> float:
        bound = outcomes.thresholds.z_b if side > 0 else step.futility_bound
        if step.stage == outcomes.last:
            bound = outcomes.thresholds.z_c
        return float(step.chances(bound + side * excess, theta, side).sum())

    return [
        Exit(side, step.stage, partial(beyond, step, side))
        for step in outcomes.transitions
        for side in (1, -1)
    ]
