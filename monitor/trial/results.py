"""What the workflow records and returns. Effects are in natural units."""

from datetime import date
from typing import Any, Literal, TypeAlias

from monitor.record import Record
from monitor.rules.base.look_bounds import LookBounds
from monitor.summaries.arms import ArmsDescription, PooledDescription
from monitor.summaries.forecast import Forecast
from monitor.summaries.safety import SafetyDescription
from monitor.wording.design import DesignSummary, Hypothesis

Choice: TypeAlias = Literal["continue", "modify", "pause", "stop"]
Meaning: TypeAlias = Literal["author", "review", "approval"]
Advice: TypeAlias = Literal[
    "continue", "stop_accrual", "efficacy", "futility", "harm", "not_significant"
]
# A limit is None where the interval is unbounded.
Interval: TypeAlias = list[float | None]


class Signature(Record):
    name: str
    full_name: str
    role: str
    meaning: Meaning
    time: str


class Stamp(Record):
    """Where and when something entered the trail. It does not follow from the spec and the data."""

    entry: int
    time: str
    actor: str
    receipt: str
    signatures: list[Signature]


class Progress(Record):
    """Built from a table that has no arm column."""

    cutoff: date | None
    subjects: int
    events: int | None
    information: float | None
    information_fraction: float | None
    # From the rows read to the subjects analysed.
    flow: list[tuple[str, int]]
    pooled: PooledDescription
    forecast: Forecast | None
    warnings: list[str]


class ByEffect(Record):
    design: float | None
    observed: float | None
    null: float | None


class PowerCurve(Record):
    effect: list[float | None]
    power: list[float | None]


class SizeCurve(Record):
    """The next size that each Z would have set at this look. None where the trial would stop."""

    z: list[float]
    next_information: list[float | None]


class Adjusted(Record):
    p_value: float | None
    estimate: float | None
    ci: Interval


class LookResult(LookBounds):
    """All that follows from the spec and the data. `verify` recomputes every field."""

    look: int
    final: bool
    # The rule saw pooled data only.
    blinded: bool
    # Data that came after the trial stopped at this look. It changes no recommendation.
    overrun: bool
    cutoff: date | None
    hypothesis: Hypothesis
    subjects: int | None
    events: int | None
    z: float | None
    recommendation: Advice
    next_information: float | None
    # These three ignore the design. Every interval has the level `confidence`.
    estimate: float | None
    ci: Interval | None
    p_value: float | None
    confidence: float
    repeated_ci: Interval | None
    repeated_p: float | None
    conditional_power: ByEffect
    conditional_power_effects: ByEffect
    conditional_power_curve: PowerCurve | None
    predictive_power: float | None
    adjusted: Adjusted | None
    remaining: list[LookBounds]
    size_rule: SizeCurve | None
    forecast: Forecast | None
    type_one_error_guaranteed: bool
    # The endpoint's own statistic, and the method's own numbers.
    statistic: dict[str, Any]
    terms: dict[str, float | None]
    arms: ArmsDescription | None
    safety: SafetyDescription | None
    progress: Progress | None
    changes: dict[str, int] | None
    fingerprint: str
    explanation: list[str]
    warnings: list[str]
    assumptions: dict[str, str]
    # Why each value that is None does not exist.
    undefined: dict[str, str]


class Look(Stamp, LookResult):
    reason: str | None
    headline: str
    why: str
    next_step: str


class SafetyResult(Record):
    cutoff: date | None
    safety: SafetyDescription
    # Without outcomes.
    progress: Progress
    warnings: list[str]


class SafetyReview(Stamp, SafetyResult):
    """Adverse events by arm. It spends no alpha and shows no efficacy."""


class Decision(Stamp):
    """The board's choice, kept apart from the recommendation that it followed."""

    decision: Choice
    reason: str
    look: int | None
    recommendation: Advice | None
    overrules: bool
    type_one_error_guaranteed: bool
    warnings: list[str]


class Amendment(Stamp):
    reason: str
    changed: list[str]
    diff: str
    after_unblinding: bool


class Status(Record):
    """The closed session: everything recorded so far."""

    trial: str
    title: str | None
    stage: Literal["open", "awaiting decision", "paused", "ended"]
    next_step: str
    released: bool
    type_one_error_guaranteed: bool
    warnings: list[str]
    spec_text: str
    design: DesignSummary
    lock: Stamp
    amendments: list[Amendment]
    looks: list[Look]
    safety_reviews: list[SafetyReview]
    decisions: list[Decision]
    # Of the last entry of any kind.
    receipt: str


class LogEntry(Stamp):
    kind: str
    summary: str
    hash: str
    closed: bool
    # None when the reader may not see it.
    body: dict[str, Any] | None


class Verification(Record):
    # `altered`: the record is not as written. `differs`: it is intact, but was written by another
    # build of the software, and this one computes a result differently.
    verdict: Literal["verified", "altered", "differs"]
    ok: bool
    entries: int
    looks_recomputed: int
    first_wrong_entry: int | None
    problem: str | None
    # The recorded and recomputed values. It is closed information.
    detail: str | None
    # Entries after the receipt's. None without a receipt.
    uncovered_entries: int | None
    notes: list[str]
