"""What the sponsor may see. It is read from the entries' open parts alone."""

from datetime import date
from typing import Literal

from pydantic import Field

from monitor.record import Record
from monitor.trial.record.bodies import Reestimation
from monitor.trial.results import Choice, LockedSpec, Progress, Stamp
from monitor.trial.state import OpenState
from monitor.trial.views import design_of, stamp
from monitor.wording.design import DesignSummary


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
    spec: LockedSpec = Field(exclude=True, repr=False)
    design: DesignSummary
    lock: Stamp
    amendments: list[Stamp]
    reviews: list[OpenReview]
    decisions: list[OpenDecision]
    reestimation: Reestimation | None
    receipt: str


def read_open(state: OpenState) -> OpenStatus:
    blind, progress = state.blind_protocol, state.progress_on_view
    sizes = [entry.disclosure.reestimation for entry in state.entries]
    return OpenStatus(
        trial=blind.body.spec.trial.id,
        title=blind.body.spec.trial.title,
        spec_text=blind.body.request.spec,
        spec=blind.body.spec,
        # A method's own table can turn a size back into a Z.
        design=design_of(blind, "page").model_copy(update={"tables": []}),
        lock=stamp(state, state.entries[0]),
        amendments=[stamp(state, entry) for entry in state.of_kind("amendment")],
        reviews=[
            OpenReview(
                **vars(stamp(state, entry)),
                kind="overrun" if entry.facts.overrun else entry.kind,
                look=entry.facts.look,
                cutoff=entry.facts.cutoff,
                progress=progress.get(entry.number),
            )
            for entry in state.of_kind("look", "safety")
        ],
        decisions=[
            OpenDecision(
                **vars(stamp(state, entry)), decision=entry.facts.decision, look=entry.facts.look
            )
            for entry in state.of_kind("decision")
        ],
        reestimation=next(filter(None, reversed(sizes)), None),
        receipt=state.receipt(state.entries[-1]),
    )
