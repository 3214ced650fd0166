"""Simulated trials in batches of a fixed size, each with a seed of its own.

A batch's result depends on its place and on nothing else, so neither the number of workers nor
the other effects in a run can change a figure.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.samplers import NormalSampler
from monitor.endpoints.scenario import Scenario, TimedSampler
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.endings import Endings
from monitor.planning.integration import normal_model
from monitor.planning.run import run_trials
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History

# Changing either changes what a seed gives.
_TRIALS_IN_A_BATCH = 50_000
_SUBJECTS_IN_A_BATCH = 2**21


class _Calendar:
    """A subject-level sampler that notes where each trial stood at its latest look."""

    def __init__(self, plan: Plan, sampler: TimedSampler, trials: int) -> None:
        self._plan, self._sampler, self._rows = plan, sampler, np.arange(trials)
        self._history: History = []
        self.duration, self.subjects, self.short = np.zeros((3, trials))

    def advance(self, information: Num) -> Observation:
        seen, rows = self._sampler.advance(information), self._rows
        self._check(seen)
        self.duration[rows], self.subjects[rows] = self._sampler.time, self._sampler.enrolled
        self.short[rows] = seen.final & (seen.statistic.information < information * (1 - 1e-9))
        return seen

    def watch(self, looks: Situation, rows: Ints) -> None:
        self._history = [*looks.history, looks.ruling]

    def keep(self, rows: Ints) -> None:
        self._sampler.keep(rows)
        self._rows, self._history = self._rows[rows], take(self._history, rows)

    def _check(self, seen: Observation) -> None:
        """Refuse the simulation if a live trial would refuse one of these looks.

        A rule checks one trial at a time, so only the trial that gained least information since its
        last look is checked, as the likeliest to be refused.
        """
        before = self._history[-1].information if self._history else 0
        information = np.broadcast_to(seen.statistic.information, self._rows.shape)
        row = int(np.argmin(information - before))
        try:
            if not information[row] > 1e-9:
                raise Refusal("It has no data to test.")
            live = replace(take(seen, row), cutoff=date.max)
            rule_for(self._plan.comparison).check(self._plan, take(self._history, row), live)
        except Refusal as refusal:
            look, time = len(self._history) + 1, self._sampler.time[row]
            said = Notice("simulated_look_refused", look=look, time=time, reason=str(refusal))
            raise Refusal(said) from None


@dataclass(frozen=True)
class Batch:
    plan: Plan
    scenario: Scenario
    trials: int
    seed: np.random.SeedSequence

    def run(self) -> Endings:
        plan, scenario, trials = self.plan, self.scenario, self.trials
        rule, endpoint = rule_for(plan.comparison), endpoint_type(plan.comparison)
        rng = np.random.default_rng(self.seed)
        if scenario.model == "normal":
            theta = float(plan.scale.theta(scenario.effect))
            per_unit, spread = normal_model(scenario, plan.comparison, scenario.effect)
            sampler = NormalSampler(theta, per_unit, trials, rng, spread)
            return run_trials(rule, plan, sampler, trials)
        if scenario.model == "endpoint":
            return run_trials(rule, plan, endpoint.sampler(scenario, trials, rng), trials)
        timed = _Calendar(plan, endpoint.timed_sampler(scenario, trials, rng), trials)
        ends = run_trials(rule, plan, timed, trials, timed.watch)
        return replace(ends, duration=timed.duration, subjects=timed.subjects, short=timed.short)


def batches(plan: Plan, scenario: Scenario, trials: int, seed: int) -> list[Batch]:
    # A stratum's totals take the memory of about four subjects.
    held = max(scenario.subjects or 1, 4 * (scenario.strata or 0))
    size = min(_TRIALS_IN_A_BATCH, max(_SUBJECTS_IN_A_BATCH // held, 1))
    sizes = [min(size, trials - start) for start in range(0, trials, size)]
    seeds = np.random.SeedSequence(seed).spawn(len(sizes))
    return [Batch(plan, scenario, *batch) for batch in zip(sizes, seeds, strict=True)]


def joined(parts: Sequence[Endings]) -> Endings:
    trials = sum(len(part.looks) for part in parts)
    stop_accrual: defaultdict[int, float] = defaultdict(float)
    for part in parts:
        for look, chance in part.stop_accrual.items():
            stop_accrual[look] += chance * len(part.looks) / trials
    columns = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name, value in vars(parts[0]).items()
        if isinstance(value, np.ndarray)
    }
    return Endings(**columns, stop_accrual=stop_accrual)
