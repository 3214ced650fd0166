"""Where a trial stands, read off its entries. There is no other state.

A step's entry (lock, amendment, look, safety, decision, release) has a body of `request`, what
was asked, and `result`, what followed from it. `verify` derives each result again.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from monitor.audit.chain import Entry
from monitor.audit.receipt import Receipt
from monitor.endpoints.statistic import Group, Statistic
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan, or_nan
from monitor.rules.base.rule import Rule
from monitor.rules.base.ruling import Bounds, Recommendation, Ruling, stops
from monitor.spec import Spec, parse_spec
from monitor.trial.results import LookResult, Signature


class State:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = tuple(entries)

    def of_kind(self, *kinds: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    def before(self, entry: Entry) -> "State":
        return State(self.entries[: entry.number - 1])

    @cached_property
    def spec_entry(self) -> Entry:
        return self.of_kind("lock", "amendment")[-1]

    @property
    def spec_text(self) -> str:
        return self.spec_entry.body["request"]["spec"]

    @cached_property
    def spec(self) -> Spec:
        return parse_spec(self.spec_text, "The locked spec")

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_json(self.spec, self.spec_entry.body["result"]["plan"])

    @property
    def rule(self) -> Rule:
        return rule_for(self.spec)

    def receipt(self, entry: Entry) -> str:
        return str(Receipt.of(self.spec.trial.id, entry))

    @cached_property
    def look_entries(self) -> list[Entry]:
        """The looks that the rule counts: all but overrun analyses."""
        return [entry for entry in self.of_kind("look") if not entry.body["result"]["overrun"]]

    @cached_property
    def looks(self) -> list[LookResult]:
        return [LookResult.model_validate(entry.body["result"]) for entry in self.look_entries]

    @cached_property
    def history(self) -> list[Ruling]:
        return [
            _ruling(self.before(entry).rule, look)
            for entry, look in zip(self.look_entries, self.looks, strict=True)
        ]

    @property
    def unblinded(self) -> bool:
        return self.blind_part is not self

    @cached_property
    def blind_part(self) -> "State":
        """The trial up to its first unblinding. Its spec and plan can say nothing of the effect."""
        seen = [e for e in self.of_kind("look", "safety") if not e.body["result"].get("blinded")]
        return self.before(seen[0]) if seen else self

    @property
    def last_decision(self) -> str | None:
        """The board's latest choice, if it has made one since the last look."""
        since = self.look_entries[-1].number if self.look_entries else 0
        later = [entry for entry in self.of_kind("decision") if entry.number > since]
        return later[-1].body["request"]["decision"] if later else None

    @property
    def stop_recommended(self) -> bool:
        return bool(self.history and stops(self.history[-1].recommendation))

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
        decisions = self.of_kind("decision")
        return all(entry.body["result"]["type_one_error_guaranteed"] for entry in decisions)

    @cached_property
    def signatures(self) -> dict[int, list[Signature]]:
        """By the number of the entry signed."""
        found: dict[int, list[Signature]] = {}
        for entry in self.of_kind("signature"):
            found.setdefault(entry.body["entry"], []).append(Signature.model_validate(entry.body))
        return found

    @property
    def released(self) -> bool:
        return bool(self.of_kind("release"))

    @property
    def last_step(self) -> int:
        """The last entry that changed the trial, as opposed to logging access to it."""
        return self.of_kind("lock", "amendment", "look", "safety", "decision")[-1].number


def _ruling(rule: Rule, look: LookResult) -> Ruling:
    seen = look.statistic
    statistic = Statistic(
        z=or_nan(seen["z"]),
        information=look.information,
        theta=or_nan(seen["theta"]),
        fisher=or_nan(seen["fisher"]),
        df=seen["df"],
        groups=tuple(Group(**group) for group in seen["groups"]),
    )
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
        terms=rule.read_terms(look.terms),
    )
