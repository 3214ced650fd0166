"""Readings of the data that spend no alpha: the blinded check, and the safety review."""

from collections.abc import Sequence

from monitor.data.roles import FileRead
from monitor.data.subjects import Subjects
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.text import printable
from monitor.trial.access.signatures import require_signatures
from monitor.trial.record.bodies import Request
from monitor.trial.results import Check, CheckedFile, SafetyCounts, SafetyExhibits
from monitor.trial.state import State
from monitor.trial.steps.continuity import since_last_look
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.oversight import oversee
from monitor.trial.steps.progress import progress, shows_outcomes, without_outcomes


def check_data(
    state: State, inputs: Inputs[Request], target: float | None, unread: Sequence[str] = ()
) -> Check:
    if target is not None and not 0 < target < 1e30:
        raise Refusal(Notice("target_out_of_range", target=target))
    spec, loaded = state.spec, inputs.load(state.spec, blind=True)
    found = progress(state, loaded, inputs.cutoff, at_look=False, target=target)
    seen = oversee(spec, inputs, loaded, blind=True)
    more = map(str, [*since_last_look(state, inputs, loaded.sample), *seen.notices])
    if not shows_outcomes(spec):
        found = without_outcomes(spec, found, keep_information=not spec.single_arm)
    data = FileRead(printable(inputs.files["data"].name), found.sheet, found.flow)
    return Check(
        **vars(found) | {"warnings": [*found.warnings, *more]},
        files=[
            CheckedFile(use=u, **vars(file)) for u, file in ({"data": data} | seen.files).items()
        ],
        unread=list(unread),
    )


def review_safety(state: State, inputs: Inputs[Request]) -> Derivation:
    require_signatures(state)
    if "adverse_events" not in inputs.files:
        raise Refusal(Notice("events_file_needed"))
    loaded = inputs.load(state.spec, may_be_empty=True)
    seen = oversee(state.spec, inputs, loaded)

    def exhibits() -> SafetyExhibits:
        pooled = progress(state, loaded, inputs.cutoff, at_look=False)
        return SafetyExhibits(progress=without_outcomes(state.spec, pooled))

    notices = [*loaded.warnings, *state.caveats, *seen.notices]
    if isinstance(loaded.sample, Subjects) and not len(loaded.sample.id):
        notices.append(Notice("endpoint_has_no_rows"))
    counts = SafetyCounts(cutoff=inputs.cutoff, safety=seen.safety(), conduct=seen.conduct())
    return Derivation([counts], notices, exhibits)
