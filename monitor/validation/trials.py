"""Seeded trials through the live rule, and checks on their error rates, for any design.

A `Draw` says how the data arise. `simulated` is the one place where trials are run, and `share`
turns a proportion of them into a check.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from monitor.arrays import Flags, Ints, Num, take
from monitor.endpoints.binary.sampler import RatesSampler
from monitor.endpoints.continuous.sampler import MeansSampler
from monitor.endpoints.samplers import NormalSampler
from monitor.endpoints.scenario import Sampler
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Undefined
from monitor.planning.endings import Endings
from monitor.planning.run import run_trials
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import History, Recommendation, stops
from monitor.spec.parsing import build_spec
from monitor.validation.check import Check

Keys: TypeAlias = dict[str, Any]
Draw: TypeAlias = Callable[[Plan, int, np.random.Generator], Sampler]

MILLION = 10**6
SEED = 1999
EXTERNAL: Keys = {"type": "external"}
MEANS: Keys = {"type": "continuous"}
RATES: Keys = {"type": "binary"}
_REJECTIONS = Recommendation.EFFICACY, Recommendation.HARM


def planned(
    endpoint: Mapping[str, Any], design: Mapping[str, Any], data: Keys | None = None
) -> Plan:
    """The plan of a spec in which higher is better and subjects are counted, unless it says not."""
    tables = {
        "trial": {"id": "reference"},
        "endpoint": {"better": "higher", **endpoint},
        "design": {"information": "subjects", **design},
    }
    spec = build_spec(tables | ({"data": data} if data else {}))
    return rule_for(spec).plan(spec)


def constants(plan: Plan) -> Keys:
    """The method's own values, under the names that `design --json` gives them."""
    return plan.to_json()["constants"]


def seen(z: Num, information: Num, **more: Any) -> Observation:
    """A look on the normal model."""
    return Observation(statistic=Statistic.normal(z, information, information), **more)


def followed(
    plan: Plan, observations: Sequence[Observation], history: History = (), refusing: bool = True
) -> list[Situation]:
    """One trial's looks in turn, whatever they recommend. `refusing` is as at a live look."""
    rule, situations = rule_for(plan.comparison), []
    for observation in observations:
        if refusing:
            rule.check(plan, history, observation)
        ruling = rule.evaluate(plan, history, observation)
        situations.append(Situation(plan, history, observation, ruling))
        history = [*history, ruling]
    return situations


def normal(theta: float) -> Draw:
    """The normal model, in which a unit of information has unit variance."""
    return lambda plan, trials, rng: NormalSampler(theta, 1.0, trials, rng)


def means(difference: float, sd: float = 1.0) -> Draw:
    return lambda plan, trials, rng: MeansSampler(
        plan.comparison, (0.0, difference), sd, trials, rng
    )


def rates(*each: float) -> Draw:
    return lambda plan, trials, rng: RatesSampler(plan.comparison, each, trials, rng)


@dataclass
class OffPlan:
    """Trials that miss their targets. `reach` gives the information of each one's next look."""

    reach: Callable[["OffPlan", Num], Num]
    sampler: Sampler
    running: int
    rng: np.random.Generator
    reached: Num = 0.0
    looks: int = 0

    def pick(self, *options: float) -> Num:
        """One of these for each running trial, at random."""
        return self.rng.choice(options, self.running)

    def advance(self, information: Num) -> Observation:
        self.reached, self.looks = self.reach(self, information), self.looks + 1
        return self.sampler.advance(self.reached)

    def keep(self, rows: Ints) -> None:
        self.reached, self.running = take(self.reached, rows), len(rows)
        self.sampler.keep(rows)


def off_plan(reach: Callable[[OffPlan, Num], Num], draw: Draw) -> Draw:
    return lambda plan, trials, rng: OffPlan(reach, draw(plan, trials, rng), trials, rng)


def _erratic(trials: OffPlan, target: Num) -> Num:
    stage = trials.pick(0.5, 1.1, 2) * (target - trials.reached)
    # A floor, or halving could go on for ever.
    return trials.reached + np.maximum(stage, 0.15 * trials.reached)


# Null trials in which each stage brings 0.5, 1.1 or 2 times what was asked for, at random.
off_target = off_plan(_erratic, normal(0.0))


def simulated(
    plan: Plan,
    draw: Draw,
    trials: int,
    seed: int | np.random.Generator = SEED,
    rule: Rule | None = None,
    watch: Callable[[Situation, Ints], None] | None = None,
) -> Endings:
    sampler = draw(plan, trials, np.random.default_rng(seed))
    return run_trials(rule or rule_for(plan.comparison), plan, sampler, trials, watch)


