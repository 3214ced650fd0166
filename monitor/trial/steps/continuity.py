"""That the columns mean what they meant at the last look, though they may have been renamed."""

from dataclasses import replace
from typing import Any

from monitor.data.changes import disagreeing, new_levels
from monitor.data.subjects import Sample, Subjects
from monitor.errors import DataError, Refusal
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules import rule_for
from monitor.spec import Spec
from monitor.trial.record.bodies import Request
from monitor.trial.record.entries import Recorded
from monitor.trial.state import State
from monitor.trial.steps.inputs import Inputs

# A transfer corrects a few values. If more than this share differ, it is another column.
_CORRECTED = 0.05
_SHOWN = 5


def sample_at(state: State, inputs: Inputs[Request], entry: Recorded[Any]) -> Sample:
    archived = Inputs.archived(entry, inputs.archive, admitted=True)
    return archived.load(state.before(entry).spec, blind=not entry.facts.unblinds).sample


@revised
def compared_columns(spec: Spec) -> dict[str, list[str]]:
    """Those of the test, and those that say whose values they are."""
    assert spec.data
    subject, arm = spec.data.list_columns
    if spec.subjects:
        subject, arm = spec.subjects.subject or subject, spec.subjects.arm or arm
    whose = {"subject": (spec.data.subject, subject), "arm": (spec.data.arm, arm)}
    named = {key: list(dict.fromkeys(filter(None, names))) for key, names in whose.items()}
    return named | spec.data.test_columns()


def _renamed(old: Spec, new: Spec) -> dict[str, list[str]]:
    """The test's new column names, under their keys."""
    if old.data is None or new.data is None:
        return {}
    before, after = compared_columns(old), compared_columns(new)
    return {
        key: [name for name in names if name not in before[key]] or names
        for key, names in after.items()
        if names != before[key]
    }


def _last_before_renaming(state: State, spec: Spec) -> Recorded[Any] | None:
    """The last look, if its columns had other names. A safety review settles no such matter."""
    entries = state.of_kind("look")[-1:] or state.of_kind("safety")
    renamed = (entry for entry in reversed(entries) if _renamed(state.before(entry).spec, spec))
    return next(renamed, None)


def _names(renamed: dict[str, list[str]]) -> list[str]:
    return [name for names in renamed.values() for name in names]


def check_spec(state: State, inputs: Inputs[Request], spec: Spec) -> None:
    """Of a spec that is being locked, or amended."""
    keys = spec.data
    adjusted = keys and keys.outcome and not keys.subject and (keys.strata or keys.covariates)
    if adjusted and rule_for(spec).uses_stages:
        raise Refusal(Notice("stages_need_subjects"))
    if inputs.admitted or not state.entries:
        return
    entry = _last_before_renaming(state, spec)
    # A file may well have two identifiers for each subject.
    if entry is None or _renamed(state.before(entry).spec, spec).keys() == {"subject"}:
        return
    try:
        archived = replace(Inputs.archived(entry, inputs.archive, admitted=False), reading={})
        other = archived.load(spec, blind=not entry.facts.unblinds).sample
    except DataError:  # as it should be: that file had no such column
        return
    if other.fingerprint() != sample_at(state, inputs, entry).fingerprint():
        renamed = _renamed(state.before(entry).spec, spec)
        changed = ", ".join(f"data.{key}" for key in renamed)
        raise Refusal(Notice("another_column", columns=_names(renamed), keys=changed))


def check_renamed(state: State, inputs: Inputs[Request], sample: Sample) -> list[Notice]:
    """A few corrections need a reason. More are refused, whatever the reason."""
    entry = _last_before_renaming(state, state.spec)
    if entry is None:
        return []
    renamed = _renamed(state.before(entry).spec, state.spec)
    names, previous = _names(renamed), sample_at(state, inputs, entry)
    if not (isinstance(previous, Subjects) and isinstance(sample, Subjects) and sample.named):
        return [Notice("renamed_unchecked", columns=names)]
    if previous.arm is None or sample.arm is None:  # read blind, the arms cannot be compared
        renamed.pop("arm", None)
        if not (names := _names(renamed)):
            return []
    if set(previous.id.tolist()).isdisjoint(sample.id.tolist()) and "where" not in renamed:
        return [Notice("renamed_unmatched", columns=names)]
    differ, telling = disagreeing(previous, sample, renamed)
    if not (count := int(differ.sum())):
        return [Notice("renamed_agree", columns=names)]
    subjects = previous.id[differ][:_SHOWN].tolist()
    if count > _CORRECTED * telling:
        with inputs.admitting():
            raise Refusal(Notice("renamed_disagree", columns=names, count=count, subjects=subjects))
    return [Notice("renamed_with_corrections", columns=names, count=count)]


def require_reason_for(notices: list[Notice], inputs: Inputs[Request]) -> None:
    for notice in notices:
        if notice.code == "renamed_with_corrections":
            with inputs.admitting():
                inputs.require_reason(Notice("changes_need_reason", changes=str(notice)))


def warn_of_new_levels(spec: Spec, previous: Sample, sample: Sample) -> list[Notice]:
    """A new site is ordinary. A new spelling splits a stratum in two."""
    if not (spec.data and isinstance(previous, Subjects) and isinstance(sample, Subjects)):
        return []
    columns = zip(
        [*spec.data.strata, *spec.data.covariates],
        [*previous.stratum_values, *previous.covariate_values],
        [*sample.stratum_values, *sample.covariate_values],
        strict=True,
    )
    return [
        Notice("new_levels", column=name, count=len(levels), levels=levels[:_SHOWN])
        for name, then, now in columns
        if (levels := new_levels(then, now))
    ]


def since_last_look(state: State, inputs: Inputs[Request], sample: Sample) -> list[Notice]:
    """What `check` can say of new data beside the last that were recorded."""
    keys, notices = state.spec.data, check_renamed(state, inputs, sample)
    last = (state.of_kind("look") or state.of_kind("safety"))[-1:]
    if last and keys and (keys.strata or keys.covariates):
        notices += warn_of_new_levels(state.spec, sample_at(state, inputs, last[0]), sample)
    return notices
