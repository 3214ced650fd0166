"""Mueller and Schaefer's redesign."""

from monitor.rules.base.growth import has_stalled
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.mueller_schaefer.ordering import counts_futility
from monitor.rules.mueller_schaefer.redesign import redesigns, start_of
from monitor.rules.mueller_schaefer.rule import design_of
from monitor.wording.methods import common


def describe(plan: Plan) -> list[str]:
    start = start_of(plan)
    if not start.after_look:
        return [
            "Group sequential design. An amendment after a look redesigns the rest of it at "
            "its conditional error (Mueller and Schaefer).",
            *common.describe_spending(design_of(plan)),
        ]
    harm = f", and of harm {start.conditional_error_harm:.4g}" * (plan.comparison.design.sides == 2)
    return [
        f"Redesigned after look {start.after_look} (Mueller and Schaefer). Under the null "
        f"hypothesis the old design's chance of efficacy was then "
        f"{start.conditional_error:.4g}{harm}. The data after "
        f"{plan.scale.amount(start.information)} spend that in place of alpha.",
        *common.describe_spending(design_of(plan)),
    ]


def explain(situation: Situation) -> list[str]:
    start, ruling = start_of(situation.plan), situation.ruling
    if not start.after_look or has_stalled(situation.history, ruling.information):
        return []
    return [
        f"The data since look {start.after_look} are tested at that look's conditional error, "
        f"{start.conditional_error:.4g}, and are {ruling.spending_time:.0%} of the way to "
        "spending it. The bounds are shown for the Z of all the data."
    ]


def assumptions(situation: Situation) -> dict[str, str]:
    stated = common.group_sequential_assumptions(situation)
    if redesigns(situation.plan):
        stated["adjusted"] = (
            "Stagewise ordering of the first design, at the outcome that is as extreme, given "
            "the data at the redesign, as the one seen. It holds whatever the redesign was."
        )
        if counts_futility(situation):
            stated["adjusted"] += f" {common.FUTILITY_IN_PART}"
    return stated
