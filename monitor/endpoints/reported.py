"""A statistic that was computed elsewhere, for an endpoint of any type."""

import math
from dataclasses import dataclass

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.spec import Comparison

_LARGEST_Z = 1000


@dataclass(frozen=True, kw_only=True)
class Unscaled(Statistic):
    """A Z whose spec has no `sd` or `control_rate` to turn it into an effect.

    `fisher` is that of the standardised effect. The estimate and its limits are NaN.
    """

    def theta_at(self, z: float, likelihood: bool = False) -> float:
        return math.nan


def reported(
    comparison: Comparison,
    *,
    z: float | None = None,
    information: float | None = None,
    estimate: float | None = None,
    se: float | None = None,
) -> Statistic:
    """The normal form, from a Z with its information or an estimate with its standard error.

    `z` is against the null or margin, and positive when it favours treatment. `estimate` is in
    natural units; for a ratio, `se` is that of its logarithm.
    """
    named = {"z": z, "information": information, "estimate": estimate, "se": se}
    given = {name: value for name, value in named.items() if value is not None}
    for name, value in given.items():
        if not math.isfinite(value):
            raise DataError(Notice("reported_not_finite", name=name, value=value))
    if information is not None:
        _check_information(comparison.design.information, information)
    if z is not None and information is not None and estimate is None and se is None:
        return _from_z(comparison, z, information)
    if z is None and estimate is not None and se is not None:
        return _from_estimate(comparison, estimate, se, information)
    if given:
        raise DataError(Notice("reported_mismatched", given=" and --".join(given)))
    raise DataError(Notice("reported_missing"))


def z_notices(comparison: Comparison) -> list[Notice]:
    """What a look must say of how it reads a Z that was given."""
    said = [Notice("z_favours_treatment")] if comparison.endpoint.better == "lower" else []
    unit, per_unit = comparison.design.information, Scale(comparison).fisher_per_unit
    if not comparison.is_ratio or not per_unit or unit == "fisher":
        return said
    if unit == "events":
        return [*said, Notice("z_assumes_log_rank", variance=1 / per_unit)]
    return [*said, Notice("z_assumes_planned_sd", variance=1 / per_unit)]


def _check_information(unit: str, information: float) -> None:
    if unit == "fisher" and not 1e-30 <= information <= 1e30:
        raise DataError(Notice("reported_fisher_out_of_range", value=information))
    if unit != "fisher" and not 1 <= information <= 1e12:
        raise DataError(Notice("reported_count_out_of_range", value=information, unit=unit))


def _from_z(comparison: Comparison, z: float, information: float) -> Statistic:
    if abs(z) > _LARGEST_Z:
        raise DataError(Notice("reported_z_too_large", z=z))
    scale = Scale(comparison)
    if scale.null_fisher_per_unit is None:
        fisher = information * scale.balance
        return Unscaled(z=z, information=information, theta=math.nan, fisher=fisher)
    return Statistic.normal(z, information, information * scale.null_fisher_per_unit)


def _from_estimate(
    comparison: Comparison, estimate: float, se: float, information: float | None
) -> Statistic:
    _check_estimate(comparison, estimate)
    if not 1e-15 <= se <= 1e15:
        raise DataError(Notice("reported_se_out_of_range", se=se))
    unit = comparison.design.information
    if unit == "fisher" and information is not None:
        raise DataError(Notice("reported_information_not_taken"))
    if unit != "fisher" and information is None:
        raise DataError(Notice("reported_count_missing", unit=unit))
    theta, fisher = float(Scale(comparison).theta(estimate)), 1 / se**2
    if abs(theta) > _LARGEST_Z * se:
        raise DataError(Notice("reported_estimate_too_far", most=_LARGEST_Z))
    return Statistic(z=theta / se, information=information or fisher, theta=theta, fisher=fisher)


def _check_estimate(comparison: Comparison, estimate: float) -> None:
    if comparison.is_ratio and not 1e-100 < estimate < 1e100:
        raise DataError(Notice("reported_ratio_out_of_range", value=estimate))
    endpoint = endpoint_type(comparison)
    name, (low, high) = endpoint.effect_name, endpoint.effect_range()
    if not low <= estimate <= high:
        raise DataError(
            Notice("reported_impossible", name=name, low=low, high=high, value=estimate)
        )
