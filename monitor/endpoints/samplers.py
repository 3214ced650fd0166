"""Simulated data for many trials at once, a look at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from monitor.arrays import Floats, Ints, Num, take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario, require
from monitor.endpoints.statistic import Observation, Statistic
from monitor.spec import Comparison

Parts: TypeAlias = tuple[Any, ...]


class NormalSampler:
    """The normal model: a score with independent increments and a known variance."""

    def __init__(
        self,
        theta: float,
        fisher_per_unit: float,
        trials: int,
        rng: np.random.Generator,
        spread: float = 1.0,
    ) -> None:
        self._spread = spread
        self._theta, self._fisher_per_unit, self._rng = theta, fisher_per_unit, rng
        self._score = np.zeros(trials)
        self._fisher: Num = 0.0

    def advance(self, information: Num) -> Observation:
        fisher = information * self._fisher_per_unit
        gain = fisher - self._fisher
        noise = self._spread * self._rng.standard_normal(len(self._score))
        self._score = self._score + self._theta * gain + noise * np.sqrt(gain)
        self._fisher = fisher
        z = self._score / np.sqrt(fisher)
        return Observation(statistic=Statistic.normal(z, information, fisher))

    def keep(self, rows: Ints) -> None:
        self._score, self._fisher = take((self._score, self._fisher), rows)


class Supply:
    """Subjects with outcomes, without limit, split between the arms by the planned allocation."""

    most: Num = math.inf

    def __init__(self, comparison: Comparison) -> None:
        self._single_arm, self._share = comparison.single_arm, Scale(comparison).treated_share

    def split(self, subjects: Num) -> tuple[Num, ...]:
        """The arms' sizes among the first so many."""
        if self._single_arm:
            return (subjects,)
        treated = np.floor(subjects * self._share + 0.5)
        return subjects - treated, treated


