"""Readings of the data that spend no alpha: the blinded check, and the safety review."""

from typing import Any

from monitor.errors import Refusal
from monitor.trial.access.signatures import require_signatures
from monitor.trial.results import Progress, SafetyResult
from monitor.trial.state import State
from monitor.trial.steps.evidence import adverse_events, safety_by_arm
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.progress import progress, shows_outcomes, without_outcomes
from monitor.trial.wording import NOT_GUARANTEED


def check_data(state: State, inputs: Inputs, target: float | None) -> Progress:
    if target is not None and not 0 < target < 1e30:
        raise Refusal(f"--target is an amount of information, so it cannot be {target:g}.")
    spec, loaded = state.spec, inputs.load(state.spec, blind=True)
    found = progress(state, loaded, inputs.cutoff, at_look=False, target=target)
    if "adverse_events" in inputs.files:
        warnings = [*found.warnings, *map(str, adverse_events(spec, inputs, loaded)[1].warnings)]
        found = found.model_copy(update={"warnings": warnings})
    if shows_outcomes(spec):
        return found
    return without_outcomes(spec, found, keep_information=not spec.single_arm)


def review_safety(state: State, inputs: Inputs) -> dict[str, Any]:
    require_signatures(state)
    loaded = inputs.load(state.spec)
    warnings = [*map(str, loaded.warnings), *([] if state.guaranteed else [NOT_GUARANTEED])]
    safety = safety_by_arm(state.spec, inputs, loaded, warnings)
    pooled = without_outcomes(state.spec, progress(state, loaded, inputs.cutoff, at_look=False))
    result = SafetyResult(cutoff=inputs.cutoff, safety=safety, progress=pooled, warnings=warnings)
    return result.model_dump(mode="json")
