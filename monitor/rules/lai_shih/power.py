"""A Lai-Shih plan's power and expected size, for the Z that it will really judge."""

import math
from dataclasses import replace

from monitor.revision import revised
from monitor.rules.base.group_sequential import with_performance
from monitor.rules.base.plan import Plan, PlannedLook, with_characteristics
from monitor.rules.base.rule import Rule
from monitor.rules.glr.alternative import (
    aimed_at,
    fisher_per_unit,
    is_single_rate,
    law_at,
    planned_theta,
)
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.rules.lai_shih import counts
from monitor.rules.lai_shih.exact import looks_at
from monitor.rules.lai_shih.haybittle import Haybittle
from monitor.spec.designs.lai_shih import LaiShihDesign


@revised
def with_power(rule: Rule, plan: Plan) -> Plan:
    comparison, theta = plan.comparison, plan.scale.alternative or planned_theta(plan)
    if counts.is_counted(plan):
        return _by_counting(rule, plan, theta)
    if is_single_rate(comparison):  # with no alternative, the plan's own drift is the one used
        unstated = comparison.endpoint.model_copy(update={"alternative": None})
        bare = replace(plan, comparison=comparison.model_copy(update={"endpoint": unstated}))
        return replace(with_performance(bare), comparison=comparison)
    law = law_at(comparison, theta)
    spread, interim = float(law.spread), plan.looks[:-1]
    aimed = with_performance(
        replace(
            plan,
            comparison=aimed_at(comparison, theta),
            looks=(*(_under_effect(look, spread) for look in interim), plan.looks[-1]),
            drift=law.drift_at(plan.max_information),
            spread=spread,
        )
    )
    expected = aimed.expected_information | {"null": _size_under_null(plan)}
    return replace(aimed, comparison=comparison, looks=plan.looks, expected_information=expected)


def _under_effect(look: PlannedLook, spread: float) -> PlannedLook:
    """Futility is planned for a Z of unit variance, and a live look moves it to suit the data."""
    bounds = look.bounds
    futility = min(bounds.futility * spread, bounds.efficacy)
    wedge = max(bounds.wedge * spread, bounds.harm) if math.isfinite(bounds.wedge) else -math.inf
    return replace(look, bounds=replace(bounds, futility=futility, wedge=wedge))


def _size_under_null(plan: Plan) -> float:
    """Rates have another variance there, and with it other futility bounds."""
    design, thresholds = plan.comparison.design, ImpliedConstants.of(plan).thresholds
    assert isinstance(design, LaiShihDesign)
    drift = planned_theta(plan) * math.sqrt(fisher_per_unit(plan.comparison, 0.0))
    interim = Haybittle(design, drift, thresholds, design.side_alpha).interim
    looks = [replace(k, bounds=interim(k.information, k.bounds.efficacy)) for k in plan.looks[:-1]]
    return with_performance(replace(plan, looks=(*looks, plan.looks[-1]))).expected_information[
        "null"
    ]


def _by_counting(rule: Rule, plan: Plan, theta: float) -> Plan:
    looks = tuple(looks_at(rule, plan, [], [look.information for look in plan.looks]))
    constants = ImpliedConstants.of(plan)
    thresholds = replace(constants.thresholds, c=float(looks[-1].bounds.efficacy) ** 2 / 2)

    def performance(drifts: list[float]) -> tuple[list[float], list[float]]:
        found = [counts.performance(plan, looks, theta if drift else 0.0) for drift in drifts]
        return [power for power, _ in found], [size for _, size in found]

    exact = replace(plan, looks=looks, constants=replace(constants, thresholds=thresholds))
    return with_characteristics(exact, performance)
