"""How far the likelihood-ratio test is ahead of an adaptive design (Tsiatis and Mehta, Fig. 1)."""

import math
from collections.abc import Iterator
from typing import Literal

from monitor.arrays import Floats
from monitor.endpoints.scenario import Scenario
from monitor.notice import Notice
from monitor.planning.endings import Endings
from monitor.planning.likelihood_ratio import NullSpending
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


def lead(effect: float, theta: float, sizes: Floats, adaptive: Endings, test: Endings) -> Lead:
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


def notes(
    plan: Plan, scenario: Scenario, spending: NullSpending, trials: int | None
) -> Iterator[Notice]:
    """How the test was built, and where it differs from the adaptive design in kind."""
    design, level, se = plan.comparison.design, spending.level, spending.level_se
    if spending.every_size:
        yield Notice("likelihood_ratio_at_every_size", count=len(spending.sizes))
    else:
        yield Notice("likelihood_ratio_at_some_sizes", count=len(spending.sizes))
    if trials is None:
        yield Notice("adaptive_level_integrated", level=level)
    else:
        own = spending.alpha[-1]
        yield Notice("adaptive_level_simulated", level=level, se=se, trials=trials, own=own)
    if level - 3 * se > design.side_alpha * 1.001:
        yield Notice("adaptive_exceeds_alpha")
    if spending.theta[:-1].any() and not rule_for(plan.comparison).binds(plan):
        yield Notice("likelihood_ratio_binds")
    if design.sides == 2:
        yield Notice("likelihood_ratio_one_sided")
    if scenario.model != "normal":
        yield Notice("likelihood_ratio_assumes_normal")