def last_looks(plan: Plan, draw: Draw, trials: int, seed: int = SEED) -> list[Situation]:
    """The look at which each of some simulated trials stopped."""
    found: list[Situation] = []

    def watch(looks: Situation, rows: Ints) -> None:
        ended = np.flatnonzero(stops(np.broadcast_to(looks.ruling.recommendation, rows.shape)))
        parts = looks.history, looks.observation, looks.ruling
        found.extend(Situation(plan, *take(parts, int(row))) for row in ended)

    simulated(plan, draw, trials, seed, watch=watch)
    return found


def rejects(recommendation: Num) -> Flags:
    return np.isin(recommendation, _REJECTIONS)


def rejected(endings: Endings) -> float:
    return float(rejects(endings.recommendation).mean())


def standard_error(chance: float, trials: int) -> float:
    return math.sqrt(chance * (1 - chance) / trials)


def share(
    name: str, source: str, expected: float, found: float, trials: int, errors: int = 3
) -> Check:
    """A simulated error rate, which must be within some standard errors of `expected`."""
    source = f"{source}; {errors} standard errors of {trials:,} trials"
    tolerance, error = errors * standard_error(expected, trials), standard_error(found, trials)
    return Check(name, source, expected, found, tolerance, standard_error=error, error_rate=True)


def type_one_error(
    name: str, plan: Plan, draw: Draw, trials: int = MILLION, seed: int = SEED
) -> Check:
    """The simulated type I error, which must not be above alpha."""
    alpha, found = plan.comparison.design.alpha, rejected(simulated(plan, draw, trials, seed))
    check = share(f"{name}: type I error", "the design's alpha", alpha, found, trials)
    return replace(check, at_most=True)


def level(name: str, plan: Plan, draw: Draw, trials: int = MILLION) -> Check:
    """The simulated type I error, which must be neither above nor below the plan's."""
    alpha = constants(plan).get("type_one_error", plan.comparison.design.alpha)
    found = rejected(simulated(plan, draw, trials))
    return share(f"{name}: type I error", "the plan", alpha, found, trials)


def beside_table(
    name: str, source: str, printed: Sequence[float], ours: Sequence[float]
) -> Iterator[Check]:
    """Power in percent, to 1 point, and expected size for each arm, to 1 subject or 1%."""
    yield Check(f"{name}: power", source, printed[0], ours[0], 1.0)
    yield Check(f"{name}: size", source, printed[1], ours[1], max(1.0, printed[1] / 100))


def simulated_beside_table(
    name: str, source: str, printed: Sequence[float], plan: Plan, draw: Draw, seed: int = SEED
) -> Iterator[Check]:
    """From 100,000 trials, as Bartroff and Lai's tables are."""
    trials, arms = 100_000, 1 if plan.comparison.single_arm else 2
    endings = simulated(plan, draw, trials, seed)
    chance, sizes = rejected(endings), endings.information / arms
    power, size = beside_table(name, source, printed, (100 * chance, float(sizes.mean())))
    yield replace(power, standard_error=100 * standard_error(chance, trials), error_rate=True)
    yield replace(size, standard_error=float(sizes.std()) / math.sqrt(trials))


class Intervals:
    """The adjusted limits and estimates of stopped trials.

    A trial that rejects while its p-value is above alpha counts as having none. Otherwise a rule
    that always rejected at its first look would pass, since the ordinary interval is exact there.
    If more than the share `may_lack` have none, the rest prove nothing and every check fails.
    """

    def __init__(self, looks: Sequence[Situation], may_lack: float = 0.0) -> None:
        found = []
        for look in looks:
            with suppress(Undefined):
                estimate = rule_for(look.plan.comparison).adjusted(look)
                significant = estimate.p_value <= look.plan.comparison.design.alpha
                if significant or not rejects(look.ruling.recommendation):
                    found.append((estimate.lower, estimate.median, estimate.upper))
        self.lower, self.median, self.upper = np.reshape(found, (-1, 3)).T
        self._trials, self._lacking = len(looks), len(looks) - len(found)
        self._enough = self._lacking <= may_lack * self._trials

    def check(self, name: str, chance: float, hits: Flags) -> Check:
        found = float(hits.mean()) if hits.size else math.nan
        check = share(name, "by definition", chance, found, self._trials)
        fault = f"{self._lacking:,} trials have no interval that agrees with their recommendation"
        return check if self._enough else replace(check, fault=fault)


def coverage(name: str, looks: Sequence[Situation], theta: float) -> Iterator[Check]:
    """How often the adjusted limits and estimate lie above the true effect."""
    found, side = Intervals(looks), looks[0].plan.comparison.design.side_alpha
    for part, chance in (("lower", side), ("median", 0.5), ("upper", 1 - side)):
        yield found.check(f"{name}: {part} above the effect", chance, getattr(found, part) > theta)
