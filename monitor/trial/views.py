"""The closed session. Nothing is computed here: these are the recorded values, with words added."""

from dataclasses import dataclass
from typing import Any

from monitor.notice import FrontEnd, Notice
from monitor.trial.access.signatures import signatures_due
from monitor.trial.record.bodies import (
    AmendmentBody,
    DecisionBody,
    LookBody,
    ProtocolBody,
    SafetyBody,
)
from monitor.trial.record.entries import Recorded
from monitor.trial.results import Amendment, Decision, Look, SafetyReview, Stamp, Status
from monitor.trial.standing import after_look, headline, next_step, why
from monitor.trial.state import OpenState, State, plan_of
from monitor.wording.design import DesignSummary, hypothesis, summarise


def stamp(state: OpenState, entry: Recorded[Any]) -> Stamp:
    return Stamp(
        entry=entry.number,
        time=entry.stored.time,
        actor=entry.stored.actor,
        receipt=state.receipt(entry),
        signatures=state.signatures.get(entry.number, []),
    )


def design_of(entry: Recorded[ProtocolBody], front_end: FrontEnd) -> DesignSummary:
    """Format 1 did not record it, so there it is worded anew from the recorded plan."""
    result = entry.body.result
    design = result.design or summarise(plan_of(entry))
    warnings = [said.words(front_end) for said in result.said]
    return design.model_copy(update={"warnings": warnings})


@dataclass(frozen=True)
class ClosedView:
    state: State
    front_end: FrontEnd

    def _words(self, notices: list[Notice]) -> list[str]:
        return [notice.words(self.front_end) for notice in notices]

    def look(self, entry: Recorded[LookBody]) -> Look:
        result, errata = entry.body.result, entry.body.errata
        if result.hypothesis.aim is None:
            tested = hypothesis(self.state.before(entry).plan)
            told = {"aim": tested.aim, "statement": tested.statement}
            aimed = result.hypothesis.model_copy(update=told)
            result = result.model_copy(update={"hypothesis": aimed})
        warnings = self._words([*result.said, *(erratum.notice for erratum in errata)])
        earlier = self.state.before(entry).looks
        return Look(
            **vars(result) | {"warnings": warnings},
            **vars(stamp(self.state, entry)),
            reason=entry.body.request.reason,
            errata=errata,
            headline=" ".join(map(str, headline(result, earlier))),
            why=str(why(result, earlier)),
            next_step=str(after_look(result)),
        )

    def safety_review(self, entry: Recorded[SafetyBody]) -> SafetyReview:
        result = entry.body.result
        return SafetyReview(
            **vars(result) | {"warnings": self._words(result.said)},
            **vars(stamp(self.state, entry)),
        )

    def decision(self, entry: Recorded[DecisionBody]) -> Decision:
        request, result = entry.body.request, entry.body.result
        return Decision(
            **vars(result),
            **vars(stamp(self.state, entry)),
            decision=request.decision,
            reason=request.reason,
            warnings=self._words(self.state.before(entry).plus(entry).caveats),
        )

    def amendment(self, entry: Recorded[AmendmentBody]) -> Amendment:
        result = entry.body.result
        return Amendment(
            **vars(stamp(self.state, entry)),
            reason=entry.body.request.reason or "",
            changed=result.changed,
            diff=result.diff,
            after_unblinding=result.after_unblinding,
        )

    def status(self) -> Status:
        state = self.state
        return Status(
            trial=state.spec.trial.id,
            title=state.spec.trial.title,
            stage=state.stage,
            next_step=" ".join(map(str, next_step(state))),
            released=state.released,
            type_one_error_guaranteed=state.guaranteed,
            warnings=self._words([*state.caveats, *signatures_due(state)]),
            spec_text=state.protocol.body.request.spec,
            spec=state.spec,
            design=design_of(state.protocol, self.front_end),
            lock=stamp(state, state.entries[0]),
            amendments=list(map(self.amendment, state.holding(AmendmentBody))),
            looks=list(map(self.look, state.holding(LookBody))),
            safety_reviews=list(map(self.safety_review, state.holding(SafetyBody))),
            decisions=list(map(self.decision, state.holding(DecisionBody))),
            receipt=state.receipt(state.entries[-1]),
        )

    def status_as_of(self, number: int) -> Status:
        """As it was when that entry was recorded, with the signatures made since."""
        entries = self.state.entries
        since = (entry for entry in entries[number:] if entry.kind == "signature")
        then = ClosedView(State([*entries[:number], *since]), self.front_end).status()
        return then.model_copy(update={"receipt": self.state.receipt(entries[number - 1])})
