"""Margins and design effects that look as if they were typed on another scale.

The usual slips are a ratio where a difference is meant, and a difference or a percentage where a
ratio is. Only a margin that no trial could defend is refused. The rest are questions, since the
limits here are conventions and an unusual trial can lie beyond them.
"""

import math

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec import Comparison


def _of_rates(comparison: Comparison) -> bool:
    return endpoint_type(comparison).family == "binomial" and not comparison.is_ratio


def _fold(ratio: float) -> float:
    return max(ratio, 1 / ratio)


def conceded(comparison: Comparison) -> float:
    """How much worse than control the null hypothesis lets treatment be, on the working scale."""
    if comparison.single_arm:
        return 0.0
    return float(Scale(comparison).theta(float(comparison.is_ratio)))


@revised
def refuse_absurd_margin(comparison: Comparison) -> None:
    """One that would pass a tenfold hazard, or half of all subjects harmed, as non-inferior."""
    loss = conceded(comparison)
    if comparison.is_ratio and loss >= math.log(10) - 1e-9:
        raise SpecError(Notice("margin_absurd_as_ratio", null=comparison.null))
    if _of_rates(comparison) and loss >= 0.5:
        raise SpecError(Notice("margin_absurd_as_difference", null=comparison.null))


def margin_doubts(comparison: Comparison) -> list[Notice]:
    """A margin decides what a success means, so every result repeats these."""
    endpoint, null = comparison.endpoint, comparison.null
    if comparison.single_arm or null == float(comparison.is_ratio):
        return []
    if comparison.is_ratio:
        return [Notice("margin_odd_as_ratio", null=null)] if _fold(null) > 3 else []
    if _of_rates(comparison):
        odd = _odd_for_rates(comparison) or _concedes_much(comparison)
        return [Notice("margin_odd_as_rates", null=null, points=100 * abs(null))] if odd else []
    if endpoint.sd and abs(null) > 2 * endpoint.sd:
        return [Notice("margin_odd_in_sds", null=null, sds=abs(null) / endpoint.sd)]
    odd = _reads_as_ratios(comparison) or _concedes_much(comparison)
    return [Notice("margin_odd_as_difference", null=null)] if odd else []


def _odd_for_rates(comparison: Comparison) -> bool:
    """The margin is very wide, or many times the control arm's rate of the worse outcome."""
    loss, rate = conceded(comparison), comparison.endpoint.control_rate
    if not -0.5 < loss < 0.3:
        return True
    if rate is None:
        return False
    worse = rate if comparison.endpoint.better == "lower" else 1 - rate
    return loss > (5 if loss > 0.1 else 20) * worse + 1e-9


def _concedes_much(comparison: Comparison) -> bool:
    """The design effect is itself worse than control, by over 40% of the margin."""
    loss, gain = conceded(comparison), Scale(comparison).alternative
    return gain is not None and gain < 0.6 * loss - 1e-9


def _reads_as_ratios(comparison: Comparison) -> bool:
    """One of the margin and the design effect is 1, and the other is near it."""
    null, effect = comparison.null, comparison.endpoint.alternative
    return effect is not None and 1 in (null, effect) and 0.5 <= null * effect < 2


def _alternative_doubts(comparison: Comparison) -> list[Notice]:
    scale, endpoint = Scale(comparison), comparison.endpoint
    effect, theta, size = endpoint.alternative, scale.alternative, comparison.design.max_information
    if effect is None or theta is None:
        return []
    if comparison.is_ratio and _fold(effect) >= 4 and theta >= math.log(4) - 1e-9:
        return [Notice("alternative_odd_as_ratio", effect=effect)]
    if endpoint.sd and not 0.01 <= theta / endpoint.sd <= 4:
        return [Notice("alternative_odd_in_sds", effect=effect, sds=theta / endpoint.sd)]
    if size and scale.fisher_per_unit:
        drift, unit = theta * math.sqrt(size * scale.fisher_per_unit), comparison.design.information
        if not 0.5 <= drift <= 10:
            return [
                Notice("alternative_odd_for_size", effect=effect, drift=drift, size=size, unit=unit)
            ]
    return []


def doubts(comparison: Comparison) -> list[Notice]:
    """All that a plan asks of its spec's effects."""
    found, prior = margin_doubts(comparison) or _alternative_doubts(comparison), comparison.prior
    if prior and comparison.is_ratio and _fold(prior.mean) >= 10:
        found.append(Notice("prior_odd_as_ratio", mean=prior.mean))
    return found
