"""Locking a spec, and amending it."""

import difflib
from collections.abc import Mapping
from typing import Any

from monitor.errors import Refusal
from monitor.rules import rule_for
from monitor.spec import Spec, parse_spec
from monitor.trial.state import State
from monitor.trial.steps.inputs import Inputs

_TABLES = ("trial", "endpoint", "design", "data", "safety", "accrual", "prior", "board")


def lock_result(text: str) -> dict[str, Any]:
    spec = parse_spec(text)
    return {"plan": rule_for(spec).plan(spec).to_json()}


def amend(state: State, inputs: Inputs) -> dict[str, Any]:
    inputs.reason("An amendment")
    text = inputs.request["spec"]
    old, new = state.spec, parse_spec(text)
    if text == state.spec_text:
        raise Refusal("This spec is the one in force, so there is nothing to amend.")
    if new.trial.id != old.trial.id:
        raise Refusal(f"trial.id is on every receipt, so it must stay '{old.trial.id}'.")
    changed_test = _changed(_test(old), _test(new))
    if changed_test and (state.looks or state.unblinded):
        raise Refusal(
            f"Changing {', '.join(changed_test)} would change the test after unblinding, or after "
            "a look that used it. Keep the locked value."
        )
    if state.stage == "ended" and old.design != new.design:
        raise Refusal("The trial has ended, so [design] must stay as it is.")
    if state.looks:
        plan = rule_for(new).amend(new, state.plan, state.history)
    elif state.unblinded and old.design != new.design:
        raise Refusal("A safety review has unblinded the trial, so [design] must stay as locked.")
    else:
        plan = rule_for(new).plan(new)
    lines = state.spec_text.splitlines(), text.splitlines()
    return {
        "plan": plan.to_json(),
        "changed": _changed(old.model_dump(), new.model_dump()),
        "diff": "\n".join(difflib.unified_diff(*lines, "before", "after", n=1, lineterm="")),
        "after_unblinding": state.unblinded,
    }


def _test(spec: Spec) -> dict[str, Any]:
    return {
        "endpoint": spec.endpoint.model_dump(exclude={"name"}),
        "data": spec.data and spec.data.test_definition(),
        "design": spec.design.model_dump(include={"alpha", "sides", "information", "allocation"}),
    }


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    keys = []
    for table in sorted(old, key=_TABLES.index):
        before, after = old[table] or {}, new[table] or {}
        keys += [f"{table}.{key}" for key in before | after if before.get(key) != after.get(key)]
    return keys
