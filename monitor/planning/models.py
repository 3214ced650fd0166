"""Which model serves some designs, and the values that it needs and no spec gives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from monitor.endpoints.interface import EndpointType, endpoint_type
from monitor.endpoints.scenario import HAZARD_RATIOS, Scenario, needs_rows
from monitor.endpoints.statistic import Observation, Statistic
from monitor.endpoints.survival.power import USUAL_SHARE
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.workers import check_range
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import Comparison
from monitor.text import did_you_mean

MODELS = ("normal", "endpoint", "subjects")
# Unless they are asked for, larger trials are not drawn subject by subject.
_MOST_DRAWN = 5_000
_MOST_STRATA = 1_000


def with_model(asked: Scenario, plans: Sequence[Plan], effects: Sequence[float]) -> Scenario:
    """By default the endpoint's own. Where that cannot serve it is the normal one, with a note."""
    endpoint = endpoint_type(plans[0].comparison)
    timed, adjusts = endpoint.needs_calendar(asked), asked.strata is not None or asked.explained
    reads_arms = any(not takes_a_z(plan, date.max) or _misscales(asked, plan) for plan in plans)
    scenario, model = _with_strata(asked, plans), asked.model
    if model is None and (timed or reads_arms or adjusts):
        model = "subjects" if timed else "endpoint"
    elif model is None and not _has_own_model(endpoint):
        model = "normal"
    elif model is None:
        note = next(filter(None, (_obstacle(scenario, plan, effects) for plan in plans)), None)
        scenario, model = replace(scenario, note=note), "normal" if note else "endpoint"
    if model not in MODELS:
        raise Refusal(f"There is no model '{model}'. {did_you_mean(model, MODELS)}")
    if timed and model != "subjects":
        raise Refusal(Notice("model_has_no_calendar", model=model))
    if reads_arms and model == "normal":
        raise Refusal(Notice("design_needs_arms"))
    if adjusts and model == "normal":
        raise Refusal(Notice("normal_has_no_strata"))
    return replace(scenario, model=model, strata=None if model == "normal" else scenario.strata)


def takes_a_z(plan: Plan, cutoff: date | None) -> bool:
    """Whether the rule would accept a bare Z at its first look."""
    size = float(plan.scale.round_up(plan.looks[0].information))
    statistic = Statistic.normal(0.0, size, size * (plan.scale.fisher_per_unit or 1.0))
    try:
        rule_for(plan.comparison).check(plan, [], Observation(statistic=statistic, cutoff=cutoff))
    except Refusal:
        return False
    return True


def draws_subjects(scenario: Scenario, comparison: Comparison) -> bool:
    """Whether the work grows with the size of a trial. Rates need only each stratum's counts."""
    endpoint = endpoint_type(comparison)
    if scenario.model in ("normal", "subjects"):
        return scenario.model == "subjects"
    by_row = endpoint.family != "binomial" and needs_rows(comparison, scenario)
    return by_row or endpoint.counted == "events"


def with_cohort(scenario: Scenario, plans: Sequence[Plan]) -> Scenario:
    """For events with no calendar given: subjects who enter evenly over one control median.

    They are `accrual.subjects` if that gives the events needed, and otherwise as many as
    `design` assumes. Beyond 5 for each event, more would change little but the time taken.
    """
    events, planned = max(map(_largest, plans)), plans[0].comparison.accrual
    enough = planned.subjects if planned and planned.subjects > events else events / USUAL_SHARE
    subjects = max(math.ceil(min(enough, 5 * events)), 2)
    return replace(scenario, control=1.0, subjects=subjects, accrual_rate=subjects)


def _largest(plan: Plan) -> float:
    """The most events or subjects that a design can ask for, as far as it says."""
    resize = getattr(plan.comparison.design, "resize", None)
    caps = [] if resize is None else resize.cap if isinstance(resize.cap, list) else [resize.cap]
    size: float = max(plan.max_information, *(look.information for look in plan.looks), *caps)
    return 1.5 * size / plan.scale.balance if plan.unit == "fisher" else size


def _has_own_model(endpoint: EndpointType) -> bool:
    """A weighted log-rank test's information follows the calendar, which no spec gives."""
    return type(endpoint).sampler is not EndpointType.sampler and endpoint.drift_gives_effect


def _obstacle(scenario: Scenario, plan: Plan, effects: Sequence[float]) -> Notice | None:
    """Why the endpoint's model is not to be the default."""
    comparison, endpoint = plan.comparison, endpoint_type(plan.comparison)
    try:
        endpoint.check_scenario(replace(scenario, model="endpoint"))
    except Refusal:
        return Notice("normal_for_nuisance", key=endpoint.nuisance)
    if plan.unit == "fisher" and comparison.endpoint.variance != "known":
        return Notice("normal_for_fisher")
    if getattr(comparison.design, "calibration", None) == "monte-carlo":
        return Notice("normal_for_calibration")
    if draws_subjects(scenario, comparison) and _largest(plan) > _MOST_DRAWN:
        return Notice("normal_for_size", size=_largest(plan), unit=plan.unit)
    least, most = HAZARD_RATIOS
    if endpoint.counted == "events" and not all(least <= effect <= most for effect in effects):
        return Notice("normal_for_ratio", least=least, most=most)
    return None


def _misscales(scenario: Scenario, plan: Plan) -> bool:
    """Whether the test divides by an SD that is not the true one."""
    endpoint = plan.comparison.endpoint
    return endpoint.variance == "known" and scenario.sd not in (None, endpoint.sd)


def _with_strata(scenario: Scenario, plans: Sequence[Plan]) -> Scenario:
    """By default one column makes 4 strata, and each further one doubles them, up to 64."""
    tables = [plan.comparison.data for plan in plans if plan.comparison.data]
    columns = max((len(data.strata) for data in tables), default=0)
    check_range("explained", scenario.explained, 0, 0.9)
    if scenario.explained and not (columns or any(data.covariates for data in tables)):
        raise Refusal(Notice("explained_not_taken"))
    if scenario.strata is None:
        return replace(scenario, strata=min(2 ** (columns + 1), 64) if columns else None)
    if not columns:
        raise Refusal(Notice("strata_not_taken"))
    check_range("strata", scenario.strata, 1, _MOST_STRATA)
    return scenario
