"""Accrual stopping."""

import math

from monitor.rules.accrual_stopping import ranks_by_estimate
from monitor.rules.accrual_stopping.live_tree import (
    AccrualConstants,
    AccrualTerms,
    accrual_stopped,
    design_of,
)
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation
from monitor.wording.methods import common
from monitor.wording.table import Table


def describe(plan: Plan) -> list[str | Table]:
    rows = [
        [
            str(number),
            f"{look.bounds.accrual:.3f}" if math.isfinite(look.bounds.accrual) else "none",
            plan.scale.amount(last.information),
            f"{last.efficacy_bound:.3f}",
        ]
        for number, (look, last) in enumerate(
            zip(plan.looks, AccrualConstants.of(plan).last_looks, strict=False), 1
        )
    ]
    return [
        "Accrual-stopping design. A look can stop the trial for efficacy or futility, or stop "
        "accrual alone. Follow-up then goes on to one last look, with its own bound.",
        f"Accrual stops at look {len(rows)} at the latest. Before that, a trial that stops "
        f"accrual just at the bound has a "
        f"{design_of(plan).reversal:.1%} chance of then "
        "failing to reject, if the design effect is true.",
        "Each look moves the bounds still to be used so that the type I error is alpha at the "
        "actual information. A last look spends the alpha that was set aside for it, or less "
        "if it comes late.",
        Table("Stopping accrual", ["Look", "From Z", "Last look at", "Its bound"], rows),
    ]


def explain(situation: Situation) -> list[str]:
    ruling = situation.ruling
    if situation.history and accrual_stopped(situation.history[-1]):
        return ["Accrual was to stop at the look before, so this look is the last."]
    if ruling.recommendation != Recommendation.STOP_ACCRUAL:
        return []
    amount = situation.plan.scale.amount(ruling.next_information)
    sentences = [
        f"The next look is the last. At {amount}, its bound will be about "
        f"{AccrualTerms.of(ruling).last_look_bound:.2f}."
    ]
    if ruling.bounds.accrual <= ruling.bounds.futility:
        sentences.insert(0, "No trial keeps accrual open past this look, whatever its Z.")
    return sentences


def assumptions(situation: Situation) -> dict[str, str]:
    stated = common.branching_assumptions(situation)
    if not ranks_by_estimate(situation):
        return stated
    return stated | {
        "adjusted": "The last look came long after accrual was to stop, so outcomes are ordered by "
        "their estimate, with every success above every failure. Coverage is approximate."
    }
