"""Where a GLR test has less power, or more type I error, than its spec asks for."""

import math
from collections.abc import Iterator
from dataclasses import replace

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.notice import Notice
from monitor.rules.base.plan import Plan, lacks_power
from monitor.rules.base.ruling import Ruling
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.statistic import uses_likelihood
from monitor.rules.glr.thresholds import Thresholds
from monitor.spec import Comparison


def low_power(plan: Plan) -> Iterator[Notice]:
    if plan.scale.alternative is not None and lacks_power(plan):
        yield Notice("glr_low_power", power=plan.power, wanted=plan.comparison.design.power)


def ends_short(plan: Plan, look: Ruling) -> Iterator[Notice]:
    now, planned = float(look.information), plan.max_information
    if look.final and now < 0.9 * planned:
        yield Notice("ends_short", now=now, planned=planned, unit=plan.unit)


def small_sample(comparison: Comparison, first_look: float) -> Iterator[Notice]:
    """Where Z is known to be far enough from normal to raise type I error."""
    endpoint, count = endpoint_type(comparison), _count_at(comparison, first_look)
    treated = Scale(comparison).treated_share
    smaller_arm = count * (1 if comparison.single_arm else min(treated, 1 - treated))
    rate = comparison.null if comparison.single_arm else comparison.endpoint.control_rate
    if endpoint.estimates_variance and uses_likelihood(comparison) and count < 100:
        yield Notice("glr_few_subjects", count=count)
    elif endpoint.counted == "events" and smaller_arm < 30 - 1e-9:
        yield Notice("glr_few_events", count=smaller_arm)
    elif endpoint.family == "binomial" and rate and (few := smaller_arm * min(rate, 1 - rate)) < 20:
        yield Notice("glr_few_outcomes", count=few)


def _count_at(comparison: Comparison, information: float) -> float:
    """The subjects or events that give this information, or infinity if the spec cannot tell."""
    if comparison.design.information != "fisher":
        return information
    design = comparison.design.model_copy(update={"information": endpoint_type(comparison).counted})
    per_unit = Scale(comparison.model_copy(update={"design": design})).fisher_per_unit
    return information / per_unit if per_unit else math.inf


def larger_variance(
    comparison: Comparison, model: NormalModel, thresholds: Thresholds
) -> Iterator[Notice]:
    """Futility tests an effect in natural units, so noisier data stop for futility less often."""
    noise = 1.5 if endpoint_type(comparison).estimates_variance else 1.0
    if (rate := comparison.endpoint.control_rate) is not None:
        noise = min(1.5, 0.5 / math.sqrt(rate * (1 - rate)))
    if noise != 1 and comparison.design.information == "subjects":
        noisier = replace(model, fisher_per_unit=model.fisher_per_unit / noise**2)
        if (error := noisier.outcomes(thresholds).power(0.0)) > 1.01 * comparison.design.alpha:
            yield Notice("glr_larger_variance", excess=noise - 1, error=error)
