"""What a redesign takes over from the design before it."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import GroupSequential, regions_of
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import Constants
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import History, Recommendation, ever
from monitor.sequential.power import BrownianFuture
from monitor.sequential.walk import Region, increments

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


class RedesignConstants(Constants):
    redesigns: tuple[Redesign, ...] | None = None


def redesigns(plan: Plan) -> list[Redesign]:
    """The plan may be another method's, which has had none."""
    return list(getattr(plan.constants, "redesigns", None) or ())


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
        summed = rule.summed_harm(situation) if isinstance(rule, GroupSequential) else None
        if summed is not None:
            harm = summed
        elif isinstance(rule, GroupSequential):
            later = regions_of(rule.remaining(situation), rule.binds(plan))
            if two_sided:
                opposite = increments(-float(last.z), information, [*map(Region.mirrored, later)])
                harm = float(BrownianFuture(opposite).conditional_power(0.0))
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
    if has_stalled(history[:-1], history[-1].information):
        raise Refusal(Notice("redesign_after_no_gain"))
    if rule.binds(plan) and ever(history, Recommendation.FUTILITY):
        raise Refusal(Notice("redesign_after_futility"))
