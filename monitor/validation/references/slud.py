"""Slud's chapter on decision-theoretic designs: the two-look rule, and accrual stopping."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from monitor.planning.optimize import Optimum, optimize
from monitor.rules.base.plan import Plan, fixed_drift
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.jennison_turnbull import confirmed, plan_of
from monitor.validation.trials import EXTERNAL, MILLION, level, normal, off_target, planned

_SOURCE = "Slud, section 1.3, after Leifer and Slud"
# Hazard ratio, 1.51 times its prior probability, and the loss from a wrong decision.
_PRIOR = ((0.9, 0.2, 200), (1.0, 1.0, 100), (1.25, 0.2, 50), (1.5, 0.1, 250), (1.75, 0.01, 500))


@cache
def _bayes_rule() -> Optimum:
    """With the design effect as 1, a unit of information is 1 / log(1.5)^2 of Slud's."""
    theta = math.log(1.5)
    effects = [(math.log(ratio) / theta, weight, loss * theta**2) for ratio, weight, loss in _PRIOR]
    return optimize("bayes", looks=2, alpha=0.025, power=0.9, effects=effects)


def accrual_plan(**design: Any) -> Plan:
    """The setting of Slud's Figures 1.3 and 1.4, with a follow-up that they do not state."""
    defaults = {
        "method": "accrual-stopping",
        "information": "fisher",
        "alpha": 0.025,
        "power": 0.8,
        "looks": [(look + 1) / 7 for look in range(7)],
        "follow_up": 0.12,
        "binding": True,
    }
    # This effect makes the fixed size 100.
    return planned(EXTERNAL | {"alternative": fixed_drift(0.025, 0.8) / 10}, defaults | design)


def two_look_rule() -> Iterator[Check]:
    found = _bayes_rule()
    first = found.design.looks[0]
    for name, printed, ours in (
        ("first look", 0.42, found.first_group / 100),
        ("futility bound", 0.56, first.futility_bound),
        ("efficacy bound", 2.56, first.efficacy_bound),
    ):
        yield Check(f"Bayes two-look rule: {name}", _SOURCE, printed, ours or math.nan, 0.02)


def _accrual_stopping(count: int) -> Iterator[Check]:
    plan = accrual_plan()
    yield level("Accrual stopping, looks on plan", plan, normal(0), count)
    power = trials.rejected(trials.simulated(plan, normal(plan.scale.alternative or 0), count))
    yield trials.share("Accrual stopping: power", "the spec", 0.8, power, count)


def accrual_stopping() -> Iterator[Check]:
    yield from _accrual_stopping(50_000)


def in_a_million_trials() -> Iterator[Check]:
    yield from confirmed("Bayes two-look rule", _bayes_rule(), MILLION)
    yield level("Bayes two-look rule, off target", plan_of(_bayes_rule()), off_target)
    yield from _accrual_stopping(MILLION)
    four_looks = accrual_plan(looks=[0.25, 0.5, 0.75, 1])
    # A late last look leaves some alpha unused.
    yield trials.type_one_error("Accrual stopping, four looks, off plan", four_looks, off_target)


def adjusted_inference() -> Iterator[Check]:
    for name, plan in (
        ("Bayes two-look rule", plan_of(_bayes_rule())),
        ("Accrual stopping", accrual_plan(looks=[0.25, 0.5, 0.75, 1])),
    ):
        theta = 0.8 * (plan.scale.alternative or 0)
        yield from trials.coverage(name, trials.last_looks(plan, normal(theta), 1500), theta)


QUICK = (two_look_rule, accrual_stopping)
FULL = (in_a_million_trials, adjusted_inference)
