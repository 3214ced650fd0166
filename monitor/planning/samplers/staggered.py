"""Simulated trials of rates or means, with staggered entry, drop-out and a wait for the outcome."""

import dataclasses

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.endpoints.statistic import Observation
from monitor.planning.samplers.sampler import GroupSampler, MeansSampler, RatesSampler, Supply
from monitor.planning.samplers.scenario import Scenario, require
from monitor.spec import Comparison


class _Cohort(Supply):
    """Each trial's subjects in order of entry, allocated in blocks. Some never give an outcome."""

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        super().__init__(comparison)
        shape = trials, scenario.subjects
        self.entry = rng.random(shape, dtype=np.float32)
        self.entry.sort(axis=1)
        self.entry *= scenario.accrual_time
        self._stays = rng.random(shape, dtype=np.float32) >= scenario.dropout
        self._arms = [np.diff(sizes) > 0 for sizes in super().split(np.arange(shape[1] + 1))]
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
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        require(scenario.effect_delay == 0, "a delayed effect is for a survival endpoint")
        self._scenario, self._looks = scenario, 0
        self._outcomes = _outcome_sampler(comparison, scenario, trials, rng)
        self._outcomes.supply = self._cohort = _Cohort(comparison, scenario, trials, rng)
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


def _outcome_sampler(
    comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
) -> GroupSampler:
    endpoint = comparison.endpoint
    control = endpoint.control_rate if scenario.control is None else scenario.control
    values = [control or 0.0, (control or 0.0) + scenario.effect]
    if comparison.single_arm:
        values = [scenario.effect]
    if endpoint.type == "binary":
        require(comparison.single_arm or control is not None, "give the control arm's event rate")
        require(all(0 < rate < 1 for rate in values), "each arm's rate must be between 0 and 1")
        return RatesSampler(comparison, values, trials, rng)
    sd = scenario.sd or endpoint.sd
    require(sd is not None, "give the outcome's SD")
    return MeansSampler(comparison, values, sd or 1.0, trials, rng)
