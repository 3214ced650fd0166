"""A design's power and size, for the test that will be run (see `monitor.endpoints.law`).

Bounds and sizes come from the normal law of Z. In a small trial that law can itself be points out:
counts are whole, a t test estimates its variance, and events change a log-rank test's risk sets.
So power is worked out again with each look's own distribution of Z, and only the correlation
between looks taken from the normal law (our extension). Where the two differ by more than
`CLOSE_ENOUGH`, the second is the one given, and a derived size grows until it has the power.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

from monitor.arrays import Num
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import Law, Tail
from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.sequential.branching import Node, Tree
from monitor.sequential.roots import probit, solve
from monitor.sequential.walk import performance
from monitor.spec import Comparison
from monitor.spec.implied import ImpliedDesign

CLOSE_ENOUGH = 0.01

# A design's regions, or the nodes of its tree, with information as fractions of the largest.
Course: TypeAlias = Sequence[Any]


def divided(course: Course, spread: float) -> Course:
    """The same looks, for Z / spread."""
    if spread == 1:
        return course
    return [look.rescaled(look.information, lambda bound: bound / spread) for look in course]


def chances(course: Course, drift: Num, spread: float = 1.0) -> tuple[Num, Num]:
    """The power and the expected fraction of the largest information, at a drift or several."""
    course = divided(course, spread)
    if isinstance(course[0], Node):
        tree = Tree.of(course, drift)
        return tree.power(drift), tree.expected_information(drift)
    return performance(course, drift)


@revised
def uses_own_test(comparison: Comparison) -> bool:
    """Whether the rule judges the endpoint's own Z. A GLR test can judge a signed root instead."""
    if not isinstance(comparison.design, ImpliedDesign):
        return True
    from monitor.rules.glr.statistic import uses_likelihood  # that rule imports this module

    return not uses_likelihood(comparison)


def design_law(comparison: Comparison) -> Law | None:
    """Under `alternative`, if the spec says enough to tell."""
    scale, endpoint = Scale(comparison), comparison.endpoint
    if endpoint.alternative is None or scale.fisher_per_unit is None:
        return None
    if not uses_own_test(comparison):
        return Law(scale.theta(endpoint.alternative) * math.sqrt(scale.fisher_per_unit))
    return scale.law_at(endpoint.alternative, endpoint.control_rate, endpoint.sd)


@dataclass(frozen=True)
class Aim:
    """The law of Z at the largest information, under the effect that a design is for."""

    drift: float | None = None
    spread: float = 1.0
    # That effect, where the spec states none and the variance depends on it.
    theta: float | None = None


def stated_aim(comparison: Comparison) -> Aim:
    """At the spec's own size. There is no drift unless it has that and an `alternative`."""
    law, size = design_law(comparison), comparison.design.max_information
    if law is None:
        return Aim()
    return Aim(None if size is None else law.drift_at(size), float(law.spread))


def powered_aim(comparison: Comparison, drift_for: Callable[[float], float]) -> Aim:
    """`drift_for` takes a spread, and gives the drift at which the design has its `power`."""
    if (law := design_law(comparison)) is None:
        return implied_aim(comparison, drift_for)
    return Aim(drift_for(float(law.spread)), float(law.spread))


@revised
def implied_aim(comparison: Comparison, drift_for: Callable[[float], float]) -> Aim:
    """With no `alternative`, the effect is the one for which the spec's size has its power."""
    scale, size, drift_for = Scale(comparison), comparison.design.max_information, cache(drift_for)
    control, endpoint = comparison.endpoint.control_rate, endpoint_type(comparison)
    known = endpoint.family == "binomial" and (comparison.single_arm or control is not None)
    if size is None or not known:
        return Aim(drift_for(1.0))
    most = max(map(scale.theta, endpoint.effect_range(control)))
    if most <= 0:
        return Aim(drift_for(1.0))

    def law(theta: float) -> Law:
        found = scale.law_at(scale.effect(theta), control, None)
        assert found is not None
        return found

    def excess(theta: float) -> float:
        return law(theta).drift_at(size) - drift_for(float(law(theta).spread))

    guess = min(drift_for(1.0) / math.sqrt(size * (scale.fisher_per_unit or 1.0)), 0.8 * most)
    theta = solve(excess, guess, guess / 20, low=guess / 20, high=0.99 * most, tolerance=1e-10)
    if abs(excess(theta)) > 1e-6:  # no effect that the outcome allows has the power
        return Aim(drift_for(1.0))
    return Aim(law(theta).drift_at(size), float(law(theta).spread), theta)


@revised
def own_tail(comparison: Comparison, information: float, largest: float) -> Tail | None:
    """Of Z at one look under `alternative`, where the endpoint knows better than the normal law."""
    if design_law(comparison) is None or not uses_own_test(comparison):
        return None
    size = float(Scale(comparison).round_up(information))
    return endpoint_type(comparison).design_tail(size, largest)


def own_chances(
    comparison: Comparison, course: Course, size: float, normal_power: float
) -> tuple[float, float] | None:
    """As `chances`, under `alternative`. None where the normal law's power is close enough."""
    law = design_law(comparison)
    tails = {t: own_tail(comparison, t * size, size) for t in {k.information for k in course}}
    if law is None or not any(tails.values()):
        return None

    def standardised(look: Any) -> Any:
        """With the bounds that a standard normal Z crosses as often."""
        tail = tails[look.information] or (lambda z: law.above(z, look.information * size))
        return look.rescaled(
            look.information, lambda z: z if math.isinf(z) else min(-probit(tail(z)), 9.0)
        )

    power, fraction = chances([standardised(look) for look in course], 0.0)
    return None if abs(power - normal_power) <= CLOSE_ENOUGH else (float(power), float(fraction))


def size_missing(comparison: Comparison) -> SpecError:
    if nuisance := endpoint_type(comparison).nuisance:
        return SpecError(Notice("size_or_nuisance_missing", key=nuisance))
    return SpecError(Notice("size_missing"))


def derived_size(comparison: Comparison, aim: Aim, course: Callable[[], Course]) -> float:
    """The spec's `max_information`, or else the one at which the design has its `power`."""
    design, scale, law = comparison.design, Scale(comparison), design_law(comparison)
    if design.max_information is not None:
        return design.max_information
    if law is None or aim.drift is None or design.power is None:
        raise size_missing(comparison)
    size, looks = float(scale.round_up((aim.drift / law.drift) ** 2)), course()
    while True:
        normal = chances(looks, law.drift_at(size), law.spread)[0]
        own = own_chances(comparison, looks, size, normal)
        if own is None or own[0] >= design.power:
            return size
        size = float(scale.round_up(1.005 * size))
