"""Locking a spec, and amending it."""

import difflib
import tomllib
from collections.abc import Mapping
from typing import Any

from monitor.endpoints.doubts import refuse_absurd_margin
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.level import described
from monitor.record import Record
from monitor.rules import plan_for, rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import Spec, parse_spec
from monitor.trial.record.bodies import Described, Protocol, SpecRequest
from monitor.trial.record.locked_spec import carry_defaults, restore
from monitor.trial.results import Amended
from monitor.trial.state import State
from monitor.trial.steps import continuity
from monitor.trial.steps.advice import REDESIGN, obstacle_to_redesign
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.inputs import Inputs
from monitor.wording.design import summarise


def lock_spec(state: State, inputs: Inputs[SpecRequest]) -> Derivation:
    text = inputs.request.spec
    spec = inputs.spec or restore(text, _resolved(parse_spec(text)))
    continuity.check_spec(state, inputs, spec)
    return _in_force(spec, _planned(spec, inputs))


def amend(state: State, inputs: Inputs[SpecRequest]) -> Derivation:
    inputs.require_reason(Notice("amendment_needs_reason"))
    old, old_text, text = state.spec, state.protocol.body.request.spec, inputs.request.spec
    new = inputs.spec or restore(
        text, carry_defaults(_resolved(parse_spec(text)), _resolved(old), tomllib.loads(old_text))
    )
    if text == old_text:
        raise Refusal(Notice("nothing_to_amend"))
    if new.trial.id != old.trial.id:
        raise Refusal(Notice("trial_id_is_fixed", id=old.trial.id))
    changed_test = _changed(_test(old), _test(new))
    if changed_test and (state.looks or state.unblinded):
        raise Refusal(Notice("test_is_fixed", keys=", ".join(changed_test)))
    continuity.check_spec(state, inputs, new)
    if state.stage == "ended" and old.design != new.design:
        raise Refusal(Notice("design_fixed_at_the_end"))
    tested = any(not look.blinded for look in state.looks)
    if state.unblinded and not tested and old.design != new.design:
        raise Refusal(Notice("design_fixed_by_safety_review"))
    if state.looks:
        plan = _amended(state, new)
    else:  # a margin that can no longer change is no ground for refusing another change
        plan = plan_for(new) if state.unblinded else _planned(new, inputs)
    lines = old_text.splitlines(), text.splitlines()
    amended = Amended(
        changed=_changed(old.model_dump(), new.model_dump()),
        diff="\n".join(difflib.unified_diff(*lines, "before", "after", n=1, lineterm="")),
        after_unblinding=state.unblinded,
    )
    return _in_force(new, plan, amended)


def _planned(spec: Spec, inputs: Inputs[SpecRequest]) -> Plan:
    with inputs.admitting():
        refuse_absurd_margin(spec)
    return plan_for(spec)


def _amended(state: State, new: Spec) -> Plan:
    """A refusal advises a redesign, or a change to one, only if this trial can have one."""
    blinded = not state.unblinded
    if blinded and new.design.method != state.spec.design.method:
        raise Refusal(Notice("design_fixed_after_blinded_look", keys="design.method"))
    try:
        return rule_for(new).amend(new, state.plan, state.history)
    except Refusal as refusal:
        said = refusal.said
        if isinstance(said, str) or said.code != "design_fixed_after_look":
            obstacle = obstacle_to_redesign(state) if new.design.method == REDESIGN else None
            raise obstacle or refusal from None
    keys = said.values["keys"]
    if blinded:
        raise Refusal(Notice("design_fixed_after_blinded_look", keys=keys))
    if obstacle := obstacle_to_redesign(state):
        raise Refusal(Notice("design_fixed_for_good", keys=keys, reason=str(obstacle)))
    raise Refusal(said)


def _resolved(spec: Spec) -> dict[str, Any]:
    return spec.model_dump(mode="json")


def _in_force(spec: Spec, plan: Plan, *more: Record) -> Derivation:
    protocol = Protocol(spec=_resolved(spec), plan=plan.to_json())
    return Derivation(
        [protocol, Described(design=summarise(plan, described=False)), *more],
        plan.warnings,
        lambda: Described(design=described(plan)),
    )


def _test(spec: Spec) -> dict[str, Any]:
    return {
        "endpoint": spec.endpoint.model_dump(exclude={"name"}),
        "data": spec.data and spec.data.test_definition(),
        "subjects": {"where": (spec.subjects and spec.subjects.where) or None},
        "design": spec.design.model_dump(include={"alpha", "sides", "information", "allocation"}),
    }


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    keys = []
    for table in old:
        before, after = old[table] or {}, new[table] or {}
        keys += [f"{table}.{key}" for key in before | after if before.get(key) != after.get(key)]
    return keys
