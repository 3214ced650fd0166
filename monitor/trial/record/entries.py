"""An entry as it is understood: its body typed, and what it discloses to the open session."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from monitor.audit.bodies import AccountBody, ArchivedFile, RefusalBody
from monitor.audit.chain import Entry
from monitor.record import Record
from monitor.trial.record.bodies import (
    AmendmentBody,
    DecisionBody,
    Disclosure,
    Facts,
    LookBody,
    ProtocolBody,
    SafetyBody,
    StepBody,
)

Body_co = TypeVar("Body_co", bound=Record | None, covariant=True)

# A kind that is not listed is closed.
_OPEN_KINDS = {
    *("lock", "release", "account", "signature"),
    *("sign_in", "sign_in_failure", "view", "export"),
}


@dataclass(frozen=True)
class Recorded(Generic[Body_co]):
    stored: Entry
    # The schema version at which it was written.
    version: int
    # None once a closed body has been withheld.
    body: Body_co
    # The body as JSON, upgraded. It lacks the optional fields that its release did not know.
    fields: dict[str, Any]
    disclosure: Disclosure

    @property
    def number(self) -> int:
        return self.stored.number

    @property
    def kind(self) -> str:
        return self.stored.kind

    @property
    def facts(self) -> Facts:
        return self.disclosure.facts

    @property
    def closed(self) -> bool:
        return is_closed(self.kind, self.facts)

    @property
    def files(self) -> dict[Any, ArchivedFile]:
        return self.body.files if isinstance(self.body, StepBody | AccountBody) else {}

    def withheld(self) -> "Recorded[Any]":
        """With nothing that is closed. A closed body of format 1 is its entry's only part."""
        if not self.closed:
            return self
        text = self.stored.body_text if self.version > 1 else ""
        stored = replace(self.stored, salt=text and self.stored.salt, body_text=text)
        return Recorded(replace(stored, closed_text=None), self.version, None, {}, self.disclosure)


def is_closed(kind: str, facts: Facts) -> bool:
    """An amendment made after unblinding is closed: its new size can give the effect away."""
    return facts.after_unblinding if kind == "amendment" else kind not in _OPEN_KINDS


def facts_of(body: Record) -> Facts | None:
    """All that may leave a closed body, by name. None for an entry that only logs access."""
    match body:
        case LookBody(result=look):
            return Facts(
                look=look.look, overrun=look.overrun, unblinds=not look.blinded, cutoff=look.cutoff
            )
        case SafetyBody():
            return Facts(unblinds=True, cutoff=body.result.cutoff)
        case DecisionBody():
            return Facts(look=body.result.look, decision=body.request.decision)
        case ProtocolBody():
            return Facts(
                after_unblinding=isinstance(body, AmendmentBody) and body.result.after_unblinding,
                sign_lock=body.spec.board.sign_lock,
                sign_decisions=list(body.spec.board.sign_decisions),
            )
        case RefusalBody():
            return Facts(refused=body.step)
    return Facts() if isinstance(body, StepBody) else None
