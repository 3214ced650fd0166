"""What a redesign takes over from the design before it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.arrays import plain
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import GroupSequential, informative, regions_of
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import History, Recommendation
from monitor.sequential.backward_images import mirrored
from monitor.sequential.inference import conditional_power
from monitor.sequential.walk import Region

# Below this, integration gives a conditional error no reliable digits.
_LEAST_ERROR = 1e-12


@dataclass(frozen=True)
class Redesign:
    """Where a design starts, and the null chances of efficacy and of harm that it may spend."""

    after_look: int
    z: float
    information: float
    conditional_error: float
    conditional_error_harm: float
    # The looks that the design before it had ahead, if they were fixed regions for Z.
    forgone: tuple[Region, ...] | None = None
    # Whether that design's futility bounds were binding.
    binding: bool = False

    def to_json(self) -> dict[str, Any]:
        return plain(self)

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Redesign":
        forgone = record["forgone"] and tuple(map(_region, record["forgone"]))
        return cls(**{**record, "forgone": forgone})


def _region(record: Mapping[str, Any]) -> Region:
    lower = -math.inf if record["lower"] is None else record["lower"]
    upper = math.inf if record["upper"] is None else record["upper"]
    return Region(record["information"], lower, upper)


def redesigns(plan: Plan) -> list[Redesign]:
    return [Redesign.from_json(record) for record in plan.constants.get("redesigns", [])]


def start_of(plan: Plan) -> Redesign:
    """The latest redesign or, if there was none, the start of the trial."""
    design = plan.comparison.design
    harm = design.side_alpha if design.sides == 2 else 0.0
    return [Redesign(0, 0.0, 0.0, design.side_alpha, harm), *redesigns(plan)][-1]


def redesign_after(plan: Plan, history: History) -> Redesign:
    """The chances, under the null hypothesis, that `plan` would still have rejected."""
    rule, last = rule_for(plan.comparison), history[-1]
    _require_open(rule, plan, history)
    situation = Situation(plan, history[:-1], Observation(statistic=last.statistic), last)
    z, information, forgone = float(last.statistic.z), float(last.information), None
    two_sided = plan.comparison.design.sides == 2
    try:
        efficacy, harm = _null_power(rule, situation), 0.0
        if isinstance(rule, GroupSequential):
            later = regions_of(rule.remaining(situation), rule.binds(plan))
            if two_sided:
                opposite = [mirrored(region) for region in later]
                harm = float(conditional_power(-float(last.z), information, opposite, 0.0))
            if last.z == z and not any(region.gap for region in later):
                forgone = tuple(later)
        elif two_sided:
            harm = _null_power(rule, replace(situation, ruling=replace(last, z=-last.z)))
    except Undefined as reason:
        raise Refusal(Notice("redesign_needs_conditional_error", reason=reason)) from None
    if max(efficacy, harm) < _LEAST_ERROR:
        raise Refusal(Notice("redesign_no_error_left"))
    return Redesign(len(history), z, information, efficacy, harm, forgone, rule.binds(plan))


def _null_power(rule: Rule, situation: Situation) -> float:
    return float(rule.conditional_power(situation, np.zeros(1))[0])


def _require_open(rule: Rule, plan: Plan, history: History) -> None:
    if history[-1].final:
        raise Refusal(Notice("redesign_after_final"))
    if informative(history)[-1] is not history[-1]:
        raise Refusal(Notice("redesign_after_no_gain"))
    if rule.binds(plan) and any(v.recommendation == Recommendation.FUTILITY for v in history):
        raise Refusal(Notice("redesign_after_futility"))
