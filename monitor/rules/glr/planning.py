"""From a spec to its stages, alternatives, thresholds and operating characteristics."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.rules.base.plan import Plan, design_reader, with_characteristics
from monitor.rules.glr import alternative, cautions
from monitor.rules.glr.alternative import fisher_per_unit, is_single_rate, planned_theta
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.model import Model, OutcomeChances
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.power import outcomes_at
from monitor.rules.glr.recorded import GlrConstants
from monitor.rules.glr.sizing import ConditionalPowerSizing, Sizing
from monitor.rules.glr.thresholds import Alternatives, Thresholds, require_a_last_stage
from monitor.rules.glr.whole_counts import sized
from monitor.spec import Comparison
from monitor.spec.designs.glr import GlrDesign

design_of = design_reader(GlrDesign)


def _sizing(comparison: Comparison, maximum: float) -> Sizing:
    design, scale = design_of(comparison), Scale(comparison)
    step = float(scale.block)
    if design.information == "fisher":  # whole units, unless they are over a tenth of stage 1
        step = min(1.0, 10.0 ** math.floor(math.log10(design.first_stage) - 1 + 1e-9))
    caps = [maximum]
    if design.second_stage_cap is not None:
        caps = [design.second_stage_cap, design.third_stage_cap or maximum]
    by_power = design.sizing == "conditional-power"
    return (ConditionalPowerSizing if by_power else Sizing)(
        first=float(scale.round_up(design.first_stage)),
        caps=tuple(float(scale.round_up(cap)) for cap in caps),
        maximum=maximum,
        step=step,
        alpha=design.alpha,
        beta=design.beta,
        inflation=0.0 if by_power else design.inflation,
    )


def is_enumerable(plan: Plan) -> bool:
    return is_single_rate(plan.comparison) and plan.max_information <= MOST_SUBJECTS


def normal_model(plan: Plan) -> NormalModel:
    comparison, effect = plan.comparison, GlrConstants.of(plan).initial_alternative
    initial = implied = planned_theta(plan)
    if effect is not None and design_of(plan).second_stage_alternative == "initial":
        initial = float(plan.scale.theta(effect))
    sizing = _sizing(comparison, plan.max_information)
    return NormalModel(sizing, Alternatives(initial, implied), fisher_per_unit(comparison, implied))


def best_model(plan: Plan) -> Model[Any]:
    """Exact where outcomes can be enumerated, and otherwise normal."""
    normal = normal_model(plan)
    if is_enumerable(plan):
        return BinomialModel(normal.sizing, normal.alternatives, plan.comparison)
    return normal


def planned_outcomes(plan: Plan) -> OutcomeChances:
    return best_model(plan).outcomes(GlrConstants.of(plan).thresholds)


def make_plan(comparison: Comparison) -> Plan:
    return sized(comparison, partial(_plan_at, comparison))


def _plan_at(comparison: Comparison, largest: float) -> Plan:
    design, scale = design_of(comparison), Scale(comparison)
    sizing = _sizing(comparison, largest)
    _check_sizes(sizing, design.information)
    implied, initial = alternative.futility_alternative(comparison, design, sizing.maximum), None
    if design.second_stage_cap is not None:
        initial = float(scale.effect(alternative.implied_theta(comparison, design, sizing.caps[0])))
    constants = GlrConstants(
        implied_alternative=float(scale.effect(implied)), initial_alternative=initial
    )
    plan = Plan(comparison=comparison, max_information=sizing.maximum, looks=())
    calibration, thresholds = _calibrate(replace(plan, constants=constants))
    constants = replace(constants, calibration=calibration, thresholds=thresholds)
    return _with_performance(replace(plan, constants=constants))


def _check_sizes(sizing: Sizing, unit: str) -> None:
    sizes = [("first_stage", sizing.first), ("max_information", sizing.maximum)]
    if len(sizing.caps) == 2:
        sizes[1:1] = zip(("second_stage_cap", "third_stage_cap"), sizing.caps, strict=True)
        if sizing.caps[1] == sizing.maximum:
            del sizes[2]
    for (key, size), (cap, most) in pairwise(sizes):
        if most < size * 1.01:
            raise SpecError(
                Notice("glr_sizes_too_close", key=key, size=size, cap=cap, most=most, unit=unit)
            )
    if (size := sizing.first) < (most := sizing.maximum) / 1000:
        raise SpecError(Notice("glr_first_stage_tiny", size=size, most=most, unit=unit))


def _calibrate(plan: Plan) -> tuple[str, Thresholds]:
    """A Monte Carlo calibration needs data, so its plan holds the normal model's thresholds."""
    design = design_of(plan)
    if design.thresholds is not None:
        return "given", Thresholds(**design.thresholds.model_dump())
    enumerable = is_enumerable(plan)
    calibration = design.calibration or ("exact" if enumerable else "integration")
    if calibration == "exact" and not enumerable:
        raise SpecError(Notice("glr_not_enumerable", most=MOST_SUBJECTS))
    model = normal_model(plan) if calibration == "integration" else best_model(plan)
    thresholds = model.calibrate(design.epsilon, design.epsilon_futility)
    require_a_last_stage(thresholds)
    return calibration, thresholds


def _with_performance(plan: Plan) -> Plan:
    outcomes, normal = planned_outcomes(plan), normal_model(plan)
    implied = normal.alternatives.implied
    design_theta = plan.scale.alternative or implied
    unit = math.sqrt(normal.fisher_per_unit * plan.max_information)

    @cache
    def at(theta: float) -> OutcomeChances:
        if is_enumerable(plan):
            return outcomes
        return outcomes_at(plan.comparison, normal, outcomes.thresholds, theta)

    def performance(drifts: list[float]) -> tuple[list[float], list[float]]:
        thetas = [design_theta if drift else 0.0 for drift in drifts]
        return [at(x).power(x) for x in thetas], [at(x).expected_information(x) for x in thetas]

    errors = {
        "type_one": outcomes.power(0.0),
        "type_one_early": outcomes.early_efficacy(0.0),
        "type_two": 1 - at(implied).power(implied),
        "type_two_early": at(implied).early_futility(implied),
    }
    plan = replace(
        plan,
        looks=tuple(best_model(plan).planned_looks(outcomes.thresholds)),
        drift=design_theta * unit,
        spread=float(alternative.law_at(plan.comparison, design_theta).spread),
        constants=replace(GlrConstants.of(plan), error_rates=errors),
    )
    plan = alternative.with_design_effect(with_characteristics(plan, performance, least_beta=1e-6))
    return replace(plan, warnings=tuple(_warnings(plan, outcomes)))


def _warnings(plan: Plan, outcomes: OutcomeChances) -> Iterator[Notice]:
    comparison, design, model = plan.comparison, design_of(plan), normal_model(plan)
    yield from cautions.low_power(plan)
    if (error := outcomes.power(0.0)) > design.alpha * 1.001:
        yield Notice("glr_thresholds_exceed_alpha", error=error, alpha=design.alpha)
    if design.calibration == "monte-carlo":
        # Simulation allows for an estimated variance, but few events estimate a rate too poorly.
        # Nor is anything but a rate or a mean in subjects simulated arm by arm.
        if design.information != "subjects" or comparison.endpoint.control_rate is not None:
            yield from cautions.small_sample(comparison, model.sizing.first)
    elif not is_enumerable(plan):
        yield from cautions.small_sample(comparison, model.sizing.first)
        if design.thresholds is not None:
            yield from cautions.larger_variance(comparison, model, outcomes.thresholds)
