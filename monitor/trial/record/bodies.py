"""The stored schema of each kind of entry, at the present version.

A step's body has `request`, what was asked, and `result`, what followed from it.
"""

from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from monitor.audit.bodies import (
    AccountBody,
    ArchivedFile,
    RefusalBody,
    SignatureBody,
    SignInBody,
    ViewBody,
)
from monitor.record import Record
from monitor.spec import Spec
from monitor.spec.board import Role
from monitor.summaries.forecast import Forecast
from monitor.trial.record.locked_spec import restore
from monitor.trial.results import (
    Amended,
    Choice,
    DecisionResult,
    ErratumFound,
    LookResult,
    Progress,
    Remarks,
    SafetyResult,
)
from monitor.wording.design import DesignSummary

# "safety_subjects" is a transfer's ADSL where the spec has no [subjects]. No endpoint reads it.
Purpose: TypeAlias = Literal[
    "data", "arms", "subjects", "safety_subjects", "adverse_events", "labs"
]
Size: TypeAlias = Annotated[float, Field(gt=0)]


class Request(Record):
    """What no step lacks. Each has more."""

    cutoff: date | None = None
    reason: str | None = None


class SpecRequest(Request):
    spec: str


class LookRequest(Request):
    final: bool
    overrun: bool
    # What was computed elsewhere.
    statistic: dict[Literal["z", "information", "estimate", "se"], float]


class DecisionRequest(Request):
    decision: Choice
    reason: str


class StepBody(Record):
    software: dict[str, str]
    # How many errata the release that wrote it had corrected.
    errata_known: int = Field(ge=0)
    request: Request
    files: dict[Purpose, ArchivedFile]
    # How each file was read.
    reading: dict[Purpose, dict[str, Any]]
    seed: int | None


class PlannedLookRecord(Record):
    information: Size
    efficacy_bound: float | None
    futility_bound: float | None
    harm_bound: float | None
    wedge_bound: float | None
    accrual_bound: float | None
    spending_time: float | None
    alpha_spent: float | None
    beta_spent: float | None


class PlanRecord(Record):
    """What `Plan.to_json` gives. A method's own values are in `constants`."""

    max_information: Size
    looks: list[PlannedLookRecord] = Field(min_length=1)
    drift: float | None
    power: float | None
    inflation_factor: float | None
    expected_information: dict[str, float | None]
    constants: dict[str, Any]
    warnings: list[str]


class Protocol(Record):
    # With its defaults filled in. Format 1 did not record it.
    spec: dict[str, Any] | None
    plan: dict[str, Any]


class Described(Record):
    # The plan in natural units and in words. Format 1 did not record it.
    design: DesignSummary | None


class ProtocolResult(Remarks, Described, Protocol):
    pass


class ProtocolBody(StepBody):
    """A lock, or an amendment."""

    request: SpecRequest
    result: ProtocolResult

    @cached_property
    def spec(self) -> Spec:
        return restore(self.request.spec, self.result.spec)


class AmendmentResult(Amended, ProtocolResult):
    pass


class AmendmentBody(ProtocolBody):
    result: AmendmentResult


class LookBody(StepBody):
    request: LookRequest
    result: LookResult
    errata: list[ErratumFound]


class SafetyBody(StepBody):
    result: SafetyResult


class DecisionBody(StepBody):
    request: DecisionRequest
    result: DecisionResult


class ReleaseBody(StepBody):
    result: dict[str, Any]


BODIES: dict[str, type[Record]] = {
    "lock": ProtocolBody,
    "amendment": AmendmentBody,
    "look": LookBody,
    "safety": SafetyBody,
    "decision": DecisionBody,
    "release": ReleaseBody,
    "refusal": RefusalBody,
    "account": AccountBody,
    "sign_in": SignInBody,
    "sign_in_failure": SignInBody,
    "signature": SignatureBody,
    "view": ViewBody,
    "export": ViewBody,
}


class Facts(Record):
    """What the open session may know of an entry. The rest is in its closed part."""

    look: int | None = None
    overrun: bool = False
    # Whether it showed anything by arm.
    unblinds: bool = False
    cutoff: date | None = None
    decision: Choice | None = None
    after_unblinding: bool = False
    # The signatures that a spec requires.
    sign_lock: list[Role] = Field([])
    sign_decisions: list[Role] = Field([])
    # The kind of step that was refused.
    refused: str | None = None


class Reestimation(Record):
    """The total that a blinded look has set, and when it will be reached."""

    size: Size
    forecast: Forecast | None


class Disclosure(Record):
    facts: Facts = Facts.model_construct()
    # The pooled progress that this entry puts on view, or withdraws, by the number of its review.
    progress: dict[int, Progress | None] = Field({})
    # Given by a blinded look, and by an amendment that moves its size.
    reestimation: Reestimation | None = None

    def to_json(self) -> dict[str, Any]:
        """With only the facts that apply to its kind of entry."""
        facts = self.facts.model_dump(mode="json", exclude_defaults=True)
        absent = set() if self.reestimation else {"reestimation"}
        return self.model_dump(mode="json", exclude=absent) | {"facts": facts}
