"""A look: bytes, table, cut, statistic, rule, result."""

import math
from dataclasses import replace

from scipy.special import ndtr

from monitor.arrays import plain
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.rules.base.growth import has_grown
from monitor.rules.base.look_bounds import LookBounds, bound_fields
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, Recommendation, stops
from monitor.rules.base.short_stage import require_enough
from monitor.rules.base.size_curve import size_curve
from monitor.summaries.forecast import forecast
from monitor.trial.access.signatures import require_signatures
from monitor.trial.record.bodies import LookRequest
from monitor.trial.results import (
    Adjusted,
    LookDecision,
    LookExhibits,
    LookInference,
    RecordedStatistic,
    SizeCurve,
)
from monitor.trial.state import State
from monitor.trial.steps import advice
from monitor.trial.steps.answers import Answers, fisher_per_unit
from monitor.trial.steps.crossing import Crossing, crossing_before, plans_of
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.evidence import Evidence, gather
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.progress import progress, without_arms
from monitor.wording import methods
from monitor.wording.design import hypothesis

# Why each of these can be null.
_ABSENT = {
    "z": Notice("look_is_blinded"),
    "subjects": Notice("computed_elsewhere"),
    "events": Notice("no_events_counted"),
    "efficacy_bound": Notice("no_efficacy_bound"),
    "futility_bound": Notice("no_futility_bound"),
    "harm_bound": Notice("no_harm_bound"),
    "beta_spent": Notice("no_beta_spent"),
    "forecast": Notice("nothing_to_forecast"),
    "spending_time": Notice("no_spending_time"),
    "alpha_spent": Notice("no_alpha_spent"),
    "next_information": Notice("no_further_look"),
}


def take_look(state: State, inputs: Inputs[LookRequest]) -> Derivation:
    request, rule, plan = inputs.request, state.rule, state.plan
    _require_turn(state, inputs)
    # An overrun analysis takes the place of the look at which the trial stopped.
    counted = slice(-1 if request.overrun else None)
    history = state.history[counted]
    blinded = rule.is_blinded(plan, history)
    evidence = gather(state, inputs, state.look_entries[counted], blinded)
    observation = Observation(
        statistic=evidence.statistic,
        stage=evidence.stage,
        final=state.looks[-1].final if request.overrun else request.final,
        cutoff=request.cutoff,
    )
    with inputs.admitting():
        rule.check(plan, history, observation)
        _require_growth(state, inputs, float(evidence.statistic.information))
        if not request.overrun:
            require_enough(rule.least_information(plan, history), history, observation)
    ruling = rule.evaluate(plan, history, observation)
    situation = Situation(plan, history, observation, ruling, plans_of(state))
    bounds = _overrun_bounds(state, situation) if request.overrun else _bounds(rule, situation)
    decision = _decision(state, request, evidence, situation, blinded)
    answers = Answers(rule, situation, blinded=blinded, overrun=request.overrun)
    crossing = crossing_before(state, inputs, situation, answers.inference)
    inference = crossing.placed_in(answers.inference) if crossing else answers.inference

    own = [] if request.overrun else rule.warnings(situation)
    if crossing:
        own = own + _overrun_notices(state, crossing.overrun, rejected=True)
    elif request.overrun:
        rejected = state.looks[-1].recommendation in ("efficacy", "harm")
        own = _overrun_notices(state, inference.adjusted, rejected)
    own = own + _narrow_interval_notices(rule, situation, inference)
    notices = [*own, *evidence.notices, *state.caveats]
    if request.final and state.unblinded and bounds.information_fraction < 0.9:
        notices.append(Notice("final_ahead_of_plan"))
    return Derivation(
        [bounds, decision, inference, evidence.counts],
        notices,
        lambda: _exhibits(state, evidence, situation, answers, crossing, bounds, decision),
        {**answers.failures, **(crossing.answers.failures if crossing else {})},
    )


def _require_turn(state: State, inputs: Inputs[LookRequest]) -> None:
    cutoff, last = inputs.cutoff, state.looks[-1] if state.looks else None
    if inputs.request.overrun:
        if state.stage != "ended" or not advice.can_overrun(state):
            raise Refusal(advice.no_overrun(state))
    elif last is not None and last.final:
        raise Refusal(Notice("look_after_final", look=last.look))
    elif state.stage == "ended":
        raise Refusal(advice.after_stop(state))
    elif state.stage == "awaiting decision":
        raise Refusal(Notice("look_before_decision", look=len(state.looks)))
    if cutoff and cutoff > inputs.today:
        raise Refusal(Notice("cutoff_to_come", cutoff=str(cutoff)))
    if cutoff and last and last.cutoff and cutoff < last.cutoff:
        earlier = str(last.cutoff)
        raise Refusal(
            Notice("cutoff_goes_back", cutoff=str(cutoff), look=last.look, earlier=earlier)
        )
    if state.spec.data is None and state.spec.design.needs_data:
        raise Refusal(Notice("design_needs_data_table"))
    require_signatures(state)


