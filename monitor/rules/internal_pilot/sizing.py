"""The size that a pilot's variance, or its pooled rate, calls for."""

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from monitor.arrays import Num
from monitor.endpoints.binary.power import variances
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.plan import Plan, design_reader, fixed_drift, size_for
from monitor.sequential.roots import solve
from monitor.spec import Comparison
from monitor.spec.designs.internal_pilot import InternalPilotDesign

design_of = design_reader(InternalPilotDesign)


def variance_of(comparison: Comparison, statistic: Statistic) -> Num:
    """The variance of one outcome that the statistic's standard error rests on."""
    if len(statistic.groups) == 1 and not comparison.single_arm:
        return Scale(comparison).balance * statistic.groups[0].n / statistic.fisher
    return 1 / (statistic.fisher * spread_of(statistic))


def spread_of(statistic: Statistic) -> Num:
    """The estimate's variance over that of one outcome."""
    return sum(1 / group.n for group in statistic.groups)


def quantiles(comparison: Comparison, df: Num) -> tuple[Num, Num]:
    """The upper alpha and beta quantiles: of t with `df`, or normal for a blinded pilot."""
    design = design_of(comparison)
    if design.variant == "blinded":
        return -ndtri(design.side_alpha), ndtri(design.power)
    return -stdtrit(df, design.side_alpha), stdtrit(df, design.power)


def size_for_variance(comparison: Comparison, variance: Num, df: Num) -> Num:
    """Stein's formula, (t_alpha + t_beta)^2 s^2 / theta^2, for all arms (Lai's lecture, part 1)."""
    scale = Scale(comparison)
    theta = scale.theta(comparison.endpoint.alternative)
    return sum(quantiles(comparison, df)) ** 2 * variance / (scale.balance * theta**2)


def rates_around(scale: Scale, pooled: Num, difference: float) -> tuple[Num, Num]:
    """Near 0 or 1 the rates move together, since the difference is what is to be detected."""
    least, most = max(0, -difference), min(1, 1 - difference)
    control = np.clip(pooled - scale.treated_share * difference, least, most)
    return control, np.clip(control + difference, 0, 1)


@revised
def null_variance(scale: Scale, pooled: Num, effect: float) -> Num:
    """From one subject, as the test will estimate it if the design effect is true."""
    return variances(scale, rates_around(scale, pooled, effect))[0]


def size_for_rate(comparison: Comparison, pooled: Num) -> Num:
    """Farrington and Manning's size, with the arms' rates set around the pooled one."""
    scale, effect = Scale(comparison), comparison.endpoint.alternative
    assert effect is not None
    (z_alpha, z_beta), tested = quantiles(comparison, None), null_variance(scale, pooled, effect)
    true = variances(scale, rates_around(scale, pooled, effect))[1]
    return ((z_alpha * np.sqrt(tested) + z_beta * np.sqrt(true)) / scale.theta(effect)) ** 2


def planned_size(comparison: Comparison) -> float:
    """The size of the fixed-sample test at the variance, or the rate, assumed in planning."""
    design, endpoint, scale = design_of(comparison), comparison.endpoint, Scale(comparison)
    size = size_for(comparison, fixed_drift(design.side_alpha, design.power))
    if design.max_information is not None:
        return size
    if endpoint.sd is None:
        assert endpoint.control_rate is not None and endpoint.alternative is not None
        pooled = endpoint.control_rate + scale.treated_share * endpoint.alternative
        return float(scale.round_up(size_for_rate(comparison, pooled)))
    arms, variance = 1 if comparison.single_arm else 2, endpoint.sd**2
    size = solve(
        lambda n: n - size_for_variance(comparison, variance, n - arms), size, 1, low=arms + 1
    )
    return float(scale.round_up(size))


def limits(plan: Plan) -> tuple[float, float]:
    design = design_of(plan)
    free_to_shrink = design.variant in ("stein", "birkett-day")
    floor = design.floor or (design.first_stage if free_to_shrink else plan.max_information)
    return float(plan.scale.round_up(floor)), design.cap or math.inf


def within_limits(plan: Plan, wanted: Num) -> Num:
    return plan.scale.round_up(np.clip(wanted, *limits(plan)))


def total_after(plan: Plan, wanted: Num) -> Num:
    """After a pilot of the planned size."""
    return np.maximum(within_limits(plan, wanted), design_of(plan).first_stage)


def check_limits(plan: Plan) -> None:
    (floor, cap), scale = limits(plan), plan.scale
    if design_of(plan).first_stage > plan.max_information:
        raise SpecError(Notice("pilot_too_large", planned=plan.max_information, unit=plan.unit))
    if floor > cap or (math.isfinite(cap) and scale.round_up(cap) != cap):
        raise SpecError(Notice("pilot_cap_invalid", block=scale.block, floor=floor, unit=plan.unit))
