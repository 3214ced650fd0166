"""Entries as results. Nothing is computed here: these are the recorded values, with words added."""

from typing import Any

from monitor.audit.chain import Entry
from monitor.trial import wording
from monitor.trial.access.roles import is_closed
from monitor.trial.access.signatures import signatures_due
from monitor.trial.results import (
    Amendment,
    Decision,
    LogEntry,
    Look,
    LookResult,
    SafetyReview,
    Stamp,
    Status,
)
from monitor.trial.state import State
from monitor.wording.design import summarise

_SCHEDULE = {"design.method", "design.looks", "design.max_information"}


def stamp(state: State, entry: Entry) -> dict[str, Any]:
    return {
        "entry": entry.number,
        "time": entry.time,
        "actor": entry.actor,
        "receipt": state.receipt(entry),
        "signatures": state.signatures.get(entry.number, []),
    }


def read_look(state: State, entry: Entry) -> Look:
    result = LookResult.model_validate(entry.body["result"])
    return Look(
        **vars(result),
        **stamp(state, entry),
        reason=entry.body["request"]["reason"],
        headline=wording.headline(result),
        why=wording.why(result),
        next_step=wording.next_step(result, state.plan.scale),
    )


def read_safety(state: State, entry: Entry) -> SafetyReview:
    return SafetyReview(**entry.body["result"], **stamp(state, entry))


def read_decision(state: State, entry: Entry) -> Decision:
    result = entry.body["result"]
    warnings = [] if result["type_one_error_guaranteed"] else [wording.NOT_GUARANTEED]
    return Decision(**entry.body["request"], **result, **stamp(state, entry), warnings=warnings)


def read_amendment(state: State, entry: Entry) -> Amendment:
    return Amendment.model_validate(
        entry.body["request"] | entry.body["result"] | stamp(state, entry)
    )


def _next_step(state: State) -> str:
    plan = state.plan
    if state.stage == "ended":
        late = " Data that come later can be analysed as an overrun." if state.looks else ""
        return f"The trial has ended.{late}"
    if state.stage == "awaiting decision":
        return "The board decides. There is no further look unless it decides to continue."
    paused = "The board has paused the trial. " if state.stage == "paused" else ""
    if not state.looks:
        first = plan.scale.round_up(plan.looks[0].information)
        return f"{paused}The first look is due at {plan.scale.amount(first)}."
    amended = (e for e in state.of_kind("amendment") if e.number > state.look_entries[-1].number)
    if any(_SCHEDULE.intersection(entry.body["result"]["changed"]) for entry in amended):
        later = [look.information for look in plan.looks]
        later = [size for size in later if size > state.looks[-1].information]
        due = float(plan.scale.round_up(later[0])) if later else None
    else:
        due = state.looks[-1].statistic["next_information"]
    undecided = "The board has yet to record its decision. " if state.last_decision is None else ""
    when = "" if due is None else f"The next look is due at {plan.scale.amount(due)}."
    return f"{paused}{undecided}{when}".strip()


def read_status(state: State) -> Status:
    return Status(
        trial=state.spec.trial.id,
        title=state.spec.trial.title,
        stage=state.stage,
        next_step=_next_step(state),
        released=state.released,
        type_one_error_guaranteed=state.guaranteed,
        warnings=[*([] if state.guaranteed else [wording.NOT_GUARANTEED]), *signatures_due(state)],
        spec_text=state.spec_text,
        design=summarise(state.plan),
        lock=Stamp(**stamp(state, state.entries[0])),
        amendments=[read_amendment(state, entry) for entry in state.of_kind("amendment")],
        looks=[read_look(state, entry) for entry in state.of_kind("look")],
        safety_reviews=[read_safety(state, entry) for entry in state.of_kind("safety")],
        decisions=[read_decision(state, entry) for entry in state.of_kind("decision")],
        receipt=state.receipt(state.entries[-1]),
    )


def read_status_as_of(state: State, entry: int) -> Status:
    """As it was when `entry` was recorded, with the signatures made since."""
    then = State(
        [*state.entries[:entry], *(e for e in state.of_kind("signature") if e.number > entry)]
    )
    return read_status(then).model_copy(update={"receipt": state.receipt(state.entries[entry - 1])})


def summary(entry: Entry) -> str:
    """What happened, in words that the open session may hear."""
    body = entry.body
    match entry.kind:
        case "look":
            name = "Overrun analysis of look" if body["result"]["overrun"] else "Look"
            cutoff = body["request"]["cutoff"]
            return f"{name} {body['result']['look']}" + (f", cut-off {cutoff}" if cutoff else "")
        case "decision":
            return f"Board's decision: {body['request']['decision']}"
        case "amendment":
            return "Spec amended " + ("after" if is_closed(entry) else "before") + " unblinding"
        case "refusal":
            return f"Refused: {body['step']}"
        case "account":
            return f"Account {body['name']}: {body['action']} {body.get('role', '')}".strip()
        case "signature":
            return f"Entry {body['entry']} signed by {body['full_name']} for {body['meaning']}"
        case "view" | "export":
            return f"{'Closed view' if entry.kind == 'view' else 'Export'}: {body['what']}"
    return {
        "lock": "Spec locked",
        "safety": "Safety review",
        "release": "Trial released",
        "sign_in": "Sign-in",
        "sign_in_failure": "Wrong password, or account unavailable",
    }[entry.kind]


def read_log(state: State, with_closed: bool) -> list[LogEntry]:
    return [
        LogEntry(
            **stamp(state, entry),
            kind=entry.kind,
            summary=summary(entry),
            hash=entry.hash,
            closed=is_closed(entry),
            body=entry.body if with_closed or not is_closed(entry) else None,
        )
        for entry in state.entries
    ]
