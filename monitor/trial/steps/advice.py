"""Refusals whose remedy depends on where the trial stands. None advises a step that is refused."""

from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.rules import rule_for
from monitor.spec.designs import design_model
from monitor.trial.record.bodies import AmendmentBody
from monitor.trial.state import State

REDESIGN = "mueller-schaefer"


def obstacle_to_redesign(state: State) -> Refusal | None:
    """Why the plainest redesign, one more look at twice the size, would be refused."""
    kept = state.spec.design.model_dump(include={"alpha", "sides", "information", "allocation"})
    size = 2 * max(state.plan.max_information, *(look.information for look in state.looks))
    keys = {"max_information": size, "looks": [1.0], "efficacy": {"spending": "pocock"}}
    design = design_model(REDESIGN).model_validate(kept | keys | {"method": REDESIGN})
    redesigned = state.spec.model_copy(update={"design": design})
    try:
        rule_for(redesigned).amend(redesigned, state.plan, state.history)
    except Refusal as refusal:
        return refusal
    return None


def can_overrun(state: State) -> bool:
    """It replaces the last look, which must have tested, and have no redesign resting on it."""
    if not state.looks or state.looks[-1].blinded:
        return False
    last = state.look_entries[-1].number
    since = (entry for entry in state.holding(AmendmentBody) if entry.number > last)
    changed = (key for entry in since for key in entry.body.result.changed)
    return state.spec.design.method != REDESIGN or not any(k.startswith("design.") for k in changed)


def _can_reopen(state: State) -> bool:
    return not state.released and len(state.of_kind("look")) == len(state.looks)


def after_stop(state: State) -> Notice:
    """For a look asked for once the board has stopped the trial."""
    if can_overrun(state):
        return Notice("look_after_stop") if _can_reopen(state) else Notice("only_overrun_left")
    return Notice("only_reopening_left") if _can_reopen(state) else Notice("no_analysis_left")


def no_overrun(state: State) -> Notice:
    """For an overrun analysis that cannot be had."""
    if state.stage == "awaiting decision":
        return Notice("overrun_before_decision")
    if state.stage != "ended":
        return Notice("overrun_before_the_end")
    return after_stop(state)
