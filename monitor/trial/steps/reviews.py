"""Readings of the data that spend no alpha: the blinded check, and the safety review."""

from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.trial.access.signatures import require_signatures
from monitor.trial.record.bodies import Request
from monitor.trial.results import Progress, SafetyCounts, SafetyExhibits
from monitor.trial.state import State
from monitor.trial.steps.continuity import since_last_look
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.evidence import adverse_events, safety_by_arm
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.progress import progress, shows_outcomes, without_outcomes


def check_data(state: State, inputs: Inputs[Request], target: float | None) -> Progress:
    if target is not None and not 0 < target < 1e30:
        raise Refusal(Notice("target_out_of_range", target=target))
    spec, loaded = state.spec, inputs.load(state.spec, blind=True)
    found = progress(state, loaded, inputs.cutoff, at_look=False, target=target)
    new = map(str, since_last_look(state, inputs, loaded.sample))
    found = found.model_copy(update={"warnings": [*found.warnings, *new]})
    if "adverse_events" in inputs.files:
        more = map(str, adverse_events(spec, inputs, loaded)[1].warnings)
        found = found.model_copy(update={"warnings": [*found.warnings, *more]})
    if shows_outcomes(spec):
        return found
    return without_outcomes(spec, found, keep_information=not spec.single_arm)


def review_safety(state: State, inputs: Inputs[Request]) -> Derivation:
    require_signatures(state)
    loaded = inputs.load(state.spec)
    safety, notices = safety_by_arm(state.spec, inputs, loaded)

    def exhibits() -> SafetyExhibits:
        pooled = progress(state, loaded, inputs.cutoff, at_look=False)
        return SafetyExhibits(progress=without_outcomes(state.spec, pooled))

    counts = SafetyCounts(cutoff=inputs.cutoff, safety=safety)
    return Derivation([counts], [*loaded.warnings, *state.caveats, *notices], exhibits)
