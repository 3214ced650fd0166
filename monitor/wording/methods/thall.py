"""The two-stage design of Thall et al."""

from monitor.rules.base.plan import Plan
from monitor.wording.methods import common


def describe(plan: Plan) -> list[str]:
    (first, last), amount = plan.looks, plan.scale.amount
    return [
        "Two-stage design of Thall et al., which stops early only for futility.",
        f"Stop at {amount(first.information)} if Z is {first.bounds.futility:.3f} or less. "
        f"Otherwise reject at {amount(last.information)} if Z is {last.bounds.efficacy:.3f} "
        "or more.",
    ]


assumptions = common.group_sequential_assumptions
