"""From a spec to its stages, alternatives, thresholds and operating characteristics."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from monitor.arrays import plain
from monitor.endpoints.scale import Scale
from monitor.errors import SpecError
from monitor.rules.base.plan import Plan, PlannedLook, fixed_drift
from monitor.rules.base.ruling import Bounds
from monitor.rules.glr.binomial import MOST_SUBJECTS, BinomialModel
from monitor.rules.glr.likelihood import (
    Thresholds,
    count_bound,
    fisher_per_unit,
    futility_alternative,
    implied_theta,
    is_single_rate,
    largest_size,
    planned_theta,
    power_warnings,
    require_a_last_stage,
    small_sample_warnings,
    with_design_effect,
)
from monitor.rules.glr.model import Model, Paths
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.stages import Alternatives, ConditionalPowerStages, Stages
from monitor.spec import Comparison
from monitor.spec.designs.glr import GlrDesign


def design_of(comparison: Comparison) -> GlrDesign:
    assert isinstance(comparison.design, GlrDesign)
    return comparison.design


def stages_of(comparison: Comparison, maximum: float) -> Stages:
    design, scale = design_of(comparison), Scale(comparison)
    step = float(scale.block)
    if design.information == "fisher":  # whole units, unless they are over a tenth of stage 1
        step = min(1.0, 10.0 ** math.floor(math.log10(design.first_stage) - 1 + 1e-9))
    caps = [maximum]
    if design.second_stage_cap is not None:
        caps = [design.second_stage_cap, design.third_stage_cap or maximum]
    by_power = design.sizing == "conditional-power"
    return (ConditionalPowerStages if by_power else Stages)(
        first=float(scale.round_up(design.first_stage)),
        caps=tuple(float(scale.round_up(cap)) for cap in caps),
        maximum=maximum,
        step=step,
        alpha=design.alpha,
        beta=design.beta,
        inflation=0.0 if by_power else design.inflation,
    )


def is_enumerable(comparison: Comparison, maximum: float) -> bool:
    return is_single_rate(comparison) and maximum <= MOST_SUBJECTS


def normal_model(plan: Plan) -> NormalModel:
    comparison, theta = plan.comparison, planned_theta(plan)
    initial = theta
    if (
        design_of(comparison).second_stage_alternative == "initial"
        and design_of(comparison).second_stage_cap
    ):
        initial = planned_theta(plan, "initial_alternative")
    stages = stages_of(comparison, plan.max_information)
    return NormalModel(stages, Alternatives(initial, theta), fisher_per_unit(comparison, theta))


def best_model(plan: Plan) -> Model[Any]:
    """Exact where outcomes can be enumerated, and otherwise normal."""
    normal = normal_model(plan)
    if is_enumerable(plan.comparison, plan.max_information):
        return BinomialModel(normal.stages, normal.alternatives, plan.comparison)
    return normal


def planned_thresholds(plan: Plan) -> Thresholds:
    return Thresholds.from_json(plan.constants["thresholds"])


def make_plan(comparison: Comparison) -> Plan:
    design, scale = design_of(comparison), Scale(comparison)
    stages = stages_of(comparison, largest_size(comparison, design))
    _check_sizes(scale, stages)
    thetas = {"implied_alternative": futility_alternative(comparison, design, stages.maximum)}
    if design.second_stage_cap is not None:
        thetas["initial_alternative"] = implied_theta(comparison, design, stages.caps[0])
    constants: dict[str, Any] = {name: float(scale.effect(t)) for name, t in thetas.items()}
    plan = Plan(
        comparison=comparison, max_information=stages.maximum, looks=(), constants=constants
    )
    calibration, thresholds = _calibrate(plan)
    constants |= {"calibration": calibration, "thresholds": plain(thresholds)}
    return _with_performance(replace(plan, constants=constants))


def _check_sizes(scale: Scale, stages: Stages) -> None:
    sizes = [("first_stage", stages.first), ("max_information", stages.maximum)]
    if len(stages.caps) == 2:
        sizes[1:1] = zip(("second_stage_cap", "third_stage_cap"), stages.caps, strict=True)
        if stages.caps[1] == stages.maximum:
            del sizes[2]
    for (key, size), (later_key, later) in pairwise(sizes):
        if later < size * 1.01:
            raise SpecError(
                f"design.{key} ({scale.amount(size)}) must be at least 1% below "
                f"design.{later_key} ({scale.amount(later)}). Sizes are cumulative, over all arms."
            )
    if stages.first < stages.maximum / 1000:
        raise SpecError(
            f"design.first_stage ({scale.amount(stages.first)}) is under a thousandth of the "
            f"largest size ({scale.amount(stages.maximum)}). It is an amount, not a fraction."
        )


def _calibrate(plan: Plan) -> tuple[str, dict[str, float]]:
    """A Monte Carlo calibration needs data, so its plan holds the normal model's thresholds."""
    design = design_of(plan.comparison)
    if design.thresholds is not None:
        return "given", design.thresholds.model_dump()
    enumerable = is_enumerable(plan.comparison, plan.max_information)
    calibration = design.calibration or ("exact" if enumerable else "integration")
    if calibration == "exact" and not enumerable:
        raise SpecError(
            f'design.calibration = "exact" needs a single arm\'s rate in at most {MOST_SUBJECTS} '
            'subjects. Choose "integration" or "monte-carlo".'
        )
    model = normal_model(plan) if calibration == "integration" else best_model(plan)
    thresholds = model.calibrate(design.epsilon, design.epsilon_futility)
    require_a_last_stage(thresholds.final)
    return calibration, thresholds.to_json()


