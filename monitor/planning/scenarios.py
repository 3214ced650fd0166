"""The one scenario in which designs are judged: its model, its values and its effects."""

import math
from collections.abc import Sequence
from dataclasses import replace

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario, adjustment
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.models import with_cohort, with_model
from monitor.rules.base.plan import Plan, fixed_drift
from monitor.spec import Comparison
from monitor.text import plural

_DAYS_IN_A_MONTH = 365.25 / 12
_MULTIPLES = (-0.5, 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
# In standard errors at the planned size. Anything further is a slip of units.
_FURTHEST = 100


def settled(asked: Scenario, plans: Sequence[Plan], effects: Sequence[float] = ()) -> Scenario:
    """With a model that serves these designs and effects, and the first's values for the rest."""
    comparison = plans[0].comparison
    endpoint, planned = endpoint_type(comparison), comparison.endpoint
    if asked.control is not None and endpoint.control_name is None:
        raise Refusal(Notice("control_not_taken"))
    if asked.sd is not None and endpoint.nuisance != "sd":
        raise Refusal(Notice("sd_not_taken"))
    control = planned.control_rate if asked.control is None else asked.control
    scenario = replace(asked, control=control, sd=planned.sd if asked.sd is None else asked.sd)
    if endpoint.counted == "events" and not effects:
        usual = replace(scenario, design_effect=_design_effect(scenario, plans[0]))
        effects = effects_for(usual, plans[0])
    scenario = with_model(scenario, plans, effects)
    endpoint.check_scenario(scenario)
    if scenario.model == "subjects":
        scenario = _with_accrual(scenario, comparison)
    elif scenario.model == "endpoint" and endpoint.counted == "events":
        scenario = with_cohort(scenario, plans)
    return replace(scenario, design_effect=_design_effect(scenario, plans[0]))


def _with_accrual(scenario: Scenario, comparison: Comparison) -> Scenario:
    """A rate that comes from the spec's dates is for each month."""
    subjects, rate, planned = scenario.subjects, scenario.accrual_rate, comparison.accrual
    if planned and subjects is None:
        subjects = planned.subjects
    if planned and planned.start and planned.end and rate is None:
        rate = planned.subjects * _DAYS_IN_A_MONTH / (planned.end - planned.start).days
    if subjects is None:
        raise Refusal(Notice("scenario_needs_subjects"))
    if rate is None:
        raise Refusal(Notice("scenario_needs_accrual_rate"))
    return replace(scenario, subjects=subjects, accrual_rate=rate)


def _design_effect(scenario: Scenario, plan: Plan) -> float:
    """The design's own, or else the one that a fixed trial of its size has 90% power for."""
    comparison = plan.comparison
    if comparison.endpoint.alternative is not None:
        return comparison.endpoint.alternative
    drift = plan.drift or fixed_drift(comparison.design.side_alpha, 0.9)
    fisher = planned_per_unit(scenario, comparison, comparison.null) * plan.max_information
    return float(plan.scale.effect(drift / math.sqrt(fisher)))


def fisher_per_unit(scenario: Scenario, comparison: Comparison) -> float:
    """In the normal model. The variance is that at the design effect, if that is possible."""
    endpoint, effects = endpoint_type(comparison), (scenario.design_effect, comparison.null)
    at = next((at for at in effects if not endpoint.effect_fault(at, scenario.control)), 0.0)
    return Scale(comparison).fisher_at(at, scenario.control, scenario.sd) or math.nan


def planned_per_unit(scenario: Scenario, comparison: Comparison, effect: float) -> float:
    """The same at any effect, by the spec's values where it has them."""
    endpoint = comparison.endpoint
    control, sd = endpoint.control_rate or scenario.control, endpoint.sd or scenario.sd
    planned = replace(scenario, design_effect=effect, control=control, sd=sd)
    return fisher_per_unit(planned, comparison)


def effects_for(scenario: Scenario, plan: Plan, given: Sequence[float] = ()) -> list[float]:
    """Those given, or round multiples of the design effect, from worst to best."""
    scale, null, design = plan.scale, plan.comparison.null, scenario.design_effect
    for effect in (null, *given):
        if fault := _fault(scenario, plan, effect):
            raise Refusal(f"The effect {effect:g} {fault}.")
    if given:
        return list(dict.fromkeys(given))
    digits = 2 - math.floor(math.log10(abs(design - null)))
    exact = {0.0: null, 1.0: design}
    effects = [
        exact.get(multiple, round(float(scale.effect(multiple * scale.theta(design))), digits))
        for multiple in _MULTIPLES
    ]
    return [effect for effect in dict.fromkeys(effects) if not _fault(scenario, plan, effect)]


def _fault(scenario: Scenario, plan: Plan, effect: float) -> str | None:
    if not math.isfinite(effect):
        return "is not a finite number"
    if plan.comparison.is_ratio and effect <= 0:
        return f"is a {plan.scale.effect_name}, so it must be above 0"
    if fault := endpoint_type(plan.comparison).effect_fault(effect, scenario.control):
        return fault
    fisher = fisher_per_unit(scenario, plan.comparison) * plan.max_information
    if abs(float(plan.scale.theta(effect))) * math.sqrt(fisher) > _FURTHEST:
        return f"is over {_FURTHEST} standard errors from the null. Check its units"
    return None


def in_words(scenario: Scenario, comparison: Comparison) -> str:
    endpoint = endpoint_type(comparison)
    parts = ["Normal model for Z" if scenario.model == "normal" else endpoint.simulated_as]
    strata, covariates = (1, 0) if scenario.model == "normal" else adjustment(comparison, scenario)
    if scenario.model == "endpoint" and scenario.subjects:
        parts.append(f"{scenario.subjects:,} subjects who enter over one control median")
        scenario = replace(scenario, control=None, subjects=None, accrual_rate=None)
    values = {
        f"control {endpoint.control_name or 'rate'} {{:g}}": scenario.control,
        "residual SD {:g}" if strata + covariates > 1 else "SD {:g}": scenario.sd,
        "up to {:,} subjects": scenario.subjects,
        "entering at {:.4g} in a unit of time": scenario.accrual_rate,
        "drop-out {:g}": scenario.dropout,
        "no effect until {:g} after entry": scenario.effect_delay,
        "outcomes {:g} after entry": scenario.outcome_delay,
        "looks at times {}": ", ".join(f"{time:g}" for time in scenario.look_times),
    }
    parts += [phrase.format(value) for phrase, value in values.items() if value]
    adjusted = [f"{strata:,} strata"] * (strata > 1)
    adjusted += [plural(covariates, "normal covariate")] * (covariates > 0)
    if adjusted:
        share = f"{100 * scenario.explained:g}%" if scenario.explained else "none"
        parts.append(f"{' and '.join(adjusted)} explaining {share} of the variance")
    return f"{', '.join(parts)}."
