"""The implied alternative, at which the fixed-sample test of a size has the design's power."""

import math
from bisect import bisect_left
from dataclasses import replace

from scipy.special import bdtrc, bdtri

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.rules.base.plan import Plan, fixed_drift, size_for
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.sequential.roots import solve
from monitor.spec import Comparison
from monitor.spec.implied import ImpliedDesign


def is_single_rate(comparison: Comparison) -> bool:
    counted = comparison.single_arm and comparison.design.information == "subjects"
    return counted and endpoint_type(comparison).family == "binomial"


def fisher_per_unit(comparison: Comparison, theta: float) -> float:
    """Planned Fisher information in one subject or event, for effects up to `theta`.

    A single rate's variance changes on the way, which the arcsine transformation averages.
    """
    effect = float(Scale(comparison).effect(theta))
    if is_single_rate(comparison):
        distance = 2 * (math.asin(math.sqrt(effect)) - math.asin(math.sqrt(comparison.null)))
        return (distance / theta) ** 2
    endpoint = comparison.endpoint.model_copy(update={"alternative": effect})
    per_unit = Scale(comparison.model_copy(update={"endpoint": endpoint})).fisher_per_unit
    assert per_unit is not None
    return per_unit


def largest_size(comparison: Comparison, design: ImpliedDesign) -> float:
    """`max_information`, or else the size of the fixed-sample test for `endpoint.alternative`."""
    scale = Scale(comparison)
    if scale.fisher_per_unit is None:
        raise SpecError(Notice("glr_nuisance_missing", key=endpoint_type(comparison).nuisance))
    return float(scale.round_up(size_for(comparison, fixed_drift(design.side_alpha, design.power))))


def futility_alternative(comparison: Comparison, design: ImpliedDesign, size: float) -> float:
    """The theta that futility tests: the spec's, or else the one that `size` implies."""
    effect, scale = design.implied_alternative, Scale(comparison)
    if effect is None:
        return implied_theta(comparison, design, size)
    theta = math.nan if comparison.is_ratio and effect <= 0 else float(scale.theta(effect))
    if not 0 < theta < _largest_theta(comparison):
        name, better, null = scale.effect_name, comparison.endpoint.better, comparison.null
        raise SpecError(
            Notice("glr_alternative_impossible", effect=effect, name=name, better=better, null=null)
        )
    drift, unit = theta * math.sqrt(size * fisher_per_unit(comparison, theta)), design.information
    if not 0.1 <= drift <= 30:
        raise SpecError(
            Notice("glr_alternative_implausible", effect=effect, drift=drift, size=size, unit=unit)
        )
    return theta


def implied_theta(comparison: Comparison, design: ImpliedDesign, size: float) -> float:
    """Where the fixed-sample test of this size has the design's alpha and power."""
    scale, drift = Scale(comparison), fixed_drift(design.side_alpha, design.power)
    largest = _largest_theta(comparison) * (1 - 1e-9)
    if is_single_rate(comparison):
        theta = _implied_rate(comparison, design, int(size))
    elif endpoint_type(comparison).family != "binomial" or design.information == "fisher":
        theta = drift / math.sqrt(size * fisher_per_unit(comparison, 0.0))
    else:

        def excess(theta: float) -> float:
            return theta * math.sqrt(size * fisher_per_unit(comparison, theta)) - drift

        theta = solve(excess, largest / 2, largest / 8, low=0.0, high=largest, tolerance=1e-13)
    if not theta < largest:
        name, power, alpha = scale.effect_name, design.power, design.alpha
        unit = design.information
        raise SpecError(
            Notice("glr_no_alternative", size=size, unit=unit, name=name, power=power, alpha=alpha)
        )
    return theta


def _implied_rate(comparison: Comparison, design: ImpliedDesign, size: int) -> float:
    """By the exact binomial test (Bartroff and Lai, section 3.1), counting good outcomes."""
    null = comparison.null if Scale(comparison).sign > 0 else 1 - comparison.null
    # The greatest count that does not reject.
    high = bisect_left(range(size), True, key=lambda k: bdtrc(k, size, null) <= design.side_alpha)
    return math.inf if high == size else float(bdtri(high, size, design.beta)) - null


def _largest_theta(comparison: Comparison) -> float:
    """Rates end at 0 and 1, and a ratio where doubles do."""
    if comparison.is_ratio:
        return 200.0
    ends = endpoint_type(comparison).effect_range(comparison.endpoint.control_rate)
    return float(max(map(Scale(comparison).theta, ends)))


def planned_theta(plan: Plan) -> float:
    return float(plan.scale.theta(ImpliedConstants.of(plan).implied_alternative))


def with_design_effect(plan: Plan) -> Plan:
    """Set `drift` so that `Plan.design_theta` is the implied alternative, if none is stated."""
    theta, per_unit = plan.scale.alternative or planned_theta(plan), plan.scale.fisher_per_unit
    assert per_unit is not None
    return replace(plan, drift=theta * math.sqrt(per_unit * plan.max_information))
