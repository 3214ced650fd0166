"""A design as it is shown, with a simulated type I error if its test is not exact."""

import math
import os
from dataclasses import replace

from monitor.endpoints.doubts import refuse_absurd_margin
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scenario import Scenario
from monitor.notice import Notice
from monitor.rules import plan_for
from monitor.rules.base.plan import Plan
from monitor.spec import Comparison, read_spec
from monitor.wording.design import DesignSummary, summarise

_SEED = 1
_TRIALS = 200_000
# Where each subject must be drawn: at most so many in all, and at least so many trials.
_SUBJECTS, _LEAST_TRIALS = 2 * 10**7, 10_000
# A skewness that takes a type I error of 2.5% to about 2.55%.
_SKEWED = 0.02


def design(spec: str | os.PathLike[str]) -> DesignSummary:
    """Check a spec file and give its plan: bounds, error spent, power and expected size."""
    checked, _ = read_spec(spec)
    refuse_absurd_margin(checked)
    return described(plan_for(checked))


def described(plan: Plan) -> DesignSummary:
    summary = summarise(plan)
    if not (_is_inexact(plan.comparison) or _skewness(plan) > _SKEWED):
        return summary
    error, se, said = _simulated_error(plan)
    found = {"simulated_type_one_error": error, "simulated_type_one_error_se": se}
    return summary.model_copy(update=found | {"description": [*summary.description, said.words()]})


def _is_inexact(comparison: Comparison) -> bool:
    """Whether the method, by its definition, can exceed alpha even with normal outcomes."""
    keys, data = comparison.design, comparison.data
    variant, adjusted = (
        getattr(keys, "variant", None),
        bool(data and (data.strata or data.covariates)),
    )
    if keys.method == "internal-pilot":
        return variant in ("wittes-brittain", "birkett-day") or (variant == "stein" and adjusted)
    # Given thresholds judge the likelihood ratio, which an estimated variance inflates.
    given = getattr(keys, "thresholds", None) is not None and keys.information == "subjects"
    return given and endpoint_type(comparison).estimates_variance


def _skewness(plan: Plan) -> float:
    """Of the score under the null, at the planned size. If positive, it raises a one-sided error.

    With a share s of subjects treated, the log-rank score of d events is about binomial, and has
    skewness (1 - 2 s) / sqrt(d s (1 - s)). For rates d is the subjects, and the outcome's own
    skewness is a further factor. It is 0 here for a design that counts its error exactly, or that
    cannot be simulated quickly.
    """
    comparison, scale, endpoint = plan.comparison, plan.scale, endpoint_type(plan.comparison)
    keys, single = comparison.design, comparison.single_arm
    enumerated = keys.method in ("simon", "thall", "internal-pilot") or (
        single and keys.method == "glr"
    )
    slow = plan.unit == "fisher" or getattr(keys, "calibration", None) == "monte-carlo"
    if keys.sides == 2 or enumerated or slow or getattr(plan.constants, "redesigns", None):
        return 0.0
    outcome = float(endpoint.counted == "events")
    rate = comparison.null if single else comparison.endpoint.control_rate
    if endpoint.family == "binomial" and rate:
        outcome = (1 - 2 * rate) / math.sqrt(rate * (1 - rate))
    arms = 1 if single else 1 - 2 * scale.treated_share
    return scale.sign * outcome * arms / math.sqrt(plan.max_information * scale.balance)


def _without(plan: Plan, *keys: str) -> Plan:
    """As if these keys of [data] named no column."""
    data = plan.comparison.data
    data = data and data.model_copy(update={key: [] for key in keys})
    return replace(plan, comparison=plan.comparison.model_copy(update={"data": data}))


def _simulated_error(plan: Plan) -> tuple[float, float, Notice]:
    """At the planned SD or control rate, with its standard error and a sentence."""
    # Imported here, so that no other design waits for them.
    from monitor.planning.endings import performance
    from monitor.planning.models import draws_subjects
    from monitor.planning.scenarios import in_words, settled
    from monitor.planning.simulate import Effort

    comparison, trials = plan.comparison, _TRIALS
    if plan.unit == "events":  # a Cox fit at each look would take too long
        plan = _without(plan, "covariates")
    elif plan.max_information * _LEAST_TRIALS > _SUBJECTS:  # and here adjusting matters little
        plan = _without(plan, "covariates", "strata")
    scenario = settled(Scenario(model="endpoint", sd=_planned_sd(plan)), [plan])
    if draws_subjects(scenario, plan.comparison):
        thousands = int(_SUBJECTS / (scenario.subjects or plan.max_information) / 1000)
        trials = min(max(1000 * thousands, _LEAST_TRIALS), _TRIALS)
    (endings,) = Effort(trials, _SEED).endings(plan, scenario, [comparison.null])
    ends = performance(comparison.null, endings)
    error, assumed = ends.power + ends.harm, in_words(scenario, plan.comparison)
    se = endings.error(error)
    said = Notice("error_is_simulated", error=error, se=se, trials=trials, assumptions=assumed)
    return error, se, said


def _planned_sd(plan: Plan) -> float | None:
    """The spec's, or else the one at which its size has the planned drift."""
    if endpoint_type(plan.comparison).nuisance != "sd":
        return None
    scale, sd = plan.scale, plan.comparison.endpoint.sd
    if sd or not (scale.alternative and plan.drift):
        return sd or 1.0
    return scale.alternative * math.sqrt(scale.balance * plan.max_information) / plan.drift
