"""A design's operating characteristics over a range of effects."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from monitor.errors import Refusal
from monitor.planning.batches import Batch, batches, joined
from monitor.planning.integration import integrated
from monitor.planning.outcomes import Outcomes, Performance, performance
from monitor.planning.truth import Truth, takes_a_z
from monitor.planning.workers import Progress, check_workers, in_order, silent
from monitor.planning.world import World
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import read_spec
from monitor.wording.design import Hypothesis, hypothesis

MOST_TRIALS = 10**7
_MOST_SUBJECTS_IN_ALL = 10**10


class Simulation(Record):
    """Every recommendation is taken as obeyed. `trials` is for each effect."""

    trial: str
    method: str
    hypothesis: Hypothesis
    model: str
    assumptions: str
    computed_by: Literal["integration", "simulation"]
    trials: int | None
    seed: int | None
    effects: list[Performance]
    warnings: list[str]


@dataclass(frozen=True)
class Effort:
    """How outcomes are found. Giving `trials` simulates even what could be integrated."""

    trials: int | None = None
    seed: int = 1
    workers: int = 1
    progress: Progress = silent

    def __post_init__(self) -> None:
        if self.trials is not None and not 100 <= self.trials <= MOST_TRIALS:
            raise Refusal(f"--trials must be from 100 to {MOST_TRIALS:,}, not {self.trials:,}.")
        if not 0 <= self.seed < 2**53:  # JSON's readers keep no larger whole number
            raise Refusal(f"--seed must be a whole number from 0 to 2^53 - 1, not {self.seed}.")
        check_workers(self.workers)

    def outcomes(self, plan: Plan, world: World, effects: Sequence[float]) -> Iterator[Outcomes]:
        """At each effect in turn."""
        exact = _exact(plan, world, effects) if self.trials is None else None
        return self._simulated(plan, world, effects) if exact is None else iter(exact)

    def _simulated(self, plan: Plan, world: World, effects: Sequence[float]) -> Iterator[Outcomes]:
        truth = world.truth
        trials = self.trials or (10_000 if truth.model == "subjects" else 100_000)
        if truth.model == "subjects":
            subjects = truth.scenario(effects[0]).subjects
            if trials * subjects > _MOST_SUBJECTS_IN_ALL:
                most = _MOST_SUBJECTS_IN_ALL // subjects
                raise Refusal(f"With {subjects:,} subjects, give --trials of at most {most:,}.")
        tasks = [batch for e in effects for batch in batches(plan, world, e, trials, self.seed)]
        label, parts = f"Simulating the {plan.comparison.design.method} design", []
        self.progress(label, 0)
        for done, part in enumerate(in_order(Batch.run, tasks, self.workers), 1):
            self.progress(label, done / len(tasks))
            parts.append(part)
            if len(parts) == len(tasks) // len(effects):
                yield joined(parts)
                parts = []


def _exact(plan: Plan, world: World, effects: Sequence[float]) -> list[Outcomes] | None:
    if world.truth.model != "normal":
        return None
    found = []
    for effect in effects:
        theta = float(plan.scale.theta(effect))
        outcomes = integrated(plan, theta, world.fisher_per_unit(plan.comparison))
        if outcomes is None:
            return None
        found.append(outcomes)
    return found


def _warnings(plan: Plan, truth: Truth, effects: Sequence[Performance]) -> list[str]:
    found = []
    if takes_a_z(plan, date.max) and not takes_a_z(plan, None):
        found.append("Simulated looks have no dates, so error is spent by information here.")
    if truth.model == "normal" and plan.comparison.endpoint.weights:
        found.append(
            "The normal model gives a weighted log-rank test the drift of an unweighted one. For "
            "its power, use --model subjects."
        )
    if (short := max(at.short or 0 for at in effects)) > 0.01:
        found.append(
            f"Up to {short:.0%} of trials took their last look short of its target, because "
            "subjects, events or time ran out."
        )
    if truth.model == "subjects" and any(look.stop_accrual for at in effects for look in at.looks):
        found.append(
            "Simulated enrolment goes on after a look stops accrual, so subjects are overstated "
            "and duration is understated."
        )
    return found


def assembled(
    plan: Plan, truth: Truth, effects: Sequence[Performance], trials: int | None, seed: int
) -> Simulation:
    return Simulation(
        trial=plan.comparison.trial.id,
        method=plan.comparison.design.method,
        hypothesis=hypothesis(plan),
        model=truth.model,
        assumptions=truth.describe(plan.comparison),
        computed_by="integration" if trials is None else "simulation",
        trials=trials,
        seed=None if trials is None else seed,
        effects=list(effects),
        warnings=_warnings(plan, truth, effects),
    )


def simulate_plan(plan: Plan, effects: Sequence[float], world: World, effort: Effort) -> Simulation:
    found, trials = [], None
    for effect, outcomes in zip(effects, effort.outcomes(plan, world, effects), strict=True):
        found.append(performance(effect, outcomes))
        trials = outcomes.trials
    return assembled(plan, world.truth, found, trials, effort.seed)


def simulate(
    spec: str | os.PathLike[str],
    effects: Sequence[float] = (),
    truth: Truth | None = None,
    effort: Effort | None = None,
) -> Simulation:
    """Power, size and stopping chances at effects in natural units, or over a default range."""
    checked, _ = read_spec(spec)
    plan = rule_for(checked).plan(checked)
    world = World.of(truth or Truth(), [plan])
    return simulate_plan(plan, world.effects(effects), world, effort or Effort())
