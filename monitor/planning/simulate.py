"""A design's operating characteristics over a range of effects."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from monitor.endpoints.doubts import doubts
from monitor.endpoints.scenario import Scenario
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.batches import Batch, batches, joined
from monitor.planning.endings import Endings, Performance, performance
from monitor.planning.integration import integrated
from monitor.planning.models import draws_subjects, takes_a_z
from monitor.planning.scenarios import effects_for, in_words, settled
from monitor.planning.workers import Progress, check_range, check_workers, in_order, silent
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
    """How endings are found. Giving `trials` simulates even what could be integrated."""

    trials: int | None = None
    seed: int = 1
    workers: int = 1
    progress: Progress = silent

    def __post_init__(self) -> None:
        if self.trials is not None:
            check_range("trials", self.trials, 100, MOST_TRIALS)
        if not 0 <= self.seed < 2**53:  # JSON's readers keep no larger whole number
            raise Refusal(Notice("seed_out_of_range", seed=self.seed))
        check_workers(self.workers)

    def endings(
        self, plan: Plan, scenario: Scenario, effects: Sequence[float]
    ) -> Iterator[Endings]:
        """At each effect in turn."""
        exact = None
        if self.trials is None and scenario.model == "normal":
            exact = integrated(plan, effects, scenario)
        return self._simulated(plan, scenario, effects) if exact is None else iter(exact)

    def _simulated(
        self, plan: Plan, scenario: Scenario, effects: Sequence[float]
    ) -> Iterator[Endings]:
        trials = self.trials or (10_000 if _by_subject(plan, scenario) else 100_000)
        if scenario.subjects is not None:
            subjects = scenario.enrolment()[0]
            if trials * subjects > _MOST_SUBJECTS_IN_ALL:
                most = _MOST_SUBJECTS_IN_ALL // subjects
                raise Refusal(Notice("too_many_simulated_subjects", subjects=subjects, most=most))
        each = (replace(scenario, effect=effect) for effect in effects)
        tasks = [batch for one in each for batch in batches(plan, one, trials, self.seed)]
        label, parts = f"Simulating the {plan.comparison.design.method} design", []
        self.progress(label, 0)
        for done, part in enumerate(in_order(Batch.run, tasks, self.workers), 1):
            self.progress(label, done / len(tasks))
            parts.append(part)
            if len(parts) == len(tasks) // len(effects):
                yield joined(parts)
                parts = []


def _by_subject(plan: Plan, scenario: Scenario) -> bool:
    """Or by stratum, which is nearly as slow."""
    return draws_subjects(scenario, plan.comparison) or (scenario.strata or 1) > 1


def _warnings(plan: Plan, scenario: Scenario, effects: Sequence[Performance]) -> Iterator[Notice]:
    yield from doubts(plan.comparison)
    if scenario.note:
        yield scenario.note
    if takes_a_z(plan, date.max) and not takes_a_z(plan, None):
        yield Notice("simulated_without_dates")
    if scenario.model == "normal" and not plan.scale.drift_gives_effect:
        yield Notice("simulated_unweighted")
    if (short := max(at.short or 0 for at in effects)) > 0.01:
        yield Notice("simulated_short", share=short)
    stops_accrual = any(look.stop_accrual for at in effects for look in at.looks)
    if scenario.model == "subjects" and stops_accrual:
        yield Notice("simulated_accrual_goes_on")


def assembled(
    plan: Plan, scenario: Scenario, effects: Sequence[Performance], trials: int | None, seed: int
) -> Simulation:
    return Simulation(
        trial=plan.comparison.trial.id,
        method=plan.comparison.design.method,
        hypothesis=hypothesis(plan),
        model=scenario.model,
        assumptions=in_words(scenario, plan.comparison),
        computed_by="integration" if trials is None else "simulation",
        trials=trials,
        seed=None if trials is None else seed,
        effects=list(effects),
        warnings=list(map(str, _warnings(plan, scenario, effects))),
    )


def simulate_plan(
    plan: Plan, effects: Sequence[float], scenario: Scenario, effort: Effort
) -> Simulation:
    found, trials = [], None
    for effect, endings in zip(effects, effort.endings(plan, scenario, effects), strict=True):
        found.append(performance(effect, endings))
        trials = endings.trials
    return assembled(plan, scenario, found, trials, effort.seed)


def simulate(
    spec: str | os.PathLike[str],
    effects: Sequence[float] = (),
    scenario: Scenario | None = None,
    effort: Effort | None = None,
) -> Simulation:
    """Power, size and stopping chances at effects in natural units, or over a default range."""
    checked, _ = read_spec(spec)
    plan = rule_for(checked).plan(checked)
    scenario = settled(scenario or Scenario(), [plan], effects)
    return simulate_plan(plan, effects_for(scenario, plan, effects), scenario, effort or Effort())
