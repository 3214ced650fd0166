"""How far the likelihood-ratio test is ahead of an adaptive design (Tsiatis and Mehta, Fig. 1)."""

import math
from typing import Literal

from monitor.arrays import Floats
from monitor.planning.likelihood_ratio import Spending
from monitor.planning.outcomes import Outcomes
from monitor.planning.truth import Truth
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan


class Decided(Record):
    """The chances of having rejected, and of having accepted, by each of the test's looks."""

    rejected: list[float]
    accepted: list[float]


class Lead(Record):
    """The test's lead in the chance of having made the right decision by a look.

    That is to reject under a benefit, and otherwise to accept. `least` and `most` are over the
    looks. `se` is the largest Monte Carlo error of a lead, leaving aside that of the spending.
    """

    effect: float
    right: Literal["reject", "accept"]
    adaptive: Decided
    test: Decided
    least: float
    most: float
    se: float


class Dominance(Record):
    """`adaptive` and `test` name two designs. `spec` is the text of the test's spec."""

    adaptive: str
    test: str
    sizes: list[float]
    alpha_spent: list[float]
    theta_spent: list[float]
    null_trials: int | None
    effects: list[Lead]
    notes: list[str]
    spec: str


def lead(effect: float, theta: float, sizes: Floats, adaptive: Outcomes, test: Outcomes) -> Lead:
    theirs, ours = adaptive.ended_by(sizes), test.ended_by(sizes)
    right = 0 if theta > 0 else 1
    leads = ours[right] - theirs[right]
    errors = map(math.hypot, map(adaptive.error, theirs[right]), map(test.error, ours[right]))
    return Lead(
        effect=effect,
        right=("reject", "accept")[right],
        adaptive=Decided(rejected=theirs[0].tolist(), accepted=theirs[1].tolist()),
        test=Decided(rejected=ours[0].tolist(), accepted=ours[1].tolist()),
        least=leads.min(),
        most=leads.max(),
        se=max(errors),
    )


def notes(plan: Plan, truth: Truth, spending: Spending, trials: int | None) -> list[str]:
    """How the test was built, and where it differs from the adaptive design in kind."""
    design, count = plan.comparison.design, len(spending.sizes)
    found = [
        f"The test has a look at each of the {count} sizes at which the adaptive design ends."
        if spending.every_size
        else f"The test is matched at {count} of the sizes at which the adaptive design ends. "
        "Between them that design can stop first, so the test's expected size can be larger.",
        f"The adaptive design's type I error is {spending.level:.4g}, by integration."
        if trials is None
        else f"The adaptive design's type I error is {spending.level:.4g} (SE "
        f"{spending.level_se:.1g}) in {trials:,} null trials, and their error carries into the "
        f"leads. The test's own is {spending.alpha[-1]:.4g}, by integration.",
    ]
    if spending.level - 3 * spending.level_se > design.side_alpha * 1.001:
        found.append("That design exceeds its alpha and the test does not, which favours it.")
    if spending.theta[:-1].any() and not rule_for(plan.comparison).binds(plan):
        found.append("The test's futility bound binds, which the adaptive design's does not.")
    if design.sides == 2:
        found.append("The test is one-sided, for benefit: a stop for harm counts as accepting.")
    if truth.model != "normal":
        found.append(
            "The theorem and the test's bounds are for a normal Z of known variance, so here the "
            "test may fall behind or miss its alpha. See its power at the null."
        )
    return found
