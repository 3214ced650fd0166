"""Classical bounds keep alpha in seeded trials through the live rule, on plan and off it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor.arrays import Num
from monitor.planning.samplers.sampler import NormalSampler
from monitor.rules.base.plan import Plan
from monitor.validation.adaptive_trials import (
    MILLION,
    Draw,
    OffPlan,
    normal,
    rejected,
    simulated,
    three_errors,
)
from monitor.validation.check import Check
from monitor.validation.references.classical import plan_of

_DESIGNS: dict[str, dict[str, Any]] = {
    "Haybittle-Peto": {"shape": "haybittle-peto"},
    "triangular": {"shape": "triangular", "binding": True},
    "two-sided Pocock": {"shape": "pocock", "sides": 2, "alpha": 0.05},
    "O'Brien-Fleming": {"shape": "obrien-fleming"},
    "Wang-Tsiatis": {"shape": "wang-tsiatis", "delta": 0.25},
    "power family": {"shape": "power-family", "delta": 0.25, "binding": True},
    "truncated SPRT": {"shape": "sprt", "binding": True},
    "2-SPRT": {"shape": "2-sprt", "binding": True},
    "given bounds": {
        "shape": "given",
        "efficacy_bounds": ["none", 2.8, 2.5, 2.0],
        "futility_bounds": [0, "none", 1],
        "binding": True,
    },
}


class _OffTarget(OffPlan):
    """Null trials in which each stage brings 0.5, 1.1 or 2 times what was asked for, at random."""

    def stage(self, target: Num) -> Num:
        factor = self._rng.choice([0.5, 1.1, 2], len(self._reached))
        # A floor, or halving could go on for ever.
        return np.maximum(factor * (target - self._reached), 0.15 * self._reached)


def off_target(plan: Plan, trials: int, rng: np.random.Generator) -> NormalSampler:
    return _OffTarget(trials, rng)


def level(name: str, plan: Plan, draw: Draw, trials: int) -> Check:
    """The simulated type I error, which must be neither above nor below the plan's."""
    alpha = plan.constants.get("type_one_error", plan.comparison.design.alpha)
    source = f"the plan; three standard errors of {trials:,} trials"
    found = rejected(simulated(plan, draw, trials))
    return Check(f"{name}: type I error", source, alpha, found, three_errors(alpha, trials))


def looks_off_plan() -> Iterator[Check]:
    for name in list(_DESIGNS)[:2]:
        yield level(f"{name}, looks off plan", plan_of(**_DESIGNS[name]), off_target, 50_000)


def every_shape_at_alpha() -> Iterator[Check]:
    for name, keys in _DESIGNS.items():
        yield level(f"{name}, looks on plan", plan_of(**keys), normal(0), MILLION)
        yield level(f"{name}, looks off plan", plan_of(**keys), off_target, MILLION)


QUICK = (looks_off_plan,)
FULL = (every_shape_at_alpha,)
