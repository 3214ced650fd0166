"""Lan-DeMets monitoring."""

from monitor.rules.base.plan import Plan
from monitor.rules.spending import design_of
from monitor.wording.methods import common


def describe(plan: Plan) -> list[str]:
    design = design_of(plan.comparison)
    clock = {
        "information": "the fraction of the planned information",
        "calendar": f"the fraction of the days from {design.start} to {design.end}",
        "minimum": "the lesser of the planned and the actual information fraction",
    }[design.spending_time]
    return [
        "Group sequential design. Each look's bounds are recomputed at its actual information.",
        *common.describe_spending(design),
        f"Spending time is {clock}.",
    ]


assumptions = common.group_sequential_assumptions