def _with_performance(plan: Plan) -> Plan:
    design, normal, thresholds = (
        design_of(plan.comparison),
        normal_model(plan),
        planned_thresholds(plan),
    )
    paths, implied = best_model(plan).paths(thresholds), normal.alternatives.futility
    theta = plan.scale.alternative or implied
    drift = theta * math.sqrt(normal.fisher_per_unit * plan.max_information)
    power = paths.power(theta)
    comparable = design.alpha < power < 1 - 1e-6
    errors = {
        "type_one": paths.power(0.0),
        "type_one_early": paths.early_efficacy(0.0),
        "type_two": 1 - paths.power(implied),
        "type_two_early": paths.early_futility(implied),
    }
    plan = replace(
        plan,
        looks=tuple(_longest_course(best_model(plan), thresholds)),
        power=power,
        inflation_factor=(drift / fixed_drift(design.alpha, power)) ** 2 if comparable else None,
        expected_information={
            "null": paths.expected_information(0.0),
            "design": paths.expected_information(theta),
        },
        constants=plan.constants | {"error_rates": errors},
    )
    return replace(with_design_effect(plan), warnings=tuple(_warnings(plan, paths)))


def course(
    model: NormalModel, thresholds: Thresholds, stage: int, size: float, theta: float
) -> list[PlannedLook]:
    """The looks from `stage` on, if the estimate stayed at `theta` and no bound stopped them."""
    if stage == model.stages.last:
        return [PlannedLook(size, Bounds(float(thresholds.final), float(thresholds.final)))]
    bounds = Bounds(float(thresholds.efficacy), float(model.futility_bound(size, thresholds)))
    roots = model.roots(size, theta * math.sqrt(model.fisher_per_unit * size))
    following, target = model.stages.after(stage, size, roots)
    later = course(model, thresholds, int(following), float(target), theta)
    return [PlannedLook(size, bounds), *later]


def _counted_course(
    model: BinomialModel, thresholds: Thresholds, stage: int, size: int, rate: float
) -> list[PlannedLook]:
    """The same for one arm's rate, with the sizes and bounds of its decision table."""
    if stage == model.stages.last:
        return [PlannedLook(float(size), Bounds(float(thresholds.final), float(thresholds.final)))]
    futility = count_bound(model.comparison, model.alternatives.futility, size, thresholds.futility)
    bounds = Bounds(float(thresholds.efficacy), float(min(futility, thresholds.efficacy)))
    roots, events = model.roots(size), round(rate * size)
    following, target = (int(values[events]) for values in model.stages.after(stage, size, roots))
    later = _counted_course(model, thresholds, following, target, rate)
    return [PlannedLook(float(size), bounds), *later]


def _longest_course(model: Model[Any], thresholds: Thresholds) -> list[PlannedLook]:
    """Of the courses with the most looks, the one whose estimate is nearest the alternative."""
    first, theta = model.stages.first, model.alternatives.futility
    if isinstance(model, BinomialModel):
        roots = model.roots(int(first))
        stopped = (roots.null >= thresholds.efficacy) | (roots.futility <= -thresholds.futility)
        counts = np.argsort(np.abs(roots.futility), kind="stable")
        counts = counts if stopped.all() else counts[~stopped[counts]]
        courses = (_counted_course(model, thresholds, 1, int(first), k / first) for k in counts)
        return max(courses, key=len)
    assert isinstance(model, NormalModel)
    thetas = theta * (1 + np.arange(30) / 10)
    return max((course(model, thresholds, 1, first, t) for t in thetas), key=len)


def _warnings(plan: Plan, paths: Paths) -> list[str]:
    comparison, design, warnings = plan.comparison, design_of(plan.comparison), power_warnings(plan)
    if (error := paths.power(0.0)) > design.alpha * 1.001:
        warnings.append(
            f"These thresholds have a type I error of {error:.4g}, above alpha ({design.alpha:g})."
        )
    model, simulated = normal_model(plan), design.calibration == "monte-carlo"
    if not simulated and is_enumerable(comparison, plan.max_information):
        return warnings
    # Simulation allows for an estimated variance, but few events estimate a rate too poorly.
    # Nor is anything but a rate or a mean in subjects simulated arm by arm.
    by_arm = design.information == "subjects"
    if not (simulated and by_arm) or comparison.endpoint.control_rate is not None:
        warnings += small_sample_warnings(comparison, model.stages.first)
    return (
        warnings
        if simulated
        else warnings + _variance_warnings(comparison, model, paths.thresholds)
    )


def _variance_warnings(
    comparison: Comparison, model: NormalModel, thresholds: Thresholds
) -> list[str]:
    """Futility tests an effect in natural units, so noisier data stop for futility less often."""
    endpoint, noise = comparison.endpoint, 1.0
    if endpoint.type == "continuous" and endpoint.variance != "known":
        noise = 1.5
    elif endpoint.control_rate is not None:
        noise = min(1.5, 0.5 / math.sqrt(endpoint.control_rate * (1 - endpoint.control_rate)))
    if noise == 1 or comparison.design.information != "subjects":
        return []
    noisier = replace(model, fisher_per_unit=model.fisher_per_unit / noise**2)
    error = noisier.paths(thresholds).power(0.0)
    if error <= 1.01 * comparison.design.alpha:
        return []
    return [
        f"The thresholds count on the planned variance. With a standard deviation {noise - 1:.0%} "
        f"above plan, futility stops are rarer and type I error is {error:.3g}. Setting "
        'design.calibration = "monte-carlo" uses the variance that the trial finds.'
    ]
