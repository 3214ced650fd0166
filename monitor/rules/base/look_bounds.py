"""A look's bounds as people and programs read them, in natural units."""

import math
from collections.abc import Callable
from typing import Any

from scipy.special import ndtr

from monitor.arrays import plain
from monitor.endpoints.interface import endpoint_type
from monitor.record import Record
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.ruling import Bounds
from monitor.spec.implied import ImpliedDesign


class LookBounds(Record):
    """A look's bounds as Z, as a nominal p-value, and as the estimates that would reach them."""

    information: float
    information_fraction: float
    spending_time: float | None
    efficacy_bound: float | None
    futility_bound: float | None
    harm_bound: float | None
    wedge_bound: float | None
    accrual_bound: float | None
    nominal_p: float | None
    effect_bounds: dict[str, float | None]
    alpha_spent: float | None
    beta_spent: float | None


def bound_fields(
    plan: Plan, look: PlannedLook, theta_at: Callable[[float], float], by_count: bool = True
) -> dict[str, Any]:
    """The fields of `LookBounds`. `theta_at` gives the estimate that would reach a bound."""
    efficacy = float(look.bounds.efficacy)
    effects = {
        name: plan.scale.effect(theta_at(bound))
        for name, bound in plain(look.bounds).items()
        if bound is not None
    }
    if (
        by_count
        and plan.comparison.single_arm
        and isinstance(plan.comparison.design, ImpliedDesign)
    ):
        from monitor.rules.glr.whole_counts import rates_at_bounds  # other methods need not load it

        effects |= rates_at_bounds(plan, look)
    nominal = plan.comparison.design.sides * ndtr(-efficacy) if math.isfinite(efficacy) else None
    return look.to_json() | plain(
        {
            "information_fraction": look.information / plan.max_information,
            "nominal_p": nominal,
            "effect_bounds": dict.fromkeys(vars(Bounds())) | effects,
        }
    )


def foreseen(
    plan: Plan, look: PlannedLook, fisher_per_unit: float | None, by_count: bool = True
) -> LookBounds:
    known = fisher_per_unit if plan.scale.drift_gives_effect else None
    se = 1 / math.sqrt((known or math.nan) * look.information)
    least, most = endpoint_type(plan.comparison).effect_range()

    def theta_at(bound: float) -> float:
        return bound * se if least <= plan.scale.effect(bound * se) <= most else math.nan

    return LookBounds(**bound_fields(plan, look, theta_at, by_count))