def _require_growth(state: State, inputs: Inputs[LookRequest], information: float) -> None:
    """Testing the same information again, at a final look's lower bound, needs a stated reason."""
    seen = [look.information for look in state.looks if not look.blinded]
    if not seen or has_grown(max(seen), information):
        return
    if inputs.request.final:
        inputs.require_reason(Notice("final_without_gain_needs_reason", before=max(seen)))
    if inputs.request.overrun and information < max(seen):
        inputs.require_reason(Notice("overrun_with_less_needs_reason", before=max(seen)))


def _bounds(rule: Rule, situation: Situation) -> LookBounds:
    statistic = situation.statistic

    def theta_at(bound: float) -> float:
        if fisher_per_unit(situation) is None:
            return math.nan
        if math.isinf(statistic.theta):  # no estimate to shift, so use the normal form
            return bound / math.sqrt(statistic.fisher)
        theta, (low, high) = rule.theta_at_bound(situation, bound), statistic.theta_range
        return theta if low <= theta <= high else math.nan

    return LookBounds(
        **bound_fields(situation.plan, PlannedLook.as_used(situation.ruling), theta_at)
    )


def _overrun_bounds(state: State, situation: Situation) -> LookBounds:
    """Whitehead's deletion method. With no bounds, late data cannot turn a stop into a success."""
    stop = PlannedLook.as_used(state.history[-1])
    used = replace(stop, information=situation.ruling.information, bounds=Bounds())
    return LookBounds(**bound_fields(state.plan, used, float))


def _overrun_notices(state: State, adjusted: Adjusted | None, rejected: bool) -> list[Notice]:
    if adjusted is None or adjusted.p_value is None:
        return []
    agrees = (adjusted.p_value <= state.spec.design.alpha) == rejected
    return [] if agrees else [Notice("overrun_changes_side")]


def _narrow_interval_notices(
    rule: Rule, situation: Situation, found: LookInference
) -> list[Notice]:
    bound, plan = float(situation.ruling.bounds.efficacy), situation.plan
    if not (found.ci and found.repeated_ci and rule.binds(plan)):
        return []
    (low, high), (lower, upper) = found.ci, found.repeated_ci
    if low is None or high is None or lower is None or upper is None:
        return []
    lowered = ndtr(-bound) > plan.comparison.design.side_alpha * (1 + 1e-6)
    return (
        [Notice("repeated_narrower", bound=bound)] if lowered and upper - lower < high - low else []
    )


def _decision(
    state: State, request: LookRequest, evidence: Evidence, situation: Situation, blinded: bool
) -> LookDecision:
    ruling, statistic = situation.ruling, situation.statistic
    recommendation = state.history[-1].recommendation if request.overrun else ruling.recommendation
    going_on = not (request.overrun or stops(recommendation))
    seen = RecordedStatistic(
        z=statistic.z,
        theta=statistic.theta,
        fisher=statistic.fisher,
        df=statistic.df,
        groups=plain(statistic.groups),
        next_information=ruling.next_information,
    )
    return LookDecision(
        look=len(situation.history) + 1,
        final=request.overrun or bool(ruling.final),
        blinded=blinded,
        overrun=request.overrun,
        cutoff=request.cutoff,
        hypothesis=hypothesis(situation.plan),
        subjects=evidence.subjects,
        events=evidence.events,
        z=plain(ruling.z),
        recommendation=Recommendation(int(recommendation)).name.lower(),
        next_information=plain(ruling.next_information) if going_on else None,
        type_one_error_guaranteed=state.guaranteed,
        statistic=plain(seen),
        terms=state.rule.record_terms(ruling),
        fingerprint=evidence.fingerprint,
    )


def _exhibits(
    state: State,
    evidence: Evidence,
    situation: Situation,
    answers: Answers,
    crossing: Crossing | None,
    bounds: LookBounds,
    decision: LookDecision,
) -> LookExhibits:
    loaded, target = evidence.loaded, decision.next_information
    pooled = progress(state, loaded, decision.cutoff, at_look=True) if loaded else None
    expected = pooled.forecast if pooled else None
    if loaded is None or target is None:
        expected = None
    elif expected is None or expected.target != target:
        expected = forecast(state.spec, without_arms(loaded.sample), decision.cutoff, target)
    curve, explanation = None, [str(Notice("overrun_explained", look=decision.look))]
    if not decision.overrun:
        curve, explanation = plain(size_curve(state.rule, situation)), methods.explain(situation)
        if target is not None:
            observed = answers.inference.conditional_power.observed
            explanation = explanation + methods.explain_power(situation, observed)
    assumptions, undefined = answers.assumptions(), answers.undefined
    if crossing:
        assumptions, undefined = crossing.assumptions(assumptions), crossing.undefined(undefined)
        explanation = [] if decision.overrun else explanation
    else:
        undefined = undefined | {"adjusted_overrun": str(Notice("no_earlier_crossing"))}
    values = vars(bounds) | vars(decision) | {"forecast": expected}
    absent = {name: str(reason) for name, reason in _ABSENT.items() if values[name] is None}
    return LookExhibits(
        conditional_power_curve=answers.power_curve,
        size_rule=curve and SizeCurve(z=curve[0], next_information=curve[1]),
        forecast=expected,
        progress=pooled,
        explanation=explanation,
        assumptions=assumptions,
        undefined=absent | undefined,
    )
