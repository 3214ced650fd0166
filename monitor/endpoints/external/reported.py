"""A statistic that was computed elsewhere."""

import math
from dataclasses import dataclass

from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic
from monitor.errors import DataError
from monitor.spec import Comparison

_LARGEST_Z = 1000


@dataclass(frozen=True, kw_only=True)
class Unscaled(Statistic):
    """A Z whose spec has no `sd` or `control_rate` to turn it into an effect.

    `fisher` is that of the standardised effect. The estimate and its limits are NaN.
    """

    def theta_at(self, z: float) -> float:
        return math.nan


def external(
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
    given = {"--z": z, "--information": information, "--estimate": estimate, "--se": se}
    for flag, value in given.items():
        if value is not None and not math.isfinite(value):
            raise DataError(f"{flag} must be a finite number, not {value}.")
    if information is not None:
        _check_information(comparison, information)
    if z is not None and information is not None and estimate is None and se is None:
        return _from_z(comparison, z, information)
    if z is None and estimate is not None and se is not None:
        return _from_estimate(comparison, estimate, se, information)
    flags = " and ".join(flag for flag, value in given.items() if value is not None)
    raise DataError(
        "Give either --z with --information, or --estimate with --se"
        + (f", not {flags}." if flags else ".")
    )


def _check_information(comparison: Comparison, information: float) -> None:
    unit = comparison.design.information
    low, high = (1e-30, 1e30) if unit == "fisher" else (1, 1e12)
    if not low <= information <= high:
        meaning = "1 / SE^2" if unit == "fisher" else f"the number of {unit} so far, not a fraction"
        raise DataError(
            f"--information must be between {low:g} and {high:g}, not {information:g}. It is "
            f"{meaning}."
        )


def _from_z(comparison: Comparison, z: float, information: float) -> Statistic:
    if abs(z) > _LARGEST_Z:
        raise DataError(f"--z is {z:g}, which no trial gives. It is the estimate over its SE.")
    scale = Scale(comparison)
    if scale.fisher_per_unit is None:
        fisher = information * scale.balance
        return Unscaled(z=z, information=information, theta=math.nan, fisher=fisher)
    return Statistic.normal(z, information, information * scale.fisher_per_unit)


def _from_estimate(
    comparison: Comparison, estimate: float, se: float, information: float | None
) -> Statistic:
    _check_estimate(comparison, estimate)
    if not 1e-15 <= se <= 1e15:
        raise DataError(f"--se must be above 0 (from 1e-15 to 1e15), not {se:g}.")
    unit = comparison.design.information
    if unit == "fisher" and information is not None:
        raise DataError("This design's information is 1 / --se squared. Leave out --information.")
    if unit != "fisher" and information is None:
        raise DataError(f"This design counts {unit}. Give their number with --information.")
    theta, fisher = float(Scale(comparison).theta(estimate)), 1 / se**2
    if abs(theta) > _LARGEST_Z * se:
        raise DataError(
            f"--estimate is over {_LARGEST_Z} times --se from the null, which no trial gives. "
            "Check that both are in the same units."
        )
    return Statistic(z=theta / se, information=information or fisher, theta=theta, fisher=fisher)


def _check_estimate(comparison: Comparison, estimate: float) -> None:
    if comparison.is_ratio and not 1e-100 < estimate < 1e100:
        raise DataError(
            f"--estimate is a ratio, so it must be above 0 and of a usual size, not {estimate:g}. "
            "Give the ratio itself, and the standard error of its logarithm as --se."
        )
    least = 0 if comparison.single_arm else -1
    if comparison.endpoint.type == "binary" and not least <= estimate <= 1:
        raise DataError(
            f"--estimate is a {Scale(comparison).effect_name}, so it must be "
            f"from {least} to 1, not "
            f"{estimate:g}. Write 10% as 0.1."
        )
