"""From a look's inputs to what the rule is shown, with the checks against earlier looks."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from monitor import data
from monitor.audit.chain import canonical, sha256
from monitor.data import Loaded
from monitor.data.subjects import Sample, Subjects, Totals
from monitor.endpoints.analysis import analyse, analyse_stage, counts, groups_of
from monitor.endpoints.reported import reported, z_notices
from monitor.endpoints.statistic import Statistic
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.summaries.arms import describe_arms
from monitor.trial.record.bodies import LookBody, LookRequest, Request
from monitor.trial.record.entries import Recorded
from monitor.trial.results import LookCounts
from monitor.trial.state import State
from monitor.trial.steps import continuity
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.oversight import Oversight, oversee

Looks = list[Recorded[LookBody]]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    statistic: Statistic
    stage: Statistic | None = None
    # None for a statistic that was computed elsewhere.
    loaded: Loaded | None = None
    subjects: int | None
    events: int | None
    fingerprint: str
    counts: LookCounts
    notices: list[Notice] = field(default_factory=list)


def gather(state: State, inputs: Inputs[LookRequest], earlier: Looks, blinded: bool) -> Evidence:
    """`earlier` are the looks that the rule will count as its history."""
    if inputs.files and inputs.request.statistic:
        raise Refusal(Notice("data_and_statistic"))
    if state.spec.data is not None and "data" not in inputs.files:
        raise Refusal(Notice("data_file_needed"))
    if inputs.files:
        return _from_rows(state, inputs, earlier, blinded)
    return _from_elsewhere(state, inputs)


def _refuse_repeat(state: State, request: LookRequest, fingerprint: str) -> None:
    for entry in state.holding(LookBody):
        look = entry.body.result
        # A new date on a final look would otherwise test a known result again at a lower bound.
        if look.fingerprint == fingerprint and (look.cutoff == request.cutoff or request.final):
            raise Refusal(Notice("same_data", look=look.look))


def _from_elsewhere(state: State, inputs: Inputs[LookRequest]) -> Evidence:
    spec, given = state.spec, {str(name): value for name, value in inputs.request.statistic.items()}
    statistic, unit = reported(spec, **given), spec.design.information
    fingerprint = sha256(canonical(given))
    _refuse_repeat(state, inputs.request, fingerprint)
    before = state.looks[-1].information if state.looks else 0
    if unit != "fisher" and statistic.information < before:
        inputs.require_reason(Notice("fewer_needs_reason", unit=unit, before=before))
    return Evidence(
        statistic=statistic,
        subjects=round(statistic.information) if unit == "subjects" else None,
        events=round(statistic.information) if unit == "events" else None,
        fingerprint=fingerprint,
        counts=LookCounts(arms=None, safety=None, changes=None),
        notices=z_notices(spec) if "z" in given else [],
    )


def _never_analysed(
    state: State, inputs: Inputs[Request], earlier: Looks, sample: Sample
) -> Sample:
    """A subject who left and came back has had a stage already. Leaving needs a reason."""
    for before, after in pairwise(earlier):
        if after.body.request.reason and isinstance(sample, Subjects) and sample.named:
            then = continuity.sample_at(state, inputs, before)
            if isinstance(then, Subjects):
                sample = replace(sample, analysed=data.new_since(then, sample))
    return sample


def _from_rows(
    state: State, inputs: Inputs[LookRequest], earlier: Looks, blinded: bool
) -> Evidence:
    spec, loaded = state.spec, inputs.load(state.spec, blinded)
    sample, notices = loaded.sample, list(loaded.warnings)
    fingerprint = sample.fingerprint()
    _refuse_repeat(state, inputs.request, fingerprint)
    last = (state.of_kind("look") or state.of_kind("safety"))[-1:]
    previous, changes = None, None
    if last:
        previous = continuity.sample_at(state, inputs, last[0])
        notices += continuity.check_renamed(state, inputs, sample)
        continuity.require_reason_for(notices, inputs)
        notices += continuity.warn_of_new_levels(spec, previous, sample)
        after_look = last[0].kind == "look"
        since = "the last look" if after_look else "the safety review"
        changes = data.compare(previous, sample, since)
        if changes.needs_reason:
            with inputs.admitting():
                inputs.require_reason(
                    Notice("changes_need_reason", changes=str(changes.needs_reason))
                )
        if revised := changes.counts["changed_outcome"]:
            notices.append(
                Notice("outcomes_changed", count=revised)
                if after_look
                else Notice("outcomes_changed_since_review", count=revised)
            )
    stage = None
    if state.rule.uses_stages and not blinded:
        if earlier[-1:] != last:  # after a safety review, or in an overrun analysis
            previous = continuity.sample_at(state, inputs, earlier[-1]) if earlier else None
        if isinstance(previous, Subjects) and not previous.named:
            previous = Totals(groups_of(spec, previous))
        stage = analyse_stage(spec, previous, _never_analysed(state, inputs, earlier, sample))
    if blinded and inputs.files.keys() & {"adverse_events", "labs"}:
        raise Refusal(Notice("no_safety_when_blinded"))
    seen = Oversight() if blinded else oversee(spec, inputs, loaded)
    subjects, events = counts(spec, sample)
    arms = None if blinded else describe_arms(spec, sample)
    return Evidence(
        statistic=analyse(spec, sample),
        stage=stage,
        loaded=loaded,
        subjects=subjects,
        events=events,
        fingerprint=fingerprint,
        counts=LookCounts(
            arms=arms,
            safety=seen.safety(),
            conduct=seen.conduct(),
            changes=changes and changes.counts,
        ),
        notices=[*notices, *seen.notices],
    )
