"""Error-spending designs keep their promises in seeded trials through the live rule."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.planning.samplers.run import run_trials
from monitor.planning.samplers.sampler import NormalSampler
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.validation.adaptive_trials import OffPlan, three_errors
from monitor.validation.check import Check
from monitor.validation.references.spending import plan_of

_SQUARED = {"spending": "power", "rho": 2}
_DESIGNS: dict[str, dict[str, Any]] = {
    "O'Brien-Fleming": {},
    "two-sided Pocock": {"sides": 2, "alpha": 0.05, "efficacy": {"spending": "pocock"}},
    "binding beta spending": {"power": 0.8, "futility": _SQUARED | {"binding": True}},
    "binding fixed Z": {"efficacy": _SQUARED, "futility": {"z": 0.5, "binding": True}},
    "Slud-Wei": {"efficacy": {"spending": "fixed", "amounts": [0.003, 0.003, 0.004, 0.015]}},
    "lesser of planned and actual time": {"spending_time": "minimum", "efficacy": _SQUARED},
}


class _Irregular(OffPlan):
    """Ignores the plan: each look adds from 7% to 60% of the information, at random."""

    def stage(self, target: Num) -> Num:
        return self._rng.choice([7, 33, 60], len(self._reached))


def _within_error(name: str, expected: float, hits: Num) -> Check:
    source = f"by definition; three standard errors of {len(hits):,} trials"
    return Check(name, source, expected, float(np.mean(hits)), three_errors(expected, len(hits)))


def _type_one_error(names: list[str], trials: int) -> Iterator[Check]:
    for seed, name in enumerate(names):
        plan = plan_of(looks=[0.25, 0.5, 0.75, 1], **_DESIGNS[name])
        sampler = _Irregular(trials, np.random.default_rng(seed))
        ends = run_trials(rule_for(plan.comparison), plan, sampler, trials).recommendation
        rejected = np.isin(ends, (Recommendation.EFFICACY, Recommendation.HARM))
        yield _within_error(
            f"Type I error, irregular looks, {name}", plan.comparison.design.alpha, rejected
        )


def _coverage(trials: int) -> Iterator[Check]:
    pocock = plan_of(looks=[0.3, 0.6, 1], efficacy={"spending": "pocock"})
    yield from _coverage_of("Pocock", pocock, 0.25, trials)
    futile = plan_of(looks=[0.25, 0.5, 0.75, 1], power=0.9, futility=_SQUARED)
    yield from _coverage_of("non-binding futility", futile, 0.33, trials)


def _coverage_of(name: str, plan: Plan, theta: float, trials: int) -> Iterator[Check]:
    rule, found = rule_for(plan.comparison), []

    def watch(many: Situation, rows: Ints) -> None:
        for row in np.flatnonzero(stops(many.ruling.recommendation)):
            parts = take((many.history, many.observation, many.ruling), int(row))
            found.append(rule.adjusted(Situation(plan, *parts)))

    run_trials(rule, plan, NormalSampler(theta, 1, trials, np.random.default_rng(7)), trials, watch)
    covered = [one.lower <= theta <= one.upper for one in found]
    yield _within_error(f"Stagewise interval's coverage, {name}", 0.95, covered)
    yield _within_error(
        f"Stagewise estimate above the truth, {name}", 0.5, [e.median > theta for e in found]
    )


def irregular_looks() -> Iterator[Check]:
    yield from _type_one_error(list(_DESIGNS)[:3:2], 100_000)


def coverage() -> Iterator[Check]:
    yield from _coverage(1000)


def irregular_looks_in_full() -> Iterator[Check]:
    yield from _type_one_error(list(_DESIGNS), 1_000_000)


def coverage_in_full() -> Iterator[Check]:
    yield from _coverage(20_000)


QUICK = (irregular_looks, coverage)
FULL = (irregular_looks_in_full, coverage_in_full)
