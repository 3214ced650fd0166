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
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal
from monitor.planning.outcomes import Outcomes
from monitor.planning.samplers.run import run_trials
from monitor.planning.samplers.scenario import TimedSampler
from monitor.planning.world import World
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, Recommendation

# Changing either changes what a seed gives.
_TRIALS_IN_A_BATCH = 50_000
_SUBJECTS_IN_A_BATCH = 2**21


class _Calendar:
    """A subject-level sampler that notes where each trial stood at its latest look."""

    def __init__(self, plan: Plan, sampler: TimedSampler, trials: int) -> None:
        self._plan, self._sampler, self._rows = plan, sampler, np.arange(trials)
        self.history: History = []
        self.duration, self.subjects, self.short = np.zeros((3, trials))

    def advance(self, information: Num) -> Observation:
        seen, rows = self._sampler.advance(information), self._rows
        self._check(seen)
        self.duration[rows], self.subjects[rows] = self._sampler.time, self._sampler.enrolled
        self.short[rows] = seen.final & (seen.statistic.information < information * (1 - 1e-9))
        return seen

    def keep(self, rows: Ints) -> None:
        self._sampler.keep(rows)
        self._rows, self.history = self._rows[rows], take(self.history, rows)

    def _check(self, seen: Observation) -> None:
        """A look that a live trial would refuse cannot be counted. The thinnest is tried."""
        before = self.history[-1].information if self.history else 0
        information = np.broadcast_to(seen.statistic.information, self._rows.shape)
        row = int(np.argmin(information - before))
        try:
            if not information[row] > 1e-9:
                raise Refusal("It has no data to test.")
            live = replace(take(seen, row), cutoff=date.max)
            rule_for(self._plan.comparison).check(self._plan, take(self.history, row), live)
        except Refusal as refusal:
            raise Refusal(
                f"Look {len(self.history) + 1} of a simulated trial, at time "
                f"{self._sampler.time[row]:.4g}, would be refused. Change --look-at, or enrol more "
                f"subjects or faster. The reason: {refusal}"
            ) from None


@dataclass(frozen=True)
class Batch:
    plan: Plan
    world: World
    effect: float
    trials: int
    seed: np.random.SeedSequence

    def run(self) -> Outcomes:
        plan, rng = self.plan, np.random.default_rng(self.seed)
        calendar, stop_accrual = None, dict[int, float]()
        if self.world.truth.model == "subjects":
            timed = self.world.truth.scenario(self.effect).sampler(
                plan.comparison, self.trials, rng
            )
            calendar = _Calendar(plan, timed, self.trials)

        def watch(looks: Situation, rows: Ints) -> None:
            closing = looks.ruling.recommendation == Recommendation.STOP_ACCRUAL
            stop_accrual[len(looks.history) + 1] = int(np.count_nonzero(closing)) / self.trials
            if calendar:
                calendar.history = [*looks.history, looks.ruling]

        sampler = calendar or self.world.sampler(plan.comparison, self.effect, self.trials, rng)
        endings = run_trials(rule_for(plan.comparison), plan, sampler, self.trials, watch)
        outcomes = Outcomes(**vars(endings), stop_accrual=stop_accrual)
        if calendar is None:
            return outcomes
        return replace(
            outcomes, duration=calendar.duration, subjects=calendar.subjects, short=calendar.short
        )


def batches(plan: Plan, world: World, effect: float, trials: int, seed: int) -> list[Batch]:
    size = min(_TRIALS_IN_A_BATCH, max(_SUBJECTS_IN_A_BATCH // (world.truth.subjects or 1), 1))
    sizes = [min(size, trials - start) for start in range(0, trials, size)]
    seeds = np.random.SeedSequence(seed).spawn(len(sizes))
    return [Batch(plan, world, effect, *batch) for batch in zip(sizes, seeds, strict=True)]


def joined(parts: Sequence[Outcomes]) -> Outcomes:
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
    return Outcomes(**columns, stop_accrual=stop_accrual)