class StageSampler(ABC):
    """Outcomes drawn a stage at a time, and kept as parts that add up, such as each arm's `Group`.

    When the unit is Fisher information, subjects are added until its estimate reaches the target.
    """

    def __init__(
        self,
        comparison: Comparison,
        variances: Sequence[float],
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self.comparison, self._scale = comparison, Scale(comparison)
        self._trials, self._rng = trials, rng
        share = self._scale.treated_share
        shares = [1.0] if comparison.single_arm else [1 - share, share]
        self._subjects_per_fisher = sum(v / s for v, s in zip(variances, shares, strict=True))
        self._parts: Parts = ()
        self._information: Num = 0.0
        self.subjects: Num = 0
        self.supply = Supply(comparison)

    @abstractmethod
    def _stage(self, subjects: Num) -> Parts:
        """The new subjects that bring each running trial to so many."""

    @abstractmethod
    def _test(self, parts: Parts) -> Statistic:
        """The statistic of the spec's test."""

    def advance(self, information: Num) -> Observation:
        if self.comparison.design.information != "fisher":
            return self.advance_to(np.ceil(information - 1e-9))
        stage = self._grow(self._subjects_for(information))
        while True:
            self._information = self._test(self._parts).information
            subjects = self._subjects_for(information)
            if np.all(subjects == self.subjects):
                return self._observe(stage)
            stage = _joined(stage, self._grow(subjects))

    def advance_to(self, subjects: Num) -> Observation:
        """Grow each running trial to this many subjects with outcomes."""
        return self._observe(self._grow(np.clip(subjects, self.subjects, self.supply.most)))

    def keep(self, rows: Ints) -> None:
        state = self._parts, self.subjects, self._information
        self._parts, self.subjects, self._information = take(state, rows)
        self._trials = len(rows)

    def _subjects_for(self, fisher: Num) -> Num:
        short = fisher - self._information
        # At least two for each arm, so that a stage has a variance.
        more = np.ceil(np.maximum(short * self._subjects_per_fisher, 2 / self._scale.balance))
        wanted = self.subjects + np.where(short > 1e-9 * fisher, more, 0)
        return np.minimum(wanted, self.supply.most)

    def _grow(self, subjects: Num) -> Parts:
        new = self._stage(subjects)
        self._parts = _joined(self._parts, new) if self._parts else new
        self.subjects = subjects
        return new

    def _observe(self, stage: Parts) -> Observation:
        statistic = self._test(self._parts)
        return Observation(
            statistic=statistic,
            stage=statistic if stage is self._parts else self._test(stage),
            final=self.subjects >= self.supply.most,
        )


class GroupSampler(StageSampler):
    """Outcomes drawn as each arm's sufficient statistics."""

    @abstractmethod
    def _draw(self, arm: int, n: Num) -> Group:
        """New subjects for one arm of each running trial."""

    def _stage(self, subjects: Num) -> Parts:
        sizes = zip(self.supply.split(subjects), self.supply.split(self.subjects), strict=True)
        return tuple(self._draw(arm, now - before) for arm, (now, before) in enumerate(sizes))

    def _test(self, parts: Parts) -> Statistic:
        return from_groups(self.comparison, parts)


def _joined(first: Parts, second: Parts) -> Parts:
    return tuple(one + other for one, other in zip(first, second, strict=True))


class _Cohort(Supply):
    """Each trial's subjects in order of entry, allocated in blocks. Some never give an outcome."""

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        super().__init__(comparison)
        subjects, accrual_time = scenario.enrolment()
        shape = trials, subjects
        self.entry = rng.random(shape, dtype=np.float32)
        self.entry.sort(axis=1)
        self.entry *= accrual_time
        self._stays = rng.random(shape, dtype=np.float32) >= scenario.dropout
        self._arms = [np.diff(sizes) > 0 for sizes in super().split(np.arange(subjects + 1))]
        # For each subject, the outcomes there will be once theirs is due.
        self.outcomes = np.cumsum(self._stays, axis=1, dtype=np.int32)
        self.most = self.outcomes[:, -1]

    def split(self, subjects: Num) -> tuple[Num, ...]:
        counted = self._stays & (self.outcomes <= np.asarray(subjects, dtype=np.int32)[..., None])
        return tuple(np.count_nonzero(counted & arm, axis=1) for arm in self._arms)

    def entered(self, time: Num) -> Ints:
        return np.count_nonzero(self.entry <= np.asarray(time)[..., None], axis=1)

    def outcomes_of(self, entered: Ints) -> Num:
        """Among the first so many to enter."""
        return self.outcomes[np.arange(len(entered)), entered - 1] * (entered > 0)

    def entry_for(self, outcomes: Ints) -> Floats:
        """When the subject entered who completes so many outcomes."""
        place = np.count_nonzero(self.outcomes < outcomes[:, None], axis=1)
        return self.entry[np.arange(len(place)), place].astype(float)

    def keep(self, rows: Ints) -> None:
        self.entry, self._stays = self.entry[rows], self._stays[rows]
        self.outcomes, self.most = self.outcomes[rows], self.most[rows]


class StaggeredSampler:
    """Staggered entry, drop-out and a wait for the outcome.

    A look comes when the outcome that meets its target arrives, or at a fixed time. Those enrolled
    and still waiting count in `enrolled` but not in the statistic. Outcomes are independent of
    entry and drop-out, so they are drawn as sufficient statistics.
    """

    def __init__(
        self, outcomes: StageSampler, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        require(scenario.effect_delay == 0, "a delayed effect is for a survival endpoint")
        self._scenario, self._outcomes, self._looks = scenario, outcomes, 0
        outcomes.supply = self._cohort = _Cohort(outcomes.comparison, scenario, trials, rng)
        self.time: Floats = np.zeros(trials)
        self.enrolled: Ints = np.zeros(trials, dtype=np.intp)

    def advance(self, information: Num) -> Observation:
        cohort, delay, times = self._cohort, self._scenario.outcome_delay, self._scenario.look_times
        self._looks += 1
        if times:
            time = times[min(self._looks, len(times)) - 1]
            seen = self._outcomes.advance_to(cohort.outcomes_of(cohort.entered(time - delay)))
            seen = replace(seen, final=seen.final | (self._looks >= len(times)))
            self.time = np.full(len(self.time), float(time))
        else:
            seen = self._outcomes.advance(information)
            self.time = cohort.entry_for(self._outcomes.subjects) + delay
            # A trial that falls short of its target learns so only when the last outcome is due.
            short = seen.final & (seen.statistic.information < information)
            self.time = np.where(short, cohort.entry[:, -1].astype(float) + delay, self.time)
        self.enrolled = cohort.entered(self.time)
        return seen

    def keep(self, rows: Ints) -> None:
        self._outcomes.keep(rows)
        self._cohort.keep(rows)
        self.time, self.enrolled = self.time[rows], self.enrolled[rows]
