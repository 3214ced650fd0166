"""The board's decisions. The tool recommends; the board decides."""

from typing import get_args

from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.text import did_you_mean
from monitor.trial.record.bodies import DecisionRequest, Request
from monitor.trial.results import Choice, DecisionResult
from monitor.trial.state import State
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.inputs import Inputs


def decide(state: State, inputs: Inputs[DecisionRequest]) -> Derivation:
    choice = inputs.request.decision
    if choice not in get_args(Choice):
        raise Refusal(f"'{choice}' is not a decision. {did_you_mean(choice, get_args(Choice))}")
    inputs.require_reason(Notice("decision_needs_reason"))
    if state.released:
        raise Refusal(Notice("no_decision_after_release"))
    if choice != "stop" and len(state.of_kind("look")) > len(state.looks):
        raise Refusal(Notice("no_reopening_after_overrun"))
    last = state.looks[-1] if state.looks else None
    overrules = bool(last and not last.final and state.stop_recommended and choice == "continue")
    binding = bool(last and last.recommendation == "futility" and last.hypothesis.binding)
    result = DecisionResult(
        look=last and last.look,
        recommendation=last and last.recommendation,
        overrules=overrules,
        type_one_error_guaranteed=state.guaranteed and not (overrules and binding),
    )
    return Derivation([result])


def release(state: State, inputs: Inputs[Request]) -> Derivation:
    """Open the closed entries to auditors."""
    inputs.require_reason(Notice("release_needs_reason"))
    if state.released:
        raise Refusal(Notice("released_already"))
    if state.stage != "ended":
        raise Refusal(Notice("release_before_the_end"))
    return Derivation()
