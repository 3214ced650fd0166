"""Simon's two-stage design."""

from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.simon import (
    SimonConstants,
    design_at,
    planned_design,
    response_rate,
    responses_of,
)


def describe(plan: Plan) -> list[str]:
    design = planned_design(plan)
    response = "with" if plan.comparison.endpoint.better == "higher" else "without"
    return [
        f"Simon's two-stage design. A response is a subject {response} the event.",
        f"Stop for futility with {design.r1} or fewer responses among the first {design.n1} "
        f"subjects. Otherwise go on to {design.n}, and reject with {design.r + 1} or more.",
        f"Under the null hypothesis the exact type I error is "
        f"{SimonConstants.of(plan).type_one_error:.4f}, and the chance of stopping early is "
        f"{1 - design.goes_on(response_rate(plan.comparison, 0)):.1%}.",
    ]


def explain(situation: Situation) -> list[str]:
    design, statistic = design_at(situation), situation.statistic
    needs = f"Going on takes {design.r1 + 1} or more."
    if situation.ruling.final:
        needs = f"Success takes {design.r + 1} or more."
    elif design.r1 < 0:
        needs = "At this size no count stops the trial."
    responses = responses_of(situation.plan.comparison, statistic)
    return [f"{responses:.0f} of {statistic.information:g} subjects responded. {needs}"]


def assumptions(situation: Situation) -> dict[str, str]:
    return {
        "conditional_power": "The exact chance of enough responses by the last look.",
        "adjusted": "Exact binomial tails in the stagewise order, so the interval is "
        "conservative. The estimate is the rate at which the mid-p value is a half.",
    }
