"""What the sponsor may see. It is assembled from named parts, never by removing closed ones."""

from datetime import date
from typing import Literal

from monitor.audit.chain import Entry
from monitor.record import Record
from monitor.trial.reading import stamp
from monitor.trial.results import Choice, Progress, Stamp
from monitor.trial.state import State
from monitor.trial.steps.progress import shows_outcomes, without_outcomes
from monitor.wording.design import DesignSummary, summarise


class OpenReview(Stamp):
    """That a look or a safety review took place, and the pooled progress at its cut-off."""

    kind: Literal["look", "overrun", "safety"]
    look: int | None
    cutoff: date | None
    progress: Progress | None


class OpenDecision(Stamp):
    """The choice alone. The board's reason may cite results, so it is closed."""

    decision: Choice
    look: int | None


class OpenStatus(Record):
    """The open session. Spec and design are those in force before the first unblinding."""

    trial: str
    title: str | None
    spec_text: str
    design: DesignSummary
    lock: Stamp
    amendments: list[Stamp]
    reviews: list[OpenReview]
    decisions: list[OpenDecision]
    receipt: str


def _sized_by_the_effect(state: State, look: Entry) -> bool:
    """Such a look's counts would give an earlier estimate away, so they wait for the release."""
    before = state.before(look)
    return before.unblinded and bool(before.looks) and not state.released and before.rule.adaptive


def _review(state: State, entry: Entry) -> OpenReview:
    result = entry.body["result"]
    progress = result["progress"] and Progress.model_validate(result["progress"])
    if progress and not shows_outcomes(state.spec):
        progress = without_outcomes(state.spec, progress)
    if entry.kind == "look" and _sized_by_the_effect(state, entry):
        progress = None
    return OpenReview(
        **stamp(state, entry),
        kind="safety" if entry.kind == "safety" else "overrun" if result["overrun"] else "look",
        look=result.get("look"),
        cutoff=result["cutoff"],
        progress=progress,
    )


def read_open(state: State) -> OpenStatus:
    blind = state.blind_part
    return OpenStatus(
        trial=blind.spec.trial.id,
        title=blind.spec.trial.title,
        spec_text=blind.spec_text,
        # A method's own table can turn a size back into a Z.
        design=summarise(blind.plan).model_copy(update={"tables": []}),
        lock=Stamp(**stamp(state, state.entries[0])),
        amendments=[Stamp(**stamp(state, entry)) for entry in state.of_kind("amendment")],
        reviews=[_review(state, entry) for entry in state.of_kind("look", "safety")],
        decisions=[
            OpenDecision(
                **stamp(state, entry),
                decision=entry.body["request"]["decision"],
                look=entry.body["result"]["look"],
            )
            for entry in state.of_kind("decision")
        ],
        receipt=state.receipt(state.entries[-1]),
    )
