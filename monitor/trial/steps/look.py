"""A look: bytes, table, cut, statistic, rule, result."""

import math
from dataclasses import replace
from typing import Any

from monitor.arrays import plain
from monitor.endpoints import Observation
from monitor.errors import Refusal
from monitor.rules.base.group_sequential import has_grown
from monitor.rules.base.look_bounds import bound_fields, foreseen
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, Recommendation, stops
from monitor.rules.base.size_curve import size_curve
from monitor.summaries.forecast import Forecast, forecast
from monitor.trial.access.signatures import require_signatures
from monitor.trial.results import LookResult
from monitor.trial.state import State
from monitor.trial.steps.answers import Answers
from monitor.trial.steps.evidence import Evidence, gather
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.progress import without_arms
from monitor.trial.wording import NOT_GUARANTEED
from monitor.wording import methods
from monitor.wording.design import hypothesis

_ABSENT = {
    "z": "This look is blinded.",
    "subjects": "The statistic was computed elsewhere.",
    "events": "No events were counted.",
    "efficacy_bound": "This look cannot stop for efficacy: it spends no alpha.",
    "futility_bound": "This look cannot stop for futility.",
    "harm_bound": "This look cannot stop for harm.",
    "beta_spent": "This design does not spend beta.",
    "forecast": "There is no next size to forecast, or no data to forecast it from.",
    "spending_time": "This method has no spending time.",
    "alpha_spent": "This method does not spend alpha look by look.",
    "next_information": "No further look is recommended.",
}
_EARLY_FINAL = (
    "This look was declared final ahead of the plan. Type I error holds only if earlier results "
    "played no part in that choice."
)


def take_look(state: State, inputs: Inputs) -> dict[str, Any]:
    overrun = inputs.request["overrun"]
    _require_turn(state, inputs)
    rule, plan = state.rule, state.plan
    # An overrun analysis takes the place of the look at which the trial stopped.
    counted = slice(-1 if overrun else None)
    history = state.history[counted]
    blinded = rule.is_blinded(plan, history)
    evidence = gather(state, inputs, state.look_entries[counted], blinded)
    observation = Observation(
        statistic=evidence.statistic,
        stage=evidence.stage,
        final=state.looks[-1].final if overrun else inputs.request["final"],
        cutoff=inputs.cutoff,
    )
    rule.check(plan, history, observation)
    _require_growth(state, inputs, float(evidence.statistic.information))
    situation = Situation(plan, history, observation, rule.evaluate(plan, history, observation))
    ruling, answers = situation.ruling, Answers(rule, situation)
    going_on = not (ruling.final or overrun)
    stopping = overrun or bool(stops(ruling.recommendation))
    fields = evidence.fields | answers.fields(blinded, stopping, going_on, overrun)
    fields |= (
        _overrun_fields(state, situation, fields) if overrun else _rule_fields(rule, situation)
    )
    fields |= {
        "look": len(history) + 1,
        "blinded": blinded,
        "overrun": overrun,
        "cutoff": inputs.cutoff,
        "hypothesis": hypothesis(plan),
        "z": plain(ruling.z),
        "statistic": _statistic_record(situation),
        "terms": rule.record_terms(ruling),
        "forecast": _forecast(state, evidence, inputs, fields["next_information"]),
        "type_one_error_guaranteed": state.guaranteed,
    }
    fields["warnings"] += [*evidence.warnings, *([] if state.guaranteed else [NOT_GUARANTEED])]
    if inputs.request["final"] and state.unblinded and fields["information_fraction"] < 0.9:
        fields["warnings"].append(_EARLY_FINAL)
    absent = {name: reason for name, reason in _ABSENT.items() if fields[name] is None}
    return LookResult(**fields, undefined=absent | answers.undefined).model_dump(mode="json")


