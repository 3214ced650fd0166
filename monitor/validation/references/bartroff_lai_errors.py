"""The GLR tests' error rates and coverage, from seeded trials taken through the live rule."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.endpoints.statistic import Observation
from monitor.errors import Undefined
from monitor.planning.samplers.run import run_trials
from monitor.planning.samplers.sampler import NormalSampler, Sampler
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.validation.check import Check
from monitor.validation.references.bartroff_lai import (
    FOUR_STAGE,
    NORMAL,
    TABLE_1A,
    TABLE_3,
    TABLE_4,
    THREE_STAGE,
    Keys,
    plan_of,
    sampler_for,
)

MILLION = 1_000_000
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
_SMALL: dict[str, tuple[tuple[Keys, Keys], list[float]]] = {
    "one rate of 0.1, 10 to 29 subjects": (_SINGLE_ARM, [0.1]),
    "two rates of 0.5, 50 to 156 subjects": (TABLE_3, [0.5, 0.5]),
    "two rates of 0.1, 40 to 120 subjects": (_RARE, [0.1, 0.1]),
    "two rates of 0.5, 200 to 624 subjects": ((TABLE_3[0], _LARGER), [0.5, 0.5]),
    "means, 10 to 62 subjects": (TABLE_4, [0, 1.4]),
    "means, 50 to 156 subjects": ((_MEANS, TABLE_3[1] | {"implied_alternative": None}), [0, 1]),
    "means, 200 to 624 subjects": ((_MEANS, _LARGER), [0, 1]),
    "means, 200 to 624 subjects, twice the planned SD": ((_MEANS, _LARGER), [0, 2]),
}


class OffTarget(NormalSampler):
    """The null, with each look at a multiple of its target, and always 1% past the last look."""

    def __init__(self, factors: Sequence[float], trials: int) -> None:
        super().__init__(0.0, 1.0, trials, np.random.default_rng(2008))
        self._factors = list(factors)

    def advance(self, information: Num) -> Observation:
        self._factors.append(self._factors.pop(0))
        return super().advance(np.maximum(information * self._factors[-1], 1.01 * self._fisher))


def type_one(name: str, plan: Plan, sampler: Sampler, trials: int, why: str | None = None) -> Check:
    """At most alpha, within three standard errors."""
    ends, alpha = (
        run_trials(rule_for(plan.comparison), plan, sampler, trials),
        plan.comparison.design.alpha,
    )
    rejected = np.isin(ends.recommendation, (Recommendation.EFFICACY, Recommendation.HARM))
    return Check(
        f"{name}: type I error",
        f"alpha, against {trials:,} simulated trials",
        alpha,
        float(rejected.mean()),
        3 * math.sqrt(alpha * (1 - alpha) / trials),
        at_most=True,
        disagreement=why,
    )


def missed_targets(name: str, plan: Plan, why: str | None) -> Iterator[Check]:
    patterns = {
        "10% short": [0.9],
        "10% over": [1.1],
        "10% short and over in turn": [0.9, 1.1],
        "10% over and short in turn": [1.1, 0.9],
        "20% short": [0.8],
    }
    for label, factors in patterns.items():
        yield type_one(f"{name}, {label}", plan, OffTarget(factors, MILLION), MILLION, why)


def coverage(
    name: str, plan: Plan, truth: Sequence[float], theta: float, trials: int, discrete: bool = False
) -> Iterator[Check]:
    """How often each limit, and the median, lies on the wrong side of the true `theta`."""
    rule, found = rule_for(plan.comparison), []

    def watch(situation: Situation, rows: Ints) -> None:
        looks = situation.history, situation.observation, situation.ruling
        for row in np.flatnonzero(stops(situation.ruling.recommendation)):
            try:
                estimate = rule.adjusted(Situation(plan, *take(looks, int(row))))
            except Undefined:
                continue
            found.append((estimate.lower > theta, estimate.upper < theta, estimate.median > theta))

    run_trials(rule, plan, sampler_for(plan, truth, trials), trials, watch)
    name, source = f"{name} at {theta:g}", f"its level, against {trials:,} simulated trials"
    level = plan.comparison.design.side_alpha
    levels = {"lower limit too high": level, "upper limit too low": level}
    if not discrete:
        levels["median too high"] = 0.5
    for (label, chance), share in zip(levels.items(), np.mean(found, axis=0), strict=False):
        error = 3 * math.sqrt(chance * (1 - chance) / trials)
        yield Check(f"{name}: {label}", source, chance, float(share), error, at_most=discrete)
    yield Check(f"{name}: share with an interval", source, 1, len(found) / trials, 0.002)


def normal_type_one() -> Iterator[Check]:
    variants = _VARIANTS | {"Monte Carlo": THREE_STAGE | _SIMULATED | {"replicates": MILLION}}
    for name, design in variants.items():
        plan = plan_of(NORMAL, design)
        yield type_one(f"GLR, {name}", plan, sampler_for(plan, [0], MILLION), MILLION)


def stages_off_target() -> Iterator[Check]:
    why = "The thresholds are solved for interim stages that meet their targets."
    for name in ("three-stage", "four-stage"):
        yield from missed_targets(f"GLR, {name}", plan_of(NORMAL, _VARIANTS[name]), why)


def small_trials() -> Iterator[Check]:
    for name, ((endpoint, design), truth) in _SMALL.items():
        plan = plan_of(endpoint, design)
        why = "The design warns of this." if plan.warnings else None
        sampler = sampler_for(plan, truth, MILLION)
        yield type_one(f"GLR, {name}", plan, sampler, MILLION, why)


def small_trials_by_monte_carlo() -> Iterator[Check]:
    """Each trial runs simulations of its own, so there are fewer of both."""
    why = "Simulating from a small trial's estimates is itself approximate."
    for name in ("two rates of 0.1, 40 to 120 subjects", "means, 10 to 62 subjects"):
        (endpoint, design), truth = _SMALL[name]
        plan = plan_of(endpoint, design | _SIMULATED | {"replicates": 40_000})
        sampler = sampler_for(plan, truth, 50_000)
        yield type_one(f"GLR by Monte Carlo, {name}", plan, sampler, 50_000, why)


def interval_coverage() -> Iterator[Check]:
    plan = plan_of(NORMAL, THREE_STAGE)
    for theta in (0, 0.15, 0.3):
        yield from coverage("GLR, three-stage", plan, [theta], theta, 4000)
    yield from coverage("GLR, four-stage", plan_of(NORMAL, FOUR_STAGE), [0.13], 0.13, 1000)
    yield from coverage("GLR, two rates", plan_of(*TABLE_3), [0.5, 0.6], 0.1, 4000)
    yield from coverage("GLR, one rate", plan_of(*_SINGLE_ARM), [0.25], 0.15, 2000, discrete=True)


def brief_coverage() -> Iterator[Check]:
    return coverage("GLR, in brief", plan_of(NORMAL, THREE_STAGE), [0.2], 0.2, 300)


QUICK = [brief_coverage]
FULL = [
    normal_type_one,
    stages_off_target,
    small_trials,
    small_trials_by_monte_carlo,
    interval_coverage,
]
