"""What the workflow records and returns. Effects are in natural units."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import Field
from typing_extensions import TypedDict

from monitor.arrays import plain
from monitor.audit.bodies import Meaning as Meaning
from monitor.notice import Notice
from monitor.record import Record
from monitor.rules.base.look_bounds import LookBounds
from monitor.summaries.arms import ArmsDescription, PooledDescription
from monitor.summaries.conduct import ArmConduct
from monitor.summaries.forecast import Forecast
from monitor.summaries.safety import SafetyDescription
from monitor.wording.design import DesignSummary, Hypothesis

Choice: TypeAlias = Literal["continue", "modify", "pause", "stop"]
RecommendationWord: TypeAlias = Literal[
    "continue", "stop_accrual", "efficacy", "futility", "harm", "not_significant"
]
# `altered`: the record is not as written. The other two find it intact, and that this release
# computes a result differently, or fails to compute it.
Failure: TypeAlias = Literal["altered", "differs", "not_recomputed"]
# A limit is None where the interval is unbounded.
Interval: TypeAlias = Annotated[list[float | None], Field(min_length=2, max_length=2)]

if TYPE_CHECKING:
    from monitor.spec import Spec

    LockedSpec: TypeAlias = Spec
else:  # pydantic would check it again, with today's checks
    LockedSpec = Any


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
    # That was read, if the data file is a workbook.
    sheet: str | None = None
    pooled: PooledDescription
    forecast: Forecast | None
    warnings: list[str]
    # The total that a blinded look has set, within the limits now in force.
    reestimated_size: float | None = None


class CheckedFile(Record):
    use: str
    name: str
    sheet: str | None
    flow: list[tuple[str, int]]


class Check(Progress):
    """Pooled progress, with each file that was read for it. The data file is the first."""

    files: list[CheckedFile]
    # A transfer's other data files.
    unread: list[str]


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


class AdjustedOverrun(Adjusted):
    """With the data since the board went on past a bound, as if that look had waited for them."""

    # The look that crossed, whose inference `adjusted` keeps.
    after_look: int
    added_information: float


class RecordedNotice(Record):
    code: str
    values: dict[str, Any]

    @classmethod
    def of(cls, notice: Notice) -> "RecordedNotice":
        return cls(code=notice.code, values=plain(dict(notice.values)))


class Remarks(Record):
    """`warnings` is stored as the `notices` were first worded. A view words them anew."""

    notices: list[RecordedNotice]
    warnings: list[str]

    @property
    def said(self) -> list[Notice]:
        """A notice that this release cannot word is given as it was first shown."""
        notices = (Notice(notice.code, **notice.values) for notice in self.notices)
        return [
            notice if notice.can_be_worded() else Notice("recorded", text=text)
            for notice, text in zip(notices, self.warnings, strict=True)
        ]


class RecordedGroup(TypedDict):
    n: int | float
    mean: int | float
    squares: int | float


class RecordedStatistic(TypedDict):
    """The endpoint's own statistic, and the size that would follow even a stop."""

    z: int | float | None
    theta: int | float | None
    fisher: int | float | None
    df: int | float | None
    groups: list[RecordedGroup]
    next_information: int | float | None


class LookDecision(Record):
    """What decides a look, with its bounds, and what later looks read. Releases recompute it."""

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
    recommendation: RecommendationWord
    next_information: float | None
    type_one_error_guaranteed: bool
    statistic: RecordedStatistic
    # The method's own numbers.
    terms: dict[str, float | None]
    fingerprint: str


class LookInference(Record):
    """Recomputed by every release, within a wider tolerance."""

    # These three ignore the design. Every interval has the level `confidence`.
    estimate: float | None
    ci: Interval | None
    p_value: float | None
    confidence: float
    repeated_ci: Interval | None
    repeated_p: float | None
    conditional_power: ByEffect
    conditional_power_effects: ByEffect
    predictive_power: float | None
    adjusted: Adjusted | None
    adjusted_overrun: AdjustedOverrun | None = None
    remaining: list[LookBounds]


class LookCounts(Record):
    """The data by arm and against the last look. Recomputed, but for the curves and labels."""

    arms: ArmsDescription | None
    safety: SafetyDescription | None
    # By the arm's name. None if the look had the data file alone, or was blinded.
    conduct: dict[str, ArmConduct] | None = None
    changes: dict[str, int] | None


class LookExhibits(Record):
    """Kept by the entry's hash, and shown as recorded."""

    conditional_power_curve: PowerCurve | None
    size_rule: SizeCurve | None
    forecast: Forecast | None
    progress: Progress | None
    explanation: list[str]
    assumptions: dict[str, str]
    # Why each value that is None does not exist.
    undefined: dict[str, str]


class LookResult(Remarks, LookExhibits, LookCounts, LookInference, LookDecision, LookBounds):
    """All that follows from the spec and the data."""


class Correction(Record):
    """A recorded value, and what a corrected calculation gives in its place."""

    field: str
    recorded: Any
    corrected: Any


class ErratumFound(Record):
    """An erratum that touches an entry. Its values are closed information."""

    number: int
    fault: str
    releases: str
    entry: int
    values: list[Correction]
    changes_recommendation: bool

    @property
    def notice(self) -> Notice:
        if self.changes_recommendation:
            return Notice("erratum_decides", number=self.number, entry=self.entry, fault=self.fault)
        return Notice("erratum_applies", number=self.number, entry=self.entry, fault=self.fault)


class Look(Stamp, LookResult):
    reason: str | None
    # Those that touched earlier entries when this look was taken.
    errata: list[ErratumFound]
    headline: str
    why: str
    next_step: str


class SafetyCounts(Record):
    cutoff: date | None
    safety: SafetyDescription
    conduct: dict[str, ArmConduct] | None = None


class SafetyExhibits(Record):
    # Without outcomes.
    progress: Progress


class SafetyResult(Remarks, SafetyExhibits, SafetyCounts):
    pass


class SafetyReview(Stamp, SafetyResult):
    """Adverse events by arm. It spends no alpha and shows no efficacy."""


class DecisionResult(Record):
    look: int | None
    recommendation: RecommendationWord | None
    overrules: bool
    type_one_error_guaranteed: bool


class Decision(Stamp, DecisionResult):
    """The board's choice, kept apart from the recommendation that it followed."""

    decision: Choice
    reason: str
    warnings: list[str]


class Amended(Record):
    changed: list[str]
    diff: str
    after_unblinding: bool


class Amendment(Stamp, Amended):
    reason: str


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
    spec: LockedSpec = Field(exclude=True, repr=False)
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


class Problem(Record):
    verdict: Failure
    entry: int | None
    problem: str
    # The recorded and recomputed values. It is closed information.
    detail: str | None = None


class Verification(Record):
    verdict: Literal["verified"] | Failure
    ok: bool
    headline: str
    entries: int
    looks_recomputed: int
    # Of the first of `problems`, which lists the gravest first.
    first_wrong_entry: int | None
    problem: str | None
    detail: str | None
    problems: list[Problem]
    errata: list[ErratumFound]
    # Entries after the latest receipt's. None without a receipt.
    uncovered_entries: int | None
    notes: list[str]
