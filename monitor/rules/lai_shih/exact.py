"""What a Lai-Shih look at one arm's rate says, summed over the counts that its test can meet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from monitor.arrays import Floats, Num, take
from monitor.endpoints.statistic import Observation
from monitor.revision import revised
from monitor.rules.base.growth import used_looks
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History
from monitor.rules.glr.binomial import TIE
from monitor.rules.glr.whole_counts import every_count
from monitor.rules.lai_shih.counts import Course, is_summed, obeyed
from monitor.sequential.inference import Ordering
from monitor.sequential.power import Future, SummedFuture
from monitor.sequential.two_stage_binomial import SLACK


@revised
def reports_counts(plan: Plan, size: float) -> bool:
    return is_summed(plan, size)


def applies(situation: Situation) -> bool:
    """A Z that came without its count is left to the normal model."""
    statistic = situation.statistic
    return bool(statistic.groups) and reports_counts(situation.plan, statistic.information)


def looks_at(rule: Rule, plan: Plan, history: History, sizes: Sequence[float]) -> list[PlannedLook]:
    """The bounds that live looks at these sizes will have, whatever their counts."""
    looks = list(history)
    for size in sizes:
        middle = take(every_count(plan, size), round(size) // 2)
        looks.append(rule.evaluate(plan, looks, Observation(statistic=middle)))
    return [PlannedLook.as_used(look) for look in looks[len(history) :]]


def error_spent(plan: Plan, looks: Sequence[PlannedLook], binds: bool) -> float:
    """Over both sides."""
    course = Course(plan, obeyed(looks, binds))
    return course.beyond(0.0, "efficacy") + course.beyond(0.0, "harm")


def onward(situation: Situation, later: Sequence[PlannedLook], binds: bool) -> Course:
    (arm,) = situation.statistic.groups
    return Course(situation.plan, obeyed(later, binds), round(arm.n), round(float(arm.events)))


def images(
    situation: Situation, later: Sequence[PlannedLook], binds: bool
) -> Callable[[float], tuple[Floats, Floats]]:
    """At an effect, each later outcome's upper tail: given this count, and from the start."""
    plan, taken = situation.plan, obeyed(used_looks(situation.looks), binds)
    rest, whole = onward(situation, later, binds), Course(plan, [*taken, *obeyed(later, binds)])
    so_far = Course(plan, taken)
    return lambda theta: (
        rest.ranked_tails(theta),
        so_far.beyond(theta, "efficacy") + whole.ranked_tails(theta, len(taken)),
    )


def future(situation: Situation, later: Sequence[PlannedLook], binds: bool) -> Future:
    plan, statistic, course = situation.plan, situation.statistic, onward(situation, later, binds)
    power = np.vectorize(lambda theta: course.beyond(theta, "efficacy"), otypes=[float])
    width = 0.5 / math.sqrt(situation.fisher_per_unit * plan.max_information)
    return SummedFuture(power, width, limits=statistic.theta_range)


def ordering(situation: Situation, binds: bool) -> Ordering:
    """Stagewise. Both tails hold the outcome seen, as in Clopper and Pearson's interval."""
    plan, ruling, statistic = situation.plan, situation.ruling, situation.statistic
    earlier, z = obeyed(used_looks(situation.history), binds), float(ruling.z)
    seen = PlannedLook(float(ruling.information), Bounds(z - TIE, harm=z + TIE))
    lower = [
        replace(k, bounds=Bounds(k.bounds.efficacy, harm=max(k.bounds.harm, k.bounds.futility)))
        for k in earlier
    ]
    course, alpha = Course(plan, [*lower, seen]), plan.comparison.design.side_alpha

    def tail(side: str, theta: float) -> float:
        chance = course.beyond(theta, side)
        return float(np.interp(chance, *cautious)) if side == unspent else chance

    # Whole counts can leave so much alpha unspent that a failure's tail is below it. Tails from
    # the test's real level up to twice alpha are then moved to begin at alpha, as `glr` moves them.
    unspent, cautious = None, ([0.0, 1.0], [0.0, 1.0])
    side = "harm" if z < 0 and plan.comparison.design.sides == 2 else "efficacy"
    failed = ruling.bounds.harm < z < ruling.bounds.efficacy
    if failed and course.beyond(0.0, side) <= alpha * (1 + SLACK):
        level = Course(plan, [*lower, PlannedLook.as_used(ruling)]).beyond(0.0, side)
        top = min(2 * alpha, (1 + alpha) / 2)
        unspent, cautious = side, ([0.0, level, top, 1.0], [0.0, alpha, top, 1.0])

    se: Num = 1 / math.sqrt(statistic.fisher)
    return Ordering(
        above=lambda theta: tail("efficacy", theta),
        below=lambda theta: tail("harm", theta),
        guess=float(statistic.theta),
        se=se,
        limits=statistic.theta_range,
        median="midpoint",
    )
