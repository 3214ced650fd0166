"""Simulated trials with staggered entry, drop-out and a wait for the outcome."""

import dataclasses

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.endpoints.samplers import GroupSampler, Supply
from monitor.endpoints.scenario import Scenario, require
from monitor.endpoints.statistic import Observation
from monitor.spec import Comparison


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
    """A look comes when the outcome that meets its target arrives, or at a fixed time.

    Those enrolled and still waiting count in `enrolled` but not in the statistic. Outcomes are
    independent of entry and drop-out, so they are drawn as sufficient statistics.
    """

    def __init__(
        self, outcomes: GroupSampler, scenario: Scenario, trials: int, rng: np.random.Generator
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
            seen = dataclasses.replace(seen, final=seen.final | (self._looks >= len(times)))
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
