"""The board's decisions. The tool recommends; the board decides."""

from typing import Any, get_args

from monitor.errors import Refusal
from monitor.text import did_you_mean
from monitor.trial.results import Choice
from monitor.trial.state import State
from monitor.trial.steps.inputs import Inputs


def decide(state: State, inputs: Inputs) -> dict[str, Any]:
    choice = inputs.request["decision"]
    if choice not in get_args(Choice):
        raise Refusal(f"'{choice}' is not a decision. {did_you_mean(choice, get_args(Choice))}")
    inputs.reason("A decision")
    if state.released:
        raise Refusal("The trial was released, so it takes no more decisions.")
    if choice != "stop" and len(state.of_kind("look")) > len(state.looks):
        raise Refusal("An overrun analysis has shown later data, so the trial cannot be reopened.")
    last = state.looks[-1] if state.looks else None
    overrules = bool(last and not last.final and state.stop_recommended and choice == "continue")
    binding = bool(last and last.recommendation == "futility" and last.hypothesis.binding)
    return {
        "look": last and last.look,
        "recommendation": last and last.recommendation,
        "overrules": overrules,
        "type_one_error_guaranteed": state.guaranteed and not (overrules and binding),
    }


def release(state: State, inputs: Inputs) -> dict[str, Any]:
    """Open the closed entries to auditors."""
    inputs.reason("A release")
    if state.released:
        raise Refusal("The trial has been released already.")
    if state.stage != "ended":
        raise Refusal(
            "A trial is released only after a final look, or `monitor decide TRIAL stop`."
        )
    return {}
