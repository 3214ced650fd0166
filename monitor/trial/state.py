"""Where a trial stands, read off its entries. There is no other state."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

from monitor.audit.bodies import SignatureBody
from monitor.audit.receipt import Receipt
from monitor.data.subjects import Group
from monitor.endpoints.doubts import margin_doubts
from monitor.endpoints.statistic import Statistic
from monitor.errors import TrialFileError
from monitor.notice import Notice
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import or_nan
from monitor.rules.base.rule import Rule
from monitor.rules.base.ruling import Bounds, Recommendation, Ruling
from monitor.spec import Spec
from monitor.trial.record.bodies import DecisionBody, LookBody, ProtocolBody
from monitor.trial.record.entries import Recorded
from monitor.trial.results import LookResult, Progress, Signature

Body = TypeVar("Body", bound=Record)


class OpenState:
    """What follows from the entries' open parts."""

    def __init__(self, entries: Sequence[Recorded[Any]]) -> None:
        self.entries = tuple(entries)

    def of_kind(self, *kinds: str) -> list[Recorded[Any]]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def holding(self, body: type[Body]) -> list[Recorded[Body]]:
        return [entry for entry in self.entries if isinstance(entry.body, body)]

    def before(self, entry: Recorded[Any]) -> Self:
        return type(self)(self.entries[: entry.number - 1])

    def plus(self, entry: Recorded[Any]) -> Self:
        return type(self)([*self.entries, entry])

    @cached_property
    def blind_protocol(self) -> Recorded[ProtocolBody]:
        """The last before unblinding, whose spec and plan can say nothing of the effect."""
        return [entry for entry in self.holding(ProtocolBody) if not entry.closed][-1]

    def receipt(self, entry: Recorded[Any]) -> str:
        return str(Receipt.of(self.entries[0].body.spec.trial.id, entry.stored))

    @property
    def unblinded(self) -> bool:
        return any(entry.facts.unblinds for entry in self.entries)

    @cached_property
    def signatures(self) -> dict[int, list[Signature]]:
        """By the number of the entry signed."""
        found: dict[int, list[Signature]] = {}
        for entry in self.holding(SignatureBody):
            found.setdefault(entry.body.entry, []).append(Signature(**vars(entry.body)))
        return found

    @property
    def progress_on_view(self) -> dict[int, Progress | None]:
        """By the number of the look's or the safety review's entry."""
        return {
            number: progress
            for entry in self.entries
            for number, progress in entry.disclosure.progress.items()
        }

    @property
    def released(self) -> bool:
        return bool(self.of_kind("release"))

    @property
    def last_step(self) -> int:
        """The last entry that changed the trial, as opposed to logging access to it."""
        return self.of_kind("lock", "amendment", "look", "safety", "decision")[-1].number


class State(OpenState):
    """What follows from the whole record."""

    @property
    def opened(self) -> OpenState:
        return OpenState([entry.withheld() for entry in self.entries])

    @cached_property
    def protocol(self) -> Recorded[ProtocolBody]:
        """The lock or amendment in force."""
        return self.holding(ProtocolBody)[-1]

    @property
    def spec(self) -> Spec:
        return self.protocol.body.spec

    @cached_property
    def plan(self) -> Plan:
        return plan_of(self.protocol)

    @property
    def rule(self) -> Rule:
        return rule_for(self.spec)

    @cached_property
    def look_entries(self) -> list[Recorded[LookBody]]:
        """The looks that the rule counts: all but overrun analyses."""
        return [entry for entry in self.holding(LookBody) if not entry.facts.overrun]

    @property
    def looks(self) -> list[LookResult]:
        return [entry.body.result for entry in self.look_entries]

    @cached_property
    def history(self) -> list[Ruling]:
        return [_ruling(self.before(entry).rule, entry) for entry in self.look_entries]

    @property
    def open_size(self) -> float | None:
        """The total that a blinded look has set, if one has."""
        return self.rule.open_size(self.plan, self.history)

    @property
    def last_decision(self) -> str | None:
        """The board's latest choice, if it has made one since the last look."""
        since = self.look_entries[-1].number if self.look_entries else 0
        later = [entry for entry in self.of_kind("decision") if entry.number > since]
        return later[-1].facts.decision if later else None

    @property
    def stop_recommended(self) -> bool:
        return any(x.recommendation not in ("continue", "stop_accrual") for x in self.looks[-1:])

    @property
    def stage(self) -> Literal["open", "awaiting decision", "paused", "ended"]:
        if self.last_decision == "stop" or (self.looks and self.looks[-1].final):
            return "ended"
        if self.stop_recommended and self.last_decision != "continue":
            return "awaiting decision"
        return "paused" if self.last_decision == "pause" else "open"

    @property
    def guaranteed(self) -> bool:
        """Whether no binding futility stop has been overruled."""
        return all(x.body.result.type_one_error_guaranteed for x in self.holding(DecisionBody))

    @property
    def caveats(self) -> list[Notice]:
        """What every result must say from here on."""
        doubts = margin_doubts(self.spec)
        return doubts if self.guaranteed else [Notice("not_guaranteed"), *doubts]


@contextmanager
def _understanding(entry: Recorded[Any]) -> Iterator[None]:
    """A method's own values have no stored schema, so this is where they can be found wanting."""
    try:
        yield
    except (LookupError, TypeError, ValueError) as error:
        raise TrialFileError(Notice("entry_not_understood", entry=entry.number)) from error


def plan_of(entry: Recorded[ProtocolBody]) -> Plan:
    with _understanding(entry):
        plan = Plan.from_json(entry.body.spec, entry.body.result.plan)
    return replace(plan, warnings=tuple(entry.body.result.said))


def _ruling(rule: Rule, entry: Recorded[LookBody]) -> Ruling:
    look = entry.body.result
    seen = look.statistic
    statistic = Statistic(
        z=or_nan(seen["z"]),
        information=look.information,
        theta=or_nan(seen["theta"]),
        fisher=or_nan(seen["fisher"]),
        df=seen["df"],
        groups=tuple(Group(**group) for group in seen["groups"]),
    )
    with _understanding(entry):
        terms = rule.read_terms(look.terms)
    return Ruling(
        statistic=statistic,
        z=or_nan(look.z),
        bounds=Bounds.from_json(vars(look)),
        recommendation=Recommendation[look.recommendation.upper()],
        final=look.final,
        next_information=or_nan(seen["next_information"]),
        spending_time=or_nan(look.spending_time),
        alpha_spent=or_nan(look.alpha_spent),
        beta_spent=or_nan(look.beta_spent),
        terms=terms,
    )
