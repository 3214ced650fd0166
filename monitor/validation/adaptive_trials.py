"""Seeded trials through the live rule, for the reference checks of any design."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.endpoints import Observation
from monitor.planning.samplers.run import Endings, run_trials
from monitor.planning.samplers.sampler import MeansSampler, NormalSampler, RatesSampler, Sampler
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, Ruling, stops
from monitor.spec.parsing import build_spec
from monitor.validation.check import Check

MILLION = 10**6
SEED = 1999
DISCRETE = "The score test of a few subjects is not normal. `design` warns of it."
EXTERNAL = {"type": "external"}
MEANS = {"type": "continuous"}
RATES = {"type": "binary"}

Draw = Callable[[Plan, int, np.random.Generator], Sampler]


def planned(endpoint: Mapping[str, Any], design: Mapping[str, Any]) -> Plan:
    """The plan of a spec in which higher is better and subjects are counted, unless it says not."""
    tables = {
        "trial": {"id": "reference"},
        "endpoint": {"better": "higher", **endpoint},
        "design": {"information": "subjects", **design},
    }
    spec = build_spec(tables)
    return rule_for(spec).plan(spec)


def normal(theta: float) -> Draw:
    """The normal model, in which a unit of information has unit variance."""
    return lambda plan, trials, rng: NormalSampler(theta, 1.0, trials, rng)


def means(difference: float, sd: float = 1.0) -> Draw:
    return lambda plan, trials, rng: MeansSampler(
        plan.comparison, (0.0, difference), sd, trials, rng
    )


def rates(*each: float) -> Draw:
    return lambda plan, trials, rng: RatesSampler(plan.comparison, each, trials, rng)


class OffPlan(NormalSampler, ABC):
    """Null trials whose stages have random sizes. A subclass gives `stage`."""

    def __init__(self, trials: int, rng: np.random.Generator) -> None:
        super().__init__(0.0, 1.0, trials, rng)
        self._reached = np.zeros(trials)

    @abstractmethod
    def stage(self, target: Num) -> Num:
        """The information that each running trial gains when it is asked to reach `target`."""

    def advance(self, information: Num) -> Observation:
        self._reached = self._reached + self.stage(information)
        return super().advance(self._reached)

    def keep(self, rows: Ints) -> None:
        self._reached = self._reached[rows]
        super().keep(rows)


def simulated(plan: Plan, draw: Draw, trials: int) -> Endings:
    sampler = draw(plan, trials, np.random.default_rng(SEED))
    return run_trials(rule_for(plan.comparison), plan, sampler, trials)


def rejected(endings: Endings) -> float:
    rejections = Recommendation.EFFICACY, Recommendation.HARM
    return float(np.isin(endings.recommendation, rejections).mean())


def three_errors(chance: float, trials: int) -> float:
    """Three standard errors of a simulated chance."""
    return 3 * math.sqrt(chance * (1 - chance) / trials)


def type_one_error(name: str, plan: Plan, draw: Draw, excess: str | None = None) -> Check:
    """A million null trials. `excess` is the reason why the method is known to exceed alpha."""
    alpha, found = plan.comparison.design.alpha, rejected(simulated(plan, draw, MILLION))
    tolerance = three_errors(alpha, MILLION)
    return Check(
        f"{name}: type I error", "the design's alpha", alpha, found, tolerance, True, excess
    )


def beside_table(
    name: str,
    source: str,
    printed: tuple[float, float],
    ours: tuple[float, float],
    known: Mapping[str, str] | None = None,
) -> Iterator[Check]:
    """Power in percent, to 1 point, and expected size for each arm, to 1 subject or 1%.

    `known` gives, by the name of a check, the reason why it disagrees.
    """
    tolerances = 1.0, max(1.0, printed[1] / 100)
    for part, theirs, found, tolerance in zip(
        ("power", "size"), printed, ours, tolerances, strict=True
    ):
        label = f"{name}: {part}"
        yield Check(label, source, theirs, found, tolerance, disagreement=(known or {}).get(label))


def power_and_size(plan: Plan, draw: Draw) -> tuple[float, float]:
    """As Bartroff and Lai print them: in percent and for each arm, from 100,000 trials."""
    endings = simulated(plan, draw, 100_000)
    arms = 1 if plan.comparison.single_arm else 2
    return 100 * rejected(endings), float(endings.information.mean()) / arms


def followed(
    plan: Plan, observations: Sequence[Observation], history: Sequence[Ruling] = ()
) -> list[Situation]:
    """One trial's looks in turn, whatever they recommend."""
    rule, situations = rule_for(plan.comparison), []
    for observation in observations:
        rule.check(plan, history, observation)
        ruling = rule.evaluate(plan, history, observation)
        situations.append(Situation(plan, history, observation, ruling))
        history = [*history, ruling]
    return situations


def last_looks(plan: Plan, draw: Draw, trials: int) -> list[Situation]:
    """The look at which each of some simulated trials stopped."""
    found: list[Situation] = []

    def watch(looks: Situation, rows: Ints) -> None:
        ended = np.flatnonzero(stops(np.broadcast_to(looks.ruling.recommendation, rows.shape)))
        parts = looks.history, looks.observation, looks.ruling
        found.extend(Situation(plan, *take(parts, int(row))) for row in ended)

    sampler = draw(plan, trials, np.random.default_rng(SEED))
    run_trials(rule_for(plan.comparison), plan, sampler, trials, watch)
    return found


def coverage(name: str, situations: Sequence[Situation], theta: float) -> Iterator[Check]:
    """How often the adjusted limits and estimate lie above the true effect."""
    level, trials = situations[0].plan.comparison.design.side_alpha, len(situations)
    found = [rule_for(last.plan.comparison).adjusted(last) for last in situations]
    for part, chance in (("lower", level), ("median", 0.5), ("upper", 1 - level)):
        above = sum(getattr(estimate, part) > theta for estimate in found) / trials
        label = f"{name}: {part} above the effect"
        yield Check(label, "its definition", chance, above, three_errors(chance, trials))