def _require_turn(state: State, inputs: Inputs) -> None:
    cutoff, last = inputs.cutoff, state.looks[-1] if state.looks else None
    if inputs.request["overrun"]:
        if state.stage != "ended" or last is None or last.blinded:
            raise Refusal("--overrun is for data that come after a final look or `decide stop`.")
    elif last is not None and last.final:
        raise Refusal(f"Look {last.look} was final. Analyse data that came later with --overrun.")
    elif state.stage == "ended":
        raise Refusal(
            "The board decided to stop. Analyse data that came later with --overrun, or have the "
            "board reopen the trial with `monitor decide TRIAL continue --reason ...`."
        )
    elif state.stage == "awaiting decision":
        raise Refusal(
            f"Look {len(state.looks)} recommended stopping. Another look needs the board's choice "
            "to go on: `monitor decide TRIAL continue --reason ...`."
        )
    if cutoff and cutoff > inputs.today:
        raise Refusal(f"The cut-off {cutoff} is in the future. Give the date the data were cut.")
    if cutoff and last and last.cutoff and cutoff < last.cutoff:
        raise Refusal(f"The cut-off {cutoff} is before look {last.look}'s, {last.cutoff}.")
    require_signatures(state)


def _require_growth(state: State, inputs: Inputs, information: float) -> None:
    """A last word on no more information than was seen already is open to abuse."""
    seen = [look.information for look in state.looks if not look.blinded]
    if not seen or has_grown(max(seen), information):
        return
    if inputs.request["final"]:
        inputs.reason(f"A final look with no more information than before ({max(seen):g})")
    if inputs.request["overrun"] and information < max(seen):
        inputs.reason(f"An overrun analysis with less information than before ({max(seen):g})")


def _rule_fields(rule: Rule, situation: Situation) -> dict[str, Any]:
    plan, ruling = situation.plan, situation.ruling
    per_unit = None if math.isnan(situation.statistic.theta) else situation.fisher_per_unit

    def theta_at(bound: float) -> float:
        if per_unit is None:
            return math.nan
        if math.isinf(situation.statistic.theta):  # no estimate to shift, so use the normal form
            return bound / math.sqrt(situation.statistic.fisher)
        theta = rule.theta_at_bound(situation, bound)
        low, high = situation.statistic.theta_range
        return theta if low <= theta <= high else math.nan

    used = PlannedLook.as_used(ruling)
    later = [] if ruling.final else rule.remaining(situation)
    curve = plain(size_curve(rule, situation))
    return bound_fields(plan, used, theta_at) | {
        "final": bool(ruling.final),
        "recommendation": Recommendation(int(ruling.recommendation)).name.lower(),
        "next_information": None
        if stops(ruling.recommendation)
        else plain(ruling.next_information),
        "remaining": [foreseen(plan, look, per_unit) for look in later],
        "size_rule": curve and {"z": curve[0], "next_information": curve[1]},
        "explanation": methods.explain(situation),
        "warnings": list(map(str, rule.warnings(situation))),
    }


def _overrun_fields(state: State, situation: Situation, fields: dict[str, Any]) -> dict[str, Any]:
    """Whitehead's deletion method. With no bounds, late data cannot turn a stop into a success."""
    stop, adjusted = state.history[-1], fields["adjusted"]
    used = PlannedLook(situation.ruling.information, Bounds(), stop.spending_time, stop.alpha_spent)
    rejected = stop.recommendation in (Recommendation.EFFICACY, Recommendation.HARM)
    warnings = []
    if adjusted and (adjusted["p_value"] <= state.spec.design.alpha) != rejected:
        warnings.append("With the later data, the p-value is on the other side of alpha.")
    return bound_fields(state.plan, replace(used, beta_spent=stop.beta_spent), float) | {
        "final": True,
        "recommendation": state.looks[-1].recommendation,
        "next_information": None,
        "remaining": [],
        "size_rule": None,
        "explanation": [
            f"Inference is as if look {len(state.looks)} had been taken with all these data."
        ],
        "warnings": warnings,
    }


def _statistic_record(situation: Situation) -> dict[str, Any]:
    """What later looks need in order to rebuild this one's `Ruling`."""
    statistic = situation.statistic
    numbers = {name: getattr(statistic, name) for name in ("z", "theta", "fisher", "df", "groups")}
    return plain(numbers | {"next_information": situation.ruling.next_information})


def _forecast(
    state: State, evidence: Evidence, inputs: Inputs, target: float | None
) -> Forecast | None:
    if evidence.sample is None or target is None:
        return None
    planned: Forecast | None = evidence.fields["progress"].forecast
    if planned is not None and planned.target == target:
        return planned
    return forecast(state.spec, without_arms(evidence.sample), inputs.cutoff, target)
