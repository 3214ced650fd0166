"""From a shape to planned looks, with the error that each of them spends."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from monitor.arrays import Floats
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.rules.base.plan import (
    Plan,
    PlannedLook,
    design_reader,
    fixed_drift,
)
from monitor.rules.base.power import Aim, derived_size, divided, powered_aim, stated_aim
from monitor.rules.base.recorded import ErrorConstants
from monitor.rules.base.ruling import Bounds
from monitor.rules.classical import shapes
from monitor.sequential.walk import arrivals
from monitor.spec import Comparison
from monitor.spec.designs.classical import DRAWN_FROM_POWER, ClassicalDesign

# Bounds written to eight digits or so may miss alpha by this share of it.
_ROUNDING = 1e-6


design_of = design_reader(ClassicalDesign)


class ClassicalConstants(ErrorConstants):
    # With a futility bound, the drift at which its beta is spent.
    beta_spending_drift: float | None = None


def _bounds_and_aim(comparison: Comparison) -> tuple[list[Bounds], Aim]:
    design = design_of(comparison)
    if design.shape in DRAWN_FROM_POWER:
        drawn = partial(shapes.level_bounds, design)
        aim = powered_aim(comparison, partial(shapes.drift_for_power, design, drawn))
        assert aim.drift is not None
        return drawn(aim.drift * aim.spread), aim
    if design.shape == "given":
        bounds = shapes.bounds_with(design, design.given()[0][-1], math.nan)
    else:
        bounds = shapes.level_bounds(design, math.nan)
    aim = stated_aim(comparison)
    if aim.drift is None and design.power is not None:
        aim = powered_aim(comparison, partial(shapes.drift_for_power, design, lambda _: bounds))
    return bounds, aim


def _check(design: ClassicalDesign, bounds: Sequence[Bounds], spent: Floats) -> None:
    for number, bound in enumerate(bounds[:-1], 1):
        if bound.futility >= bound.efficacy:
            raise SpecError(Notice("shape_leaves_no_room", bound=bound.efficacy, look=number))
    if spent[-1] > design.alpha * (1 + _ROUNDING):
        error, alpha = spent[-1], design.alpha
        if len(spent) > 1 and spent[-2] >= alpha:
            raise SpecError(Notice("interim_bounds_exceed_alpha", error=error, alpha=alpha))
        last = math.ceil(shapes.level_bounds(design, math.nan)[-1].efficacy * 1e4) / 1e4
        raise SpecError(Notice("bounds_exceed_alpha", error=error, alpha=alpha, last=last))
    if spent[-1] < 1e-30:
        raise SpecError(Notice("bounds_out_of_reach"))


def _beta_spent(
    design: ClassicalDesign, bounds: Sequence[Bounds], drift: float, spread: float
) -> Floats:
    regions = divided(shapes.regions_at(design.looks, bounds, obeyed=True), spread)
    paths = zip(arrivals(regions, (0.0, drift)), bounds, strict=True)
    return np.cumsum([path.below(b.futility / spread, drift) for path, b in paths])


def _beta_spending_drift(design: ClassicalDesign, drift: float | None) -> float:
    """Any drift gives back the planned bounds, if beta there is large enough to compute with."""
    if drift is None or drift > fixed_drift(design.side_alpha, 1 - 1e-6):
        return fixed_drift(design.side_alpha, 0.9)
    return drift


def plan_by_shape(comparison: Comparison) -> Plan:
    design = design_of(comparison)
    bounds, aim = _bounds_and_aim(comparison)
    alpha = np.cumsum(shapes.alpha_by_look(design, bounds))
    _check(design, bounds, alpha)
    warnings: tuple[Notice, ...] = ()
    if alpha[-1] > design.alpha * (1 - _ROUNDING):
        alpha = alpha / alpha[-1] * design.alpha
    elif alpha[-1] < 0.99 * design.alpha:
        warnings = (Notice("alpha_unused", error=alpha[-1], alpha=design.alpha),)
    beta, beta_drift = np.full(len(bounds), math.nan), None
    if design.has_futility:
        beta_drift = _beta_spending_drift(design, aim.drift)
        beta = _beta_spent(design, bounds, beta_drift, aim.spread)
    constants = ClassicalConstants(type_one_error=float(alpha[-1]), beta_spending_drift=beta_drift)
    size = derived_size(comparison, aim, lambda: shapes.regions_at(design.looks, bounds, True))
    rows = zip(design.looks, bounds, alpha.tolist(), beta.tolist(), strict=True)
    looks = tuple(PlannedLook(t * size, bound, t, *spent) for t, bound, *spent in rows)
    return Plan(
        comparison=comparison,
        max_information=size,
        **vars(aim),
        looks=looks,
        constants=constants,
        warnings=warnings,
    )
