"""The classical shapes (Lai's lecture, part 2), and the constants that give them their errors.

A shape gives the efficacy and futility bounds for Z at the fractions t, from its last bound c and
from the drift: E[Z] at t = 1 under the design effect. The score is Z sqrt(t).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from monitor.arrays import Floats, Num
from monitor.endpoints.law import level_at
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.rules.base.plan import fixed_drift
from monitor.rules.base.power import chances
from monitor.rules.base.ruling import Bounds
from monitor.sequential.roots import at_level, at_power, probit
from monitor.sequential.walk import Region, crossings
from monitor.spec.designs.classical import ClassicalDesign


def _wang_tsiatis(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    delta = {"pocock": 0.5, "obrien-fleming": 0.0}.get(design.shape, design.delta or 0.0)
    return c * t ** (delta - 0.5), -math.inf


def _haybittle_peto(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    return design.interim_bound, -math.inf


def _power_family(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    """A Wang-Tsiatis test of the null, and another of the design effect."""
    delta = design.delta if design.delta_futility is None else design.delta_futility
    lower = drift * np.sqrt(t) - (drift - c) * t ** ((delta or 0.0) - 0.5)
    return _wang_tsiatis(design, t, c, drift)[0], lower


def _triangular(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    """Score lines from a and -a, the lower three times as steep, that meet at the end."""
    return c * (1 + t) / (2 * np.sqrt(t)), c * (3 * t - 1) / (2 * np.sqrt(t))


def _sprt(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    """The likelihood ratio of the design effect to the null, against Wald's thresholds."""
    assert design.power is not None
    ratios = design.power / design.alpha, (1 - design.power) / (1 - design.alpha)
    upper, lower = ((math.log(ratio) / drift + drift * t / 2) / np.sqrt(t) for ratio in ratios)
    return upper, lower


def _two_sprt(design: ClassicalDesign, t: Floats, c: float, drift: float) -> tuple[Num, Num]:
    """The likelihood ratios of a middle effect to each hypothesis: lines that meet at the end."""
    middle = intermediate(design) * drift
    upper, lower = ((c - (middle + other) * (1 - t) / 2) / np.sqrt(t) for other in (0, drift))
    return upper, lower


def intermediate(design: ClassicalDesign) -> float:
    """The 2-SPRT's middle effect. By default, where the fixed-sample test has power one half."""
    assert design.power is not None
    if design.intermediate is None and design.power <= 0.5:
        raise SpecError(Notice("intermediate_needed"))
    return design.intermediate or -probit(design.alpha) / fixed_drift(design.alpha, design.power)


_SHAPES: dict[str, Callable[[ClassicalDesign, Floats, float, float], tuple[Num, Num]]] = {
    "pocock": _wang_tsiatis,
    "obrien-fleming": _wang_tsiatis,
    "wang-tsiatis": _wang_tsiatis,
    "haybittle-peto": _haybittle_peto,
    "power-family": _power_family,
    "triangular": _triangular,
    "sprt": _sprt,
    "2-sprt": _two_sprt,
    "given": lambda design, t, c, drift: design.given(),
}


def bounds_with(design: ClassicalDesign, c: float, drift: float) -> list[Bounds]:
    """The shape's bounds at the planned looks, ending at `c`."""
    t = np.array(design.looks)
    upper, lower = (
        np.broadcast_to(curve, t.shape).tolist()
        for curve in _SHAPES[design.shape](design, t, c, drift)
    )
    upper[-1], lower[-1] = c, c if design.has_futility else -math.inf
    return [Bounds.of_sides(design.sides, b, a) for b, a in zip(upper, lower, strict=True)]


def regions_at(looks: Sequence[float], bounds: Sequence[Bounds], obeyed: bool) -> list[Region]:
    return [bound.region(t, obeyed) for t, bound in zip(looks, bounds, strict=True)]


def alpha_by_look(design: ClassicalDesign, bounds: Sequence[Bounds]) -> Floats:
    """Each look's type I error, over both sides."""
    return design.sides * crossings(regions_at(design.looks, bounds, design.binding), 0.0)[0]


def level_bounds(design: ClassicalDesign, drift: float) -> list[Bounds]:
    """The bounds whose type I error is alpha, or the nearest that the shape allows."""

    def error_at(c: float) -> float:
        return alpha_by_look(design, bounds_with(design, c, drift)).sum() / design.sides

    guess = 0.1 - probit(design.side_alpha)
    return bounds_with(design, at_level(error_at, design.side_alpha, guess, 0.0), drift)


def drift_for_power(
    design: ClassicalDesign, bounds_at: Callable[[float], list[Bounds]], spread: float = 1.0
) -> float:
    """The drift at which the design has its `power`, with futility obeyed (see `Law`).

    `bounds_at` takes E[Z], which is the drift times the spread.
    """
    assert design.power is not None

    def power_at(drift: float) -> float:
        regions = regions_at(design.looks, bounds_at(drift * spread), obeyed=True)
        return float(chances(regions, drift, spread)[0])

    return at_power(power_at, level_at(design.side_alpha, spread), design.power)
