"""The GLR tests' error rates and coverage, from seeded trials taken through the live rule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import Observation
from monitor.rules.base.plan import Plan
from monitor.rules.glr import RULE
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.bartroff_lai import (
    FOUR_STAGE,
    SEED,
    TABLE_1A,
    TABLE_3,
    TABLE_4,
    THREE_STAGE,
    plan_of,
)
from monitor.validation.trials import EXTERNAL, MILLION, Draw, Keys, means, normal, rates

_SIMULATED: Keys = {"calibration": "monte-carlo", "seed": 2008}
_VARIANTS: dict[str, Keys] = {
    "three-stage": THREE_STAGE,
    "conditional power": THREE_STAGE | {"sizing": "conditional-power"},
    "four-stage": FOUR_STAGE,
    "four-stage, extended alternative": FOUR_STAGE | {"second_stage_alternative": "extended"},
}
_SINGLE_ARM = TABLE_1A[0], THREE_STAGE | {"first_stage": 10, "max_information": 29}
_RARE = (
    {"type": "binary", "control_rate": 0.1},
    THREE_STAGE | {"first_stage": 40, "max_information": 120},
)
_MEANS: Keys = {"type": "continuous", "sd": 1}
_LARGER = THREE_STAGE | {"first_stage": 200, "max_information": 624}
# The endpoint and design, and the truth that is simulated.
_SMALL: dict[str, tuple[tuple[Keys, Keys], Draw]] = {
    "one rate of 0.1, 10 to 29 subjects": (_SINGLE_ARM, rates(0.1)),
    "two rates of 0.5, 50 to 156 subjects": (TABLE_3, rates(0.5, 0.5)),
    "two rates of 0.1, 40 to 120 subjects": (_RARE, rates(0.1, 0.1)),
    "two rates of 0.5, 200 to 624 subjects": ((TABLE_3[0], _LARGER), rates(0.5, 0.5)),
    "means, 10 to 62 subjects": (TABLE_4, means(0, 1.4)),
    "means, 50 to 156 subjects": (
        (_MEANS, TABLE_3[1] | {"implied_alternative": None}),
        means(0, 1),
    ),
    "means, 200 to 624 subjects": ((_MEANS, _LARGER), means(0, 1)),
    "means, 200 to 624 subjects, twice the planned SD": ((_MEANS, _LARGER), means(0, 2)),
}
# Each look's information as a multiple of its target. The multiples repeat.
_MISSES = {
    "10% short": [0.9],
    "10% over": [1.1],
    "10% short and over in turn": [0.9, 1.1],
    "10% over and short in turn": [1.1, 0.9],
    "20% short": [0.8],
}


def _missing_by(factors: Sequence[float], theta: float = 0.0) -> Draw:
    def reach(so_far: trials.OffPlan, target: Num) -> Num:
        """Always at least 1% past the last look."""
        return np.maximum(target * factors[so_far.looks % len(factors)], 1.01 * so_far.reached)

    return trials.off_plan(reach, normal(theta))


def missed_targets(name: str, plan: Plan) -> Iterator[Check]:
    for label, factors in _MISSES.items():
        yield trials.type_one_error(f"{name}, {label}", plan, _missing_by(factors), seed=SEED)


def wrong_sides(
    name: str, plan: Plan, draw: Draw, theta: float, count: int, discrete: bool = False
) -> Iterator[Check]:
    """How often each limit, and the median, lies on the wrong side of the true `theta`."""
    name, side, may_lack = f"{name} at {theta:g}", plan.comparison.design.side_alpha, 0.002
    found = trials.Intervals(trials.last_looks(plan, draw, count, SEED), may_lack)
    misses = {
        "lower limit too high": found.lower > theta,
        "upper limit too low": found.upper < theta,
    }
    for label, missed in misses.items():
        yield replace(found.check(f"{name}: {label}", side, missed), at_most=discrete)
    if not discrete:
        yield found.check(f"{name}: median too high", 0.5, found.median > theta)
    label, given = f"{name}: share with an interval", len(found.median) / count
    yield Check(label, "by definition", 1, given, may_lack, error_rate=True)


def normal_type_one() -> Iterator[Check]:
    variants = _VARIANTS | {"Monte Carlo": THREE_STAGE | _SIMULATED | {"replicates": MILLION}}
    for name, design in variants.items():
        yield trials.type_one_error(f"GLR, {name}", plan_of(EXTERNAL, design), normal(0), seed=SEED)


def stages_off_target() -> Iterator[Check]:
    for name in ("three-stage", "four-stage"):
        yield from missed_targets(f"GLR, {name}", plan_of(EXTERNAL, _VARIANTS[name]))


def small_trials() -> Iterator[Check]:
    for name, (tables, draw) in _SMALL.items():
        yield trials.type_one_error(f"GLR, {name}", plan_of(*tables), draw, seed=SEED)


def small_trials_by_monte_carlo() -> Iterator[Check]:
    """Each trial runs simulations of its own, so there are fewer of both."""
    for name in ("two rates of 0.1, 40 to 120 subjects", "means, 10 to 62 subjects"):
        (endpoint, design), draw = _SMALL[name]
        plan = plan_of(endpoint, design | _SIMULATED | {"replicates": 40_000})
        yield trials.type_one_error(f"GLR by Monte Carlo, {name}", plan, draw, 50_000, SEED)


def interval_coverage() -> Iterator[Check]:
    three, four = plan_of(EXTERNAL, THREE_STAGE), plan_of(EXTERNAL, FOUR_STAGE)
    for theta in (0, 0.15, 0.3):
        yield from wrong_sides("GLR, three-stage", three, normal(theta), theta, 4000)
    yield from wrong_sides("GLR, four-stage", four, normal(0.13), 0.13, 1000)
    yield from wrong_sides("GLR, two rates", plan_of(*TABLE_3), rates(0.5, 0.6), 0.1, 4000)
    larger = plan_of(_MEANS, _LARGER)
    for sd in (0.7, 2):
        yield from wrong_sides(f"GLR, SD {sd:g} for 1", larger, means(0.05, sd), 0.05, 1500)
    short = _missing_by([1, 0.8, 0.8], 0.15)
    yield from wrong_sides("GLR, later stages 20% short", three, short, 0.15, 1500)
    one_rate = plan_of(*_SINGLE_ARM)
    yield from wrong_sides("GLR, one rate", one_rate, rates(0.25), 0.15, 2000, discrete=True)


def repeated_misses(name: str, plan: Plan, draw: Draw, theta: float, count: int) -> Iterator[Check]:
    """How often a repeated limit, at any look, lies on the wrong side of the true `theta`.

    The limits hold whatever the rule recommends, so each rejection must also agree with its own.
    """
    missed, unfounded = [], 0
    for last in trials.last_looks(plan, draw, count, SEED):
        seen = [Observation(statistic=look.statistic) for look in last.looks]
        looks = trials.followed(plan, seen, refusing=False)
        lower, upper = np.transpose([RULE.repeated_interval(look) for look in looks])
        missed.append((lower.max() > theta, upper.min() < theta))
        unfounded += bool(trials.rejects(last.ruling.recommendation) and lower[-1] < 0)
    alpha = plan.comparison.design.alpha
    fault = f"{unfounded:,} trials reject a null that their interval holds" if unfounded else None
    for side, found in zip(("lower", "upper"), np.mean(missed, axis=0), strict=True):
        label = f"{name} at {theta:g}: a repeated {side} limit misses"
        check = trials.share(label, "by definition", alpha, float(found), count)
        yield replace(check, at_most=True, fault=fault)


def repeated_coverage() -> Iterator[Check]:
    plan = plan_of(EXTERNAL, THREE_STAGE)
    return repeated_misses("GLR, three-stage", plan, normal(0.15), 0.15, 500)


def brief_coverage() -> Iterator[Check]:
    return wrong_sides("GLR, in brief", plan_of(EXTERNAL, THREE_STAGE), normal(0.2), 0.2, 300)


QUICK = [brief_coverage]
FULL = [
    normal_type_one,
    stages_off_target,
    small_trials,
    small_trials_by_monte_carlo,
    interval_coverage,
    repeated_coverage,
]
