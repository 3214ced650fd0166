"""From a look's inputs to what the rule is shown, with the checks against earlier looks."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from monitor import data
from monitor.audit.chain import Entry, canonical, sha256
from monitor.data import Loaded, LoadedSafety
from monitor.data.subjects import Subjects
from monitor.endpoints import Statistic, analyse, analyse_stage, counts, external
from monitor.endpoints.analysis import Sample
from monitor.errors import Refusal
from monitor.spec import Spec
from monitor.summaries.arms import describe_arms
from monitor.summaries.safety import SafetyDescription, describe_safety
from monitor.text import plural
from monitor.trial.state import State
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.progress import progress

_NO_ROWS = dict.fromkeys(("subjects", "events", "arms", "safety", "progress", "changes"))


@dataclass(frozen=True)
class Evidence:
    statistic: Statistic
    stage: Statistic | None
    sample: Sample | None
    # Those of a `LookResult` that describe the data.
    fields: dict[str, Any]
    warnings: list[str] = field(default_factory=list)


def gather(state: State, inputs: Inputs, earlier: list[Entry], blinded: bool) -> Evidence:
    """`earlier` are the looks that the rule will count as its history."""
    if inputs.files and inputs.request["statistic"]:
        raise Refusal("Give either a data file or a statistic (--z, --estimate), not both.")
    if state.spec.data is not None and "data" not in inputs.files:
        raise Refusal("The locked spec computes the statistic from data. Give the data file.")
    if inputs.files:
        return _from_rows(state, inputs, earlier, blinded)
    return _from_elsewhere(state, inputs)


def _refuse_repeat(state: State, inputs: Inputs, fingerprint: str) -> None:
    for entry in state.of_kind("look"):
        result = entry.body["result"]
        # A new date, with --final, would otherwise test a known result again at a lower bound.
        again = result["cutoff"] == inputs.request["cutoff"] or inputs.request["final"]
        if again and result["fingerprint"] == fingerprint:
            raise Refusal(
                f"The same data were analysed at look {result['look']}, and `monitor status` "
                "shows the result. A new look needs new data."
            )


def _from_elsewhere(state: State, inputs: Inputs) -> Evidence:
    spec, given = state.spec, inputs.request["statistic"]
    statistic, unit = external(spec, **given), spec.design.information
    fingerprint = sha256(canonical(dict(given)))
    _refuse_repeat(state, inputs, fingerprint)
    if unit != "fisher" and state.looks and statistic.information < state.looks[-1].information:
        inputs.reason(f"A look at fewer {unit} than the last ({state.looks[-1].information:g})")
    counted = {} if unit == "fisher" else {unit: round(statistic.information)}
    warnings = []
    if "z" in given and spec.endpoint.better == "lower":
        warnings.append("--z was read as positive when it favours treatment, not as a raw effect.")
    fields = _NO_ROWS | counted | {"fingerprint": fingerprint}
    return Evidence(statistic, None, None, fields, warnings)


def _sample_at(state: State, inputs: Inputs, entry: Entry) -> Sample:
    archived = Inputs.archived(entry, inputs.archive)
    return archived.load(
        state.before(entry).spec, entry.body["result"].get("blinded", False)
    ).sample


def _never_analysed(state: State, inputs: Inputs, earlier: list[Entry], sample: Sample) -> Sample:
    """A subject who left and came back has had a stage already. Leaving needs a reason."""
    for before, after in pairwise(earlier):
        if after.body["request"]["reason"] and isinstance(sample, Subjects):
            then = _sample_at(state, inputs, before)
            if isinstance(then, Subjects):
                sample = replace(sample, analysed=data.new_since(then, sample))
    return sample


def _from_rows(state: State, inputs: Inputs, earlier: list[Entry], blinded: bool) -> Evidence:
    spec, loaded = state.spec, inputs.load(state.spec, blinded)
    sample, warnings = loaded.sample, list(map(str, loaded.warnings))
    fingerprint = sample.fingerprint()
    _refuse_repeat(state, inputs, fingerprint)
    last = (state.of_kind("look") or state.of_kind("safety"))[-1:]
    previous, changes = None, None
    if last:
        previous = _sample_at(state, inputs, last[0])
        changes = data.compare(previous, sample)
        if changes.needs_reason and not (inputs.request["reason"] or "").strip():
            raise Refusal(
                "The data differ from the last look's in a way that needs --reason.\n  "
                + changes.needs_reason
            )
        if revised := changes.counts["changed_outcome"]:
            warnings.append(f"Since the last look, {plural(revised, 'outcome')} changed.")
    stage = None
    if state.rule.uses_stages and not blinded:
        if earlier[-1:] != last:  # after a safety review, or in an overrun analysis
            previous = _sample_at(state, inputs, earlier[-1]) if earlier else None
        stage = analyse_stage(spec, previous, _never_analysed(state, inputs, earlier, sample))
    safety = None
    if "adverse_events" in inputs.files:
        if blinded:
            raise Refusal("This look is blinded. Review adverse events with `monitor safety`.")
        safety = safety_by_arm(spec, inputs, loaded, warnings)
    subjects, events = counts(spec, sample)
    fields = {
        "subjects": subjects,
        "events": events,
        "arms": None if blinded else describe_arms(spec, sample),
        "safety": safety,
        "progress": progress(state, loaded, inputs.cutoff, at_look=True),
        "changes": changes and changes.counts,
        "fingerprint": fingerprint,
    }
    return Evidence(analyse(spec, sample), stage, sample, fields, warnings)


def adverse_events(spec: Spec, inputs: Inputs, loaded: Loaded) -> tuple[Subjects, LoadedSafety]:
    if not isinstance(loaded.sample, Subjects):
        raise Refusal("Adverse events need data with a row for each subject, not totals.")
    source, reading = inputs.files["adverse_events"], inputs.reading.get("adverse_events")
    found = data.load_safety(spec, source, loaded.sample, cutoff=inputs.cutoff, reading=reading)
    inputs.reading.setdefault("adverse_events", found.reading)
    return loaded.sample, found


def safety_by_arm(
    spec: Spec, inputs: Inputs, loaded: Loaded, warnings: list[str]
) -> SafetyDescription:
    """Adds the adverse-event file's warnings to `warnings`."""
    subjects, found = adverse_events(spec, inputs, loaded)
    warnings += map(str, found.warnings)
    described = describe_safety(spec, subjects, found.events)
    return described.model_copy(update={"flow": tuple(found.flow)})
