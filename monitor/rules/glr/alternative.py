"""The implied alternative, at which the fixed-sample test of a size has the design's power."""

import math
from bisect import bisect_left
from dataclasses import replace

from scipy.special import bdtrc, bdtri

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import Law, level_at
from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.plan import Plan, fixed_drift
from monitor.rules.base.power import size_missing
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.rules.glr.statistic import uses_likelihood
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
    per_unit = Scale(aimed_at(comparison, theta)).fisher_per_unit
    assert per_unit is not None
    return per_unit


def aimed_at(comparison: Comparison, theta: float) -> Comparison:
    """The same comparison, with this as its `alternative`."""
    effect = float(Scale(comparison).effect(theta))
    endpoint = comparison.endpoint.model_copy(update={"alternative": effect})
    return comparison.model_copy(update={"endpoint": endpoint})


@revised
def law_at(comparison: Comparison, theta: float) -> Law:
    """Of the Z that is judged. A signed root varies by 1 about its value at the true rates."""
    scale, keys, effect = Scale(comparison), comparison.endpoint, Scale(comparison).effect(theta)
    counted = comparison.design.information == "subjects"
    if counted and uses_likelihood(comparison) and endpoint_type(comparison).family == "binomial":
        if comparison.single_arm:
            return Law(theta * math.sqrt(fisher_per_unit(comparison, theta)))
        # Of so many subjects that the statistic's guards for empty arms play no part.
        many, share, control = 1e6, scale.treated_share, keys.control_rate
        arms = Group(many * (1 - share), control, 0.0), Group(many * share, control + effect, 0.0)
        return Law(float(from_groups(comparison, arms).root_at(0.0)) / math.sqrt(many))
    law = scale.law_at(effect, keys.control_rate, keys.sd)
    assert law is not None
    return law


def largest_size(comparison: Comparison, design: ImpliedDesign) -> float:
    """`max_information`, or else the size of the fixed-sample test for `endpoint.alternative`."""
    scale = Scale(comparison)
    if scale.fisher_per_unit is None:
        raise SpecError(Notice("glr_nuisance_missing", key=endpoint_type(comparison).nuisance))
    size = design.max_information
    return float(scale.round_up(fixed_size(comparison, design) if size is None else size))


@revised
def fixed_size(comparison: Comparison, design: ImpliedDesign) -> float:
    """For one arm's rate, the least size at which the exact binomial test has the power."""
    if (theta := Scale(comparison).alternative) is None:
        raise size_missing(comparison)
    size = float(law_at(comparison, theta).fixed_size(design.side_alpha, design.power))
    if is_single_rate(comparison):
        size = math.ceil(0.8 * size)
        while _implied_rate(comparison, design, size) > theta:
            size += 1 + size // 2000
    return size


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
    elif endpoint_type(comparison).family != "binomial":
        theta = drift / math.sqrt(size * fisher_per_unit(comparison, 0.0))
    else:

        def excess(theta: float) -> float:
            law = law_at(comparison, theta)
            return law.drift_at(size) - fixed_drift(
                level_at(design.side_alpha, law.spread), design.power
            )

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
