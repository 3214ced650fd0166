"""The two-stage tests of Proschan and Hunsberger and of Li et al."""

import math

import numpy as np
from scipy.special import ndtr

from monitor.endpoints.analysis import Untested
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation
from monitor.rules.base.stages import stage_of
from monitor.rules.conditional_error import ConditionalErrorTerms, design_of, error_function
from monitor.wording.table import Table

SIZES_BY_POWER = True


def describe(plan: Plan) -> list[str | Table]:
    design, function, amount = design_of(plan), error_function(plan), plan.scale.amount
    name = (
        f"Li et al.: the Z of both stages must reach {function.constant:.3f}"
        if design.variant == "li"
        else "Proschan and Hunsberger, with the circular conditional error function"
    )
    least = "at least " if design.variant == "li" else ""
    rows = [
        [f"{z:.3f}", f"{ndtr(-function.critical(z)):.4f}", amount(plan.scale.round_up(size))]
        for z in np.linspace(function.futility, function.efficacy, 7)[:-1]
        for size in [design.first_stage * function.growth(z)]
    ]
    return [
        f"Two-stage design of {name}.",
        f"The first look stops for futility at a Z of {function.futility:.3f} or less, and for "
        f"efficacy at {function.efficacy:.3f} or more. Otherwise the second stage is sized for "
        f"{least}{design.conditional_power:.0%} conditional power at the estimate.",
        Table("The second stage", ["First Z", "Conditional error", "Total size"], rows),
    ]


def explain(situation: Situation) -> list[str]:
    plan, ruling, amount = situation.plan, situation.ruling, situation.plan.scale.amount
    first = ConditionalErrorTerms.of(situation.looks[0])
    error = (
        f"The first stage leaves a conditional error of {first.conditional_error:.4f}, so "
        f"the second stage's own Z must reach {first.stage_bound:.3f}."
    )
    if round(float(first.conditional_error), 4) == 1:
        error = "The first stage leaves a conditional error of 1, so any second stage rejects."
    if isinstance(stage_of(plan, situation.history, situation.observation), Untested):
        return ["The second stage is empty, so it has no Z of its own and is not tested."]
    if situation.history:
        return [error, f"It is {ConditionalErrorTerms.of(ruling).stage_z:.3f}."]
    if ruling.recommendation != Recommendation.CONTINUE:
        return []
    wanted, estimate = first.wanted_information, plan.scale.effect(ruling.statistic.theta)
    at = f" of {estimate:.4g}" if math.isfinite(estimate) else ""
    cap = f"cap of {amount(plan.max_information)}"
    limit = f"The {cap} applies." if wanted > plan.max_information else f"That is within the {cap}."
    if ruling.next_information > plan.scale.round_up(min(wanted, plan.max_information)):
        limit += " That would leave too little for a second stage, so it is raised."
    return [
        error,
        f"At the estimate{at}, {_formula(plan)} asks for {amount(wanted)} in all. {limit}",
        f"The last look is at {amount(ruling.next_information)}.",
    ]


def _formula(plan: Plan) -> str:
    """Li's size leaves out what the first stage has already gained, so it exceeds its target."""
    design = design_of(plan)
    if design.variant == "li":
        return f"Li's formula, which errs above its target of {design.conditional_power:.0%},"
    return f"the formula for a target of {design.conditional_power:.0%}"


def assumptions(situation: Situation) -> dict[str, str]:
    return {
        "repeated": "The effects that this two-stage test, applied to each, does not reject. "
        "It is wide, since the test gives up on a weak first stage.",
        "conditional_power": "The chance that the second stage, at the size now recommended, "
        "is significant at the conditional error.",
        "adjusted": "Stagewise ordering, with second stages ordered by their Z less its bound. "
        "It holds whatever the second stage's size.",
    }
