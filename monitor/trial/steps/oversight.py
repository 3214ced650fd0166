"""What the board is shown of everyone in the trial: safety and conduct, from a step's files."""

import copy
from dataclasses import dataclass, field
from typing import Any

from monitor.data import Loaded
from monitor.data.arms import withheld_labels
from monitor.data.findings import Findings
from monitor.data.labs import LoadedLabs, load_labs
from monitor.data.partial_dates import horizon_of
from monitor.data.roles import FileRead
from monitor.data.roster import NO_ARM, Roster, read_roster
from monitor.data.safety import LoadedSafety, load_safety
from monitor.data.subjects import Subjects
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec import Spec
from monitor.summaries.conduct import ArmConduct, Dead, describe_conduct, who_died
from monitor.summaries.safety import SafetyDescription, describe_safety
from monitor.trial.record.bodies import Purpose, Request
from monitor.trial.steps.inputs import Inputs


@dataclass(frozen=True)
class Oversight:
    """Its notices and files depend on nobody's arm, so a blinded check may show them."""

    roster: Roster | None = None
    events: LoadedSafety | None = None
    labs: LoadedLabs | None = None
    dead: Dead | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def files(self) -> dict[str, FileRead]:
        found = {
            "subjects": self.roster and self.roster.subject_file,
            "safety_subjects": self.roster and self.roster.unasked_file,
            "adverse_events": self.events and self.events.file,
            "labs": self.labs and self.labs.file,
        }
        return {use: file for use, file in found.items() if file}

    def safety(self) -> SafetyDescription | None:
        if self.roster is None or self.events is None:
            return None
        described = describe_safety(self.roster, self.events.events, self.dead)
        told = {"flow": tuple(self.events.file.flow), "tells_fatal": self.events.tells_fatal}
        return described.model_copy(update=told)

    def conduct(self) -> dict[str, ArmConduct] | None:
        if self.roster is None:
            return None
        hys_law = self.labs.hys_law if self.labs else None
        return describe_conduct(self.roster, self.dead, self.events, hys_law)


def oversee(spec: Spec, inputs: Inputs[Request], loaded: Loaded, blind: bool = False) -> Oversight:
    """Nothing, if the step has the data file alone."""
    files, cutoff = inputs.files, inputs.cutoff
    findings = Findings(withheld_labels(spec.data, blind), admitted=inputs.admitted)
    named: dict[Purpose, Any] = {"adverse_events": spec.safety, "labs": spec.labs}
    for use, keys in named.items():
        if keys and keys.file and use not in files:
            findings.warn(Notice("file_not_given", name=keys.file))
    if files.keys() == {"data"}:
        return Oversight(notices=findings.warnings)
    if not isinstance(loaded.sample, Subjects):
        raise Refusal(Notice("safety_needs_subjects"))
    if not loaded.sample.named:
        raise Refusal(Notice("safety_needs_names"))
    roster, events, labs = covered(spec, inputs, loaded, findings), None, None
    if source := files.get("adverse_events"):
        reading = _reading(inputs, "adverse_events", {})
        events = load_safety(
            spec, source, roster, cutoff=cutoff, findings=findings, reading=reading
        )
        roster = roster.with_received(events.received)
    if source := files.get("labs"):
        reading, today = _reading(inputs, "labs", {}), inputs.today
        labs = load_labs(
            spec, source, roster, cutoff=cutoff, today=today, findings=findings, reading=reading
        )
    findings.refuse_if_any()
    # The data and the subject file have been read before, and what was found then has been said.
    inputs.object_to([problem for problem in findings.problems if problem not in loaded.problems])
    notices = [notice for notice in findings.warnings if notice not in loaded.warnings]
    dead = who_died(roster, events, cutoff)
    if dead is not None:
        died = dead.within(roster)
        if count := len(dead.subjects) - int(died[roster.actual != NO_ARM].sum()):
            notices.append(Notice("deaths_in_no_arm", count=count))
        if events and (count := int((events.fatal_by_cutoff & ~died).sum())):
            notices.append(Notice("died_after_the_cutoff", count=count))
    return Oversight(roster, events, labs, dead, notices)


@revised
def covered(spec: Spec, inputs: Inputs[Request], loaded: Loaded, findings: Findings) -> Roster:
    """Whom safety covers. Each file is read as it was for the endpoint, but for other columns."""
    start = {
        file: {choice: made for choice, made in reading.items() if _still_holds(choice, made)}
        for file, reading in loaded.reading.items()
        if isinstance(reading, dict)
    }
    dated = inputs.cutoff is not None or "labs" in inputs.files
    return read_roster(
        spec,
        inputs.files["data"],
        inputs.subject_file,
        unasked=inputs.files.get("safety_subjects"),
        cutoff=inputs.cutoff,
        horizon=horizon_of(inputs.cutoff or inputs.today) if dated else None,
        findings=findings,
        reading=_reading(inputs, "subjects", start),
    )


def _still_holds(choice: str, made: object) -> bool:
    """Other columns are wanted, and they may prove a form of date that was left open."""
    return choice != "columns" and not (choice.startswith("date_") and made is None)


def _reading(inputs: Inputs[Request], use: Purpose, start: dict[str, Any]) -> dict[str, Any]:
    """To be filled in as the file is read. What the record holds is left as it is."""
    reading: dict[str, Any] = copy.deepcopy(inputs.reading.get(use, start))
    inputs.reading[use] = reading
    return reading
