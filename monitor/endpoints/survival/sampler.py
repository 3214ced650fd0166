"""Simulated survival trials, a look at a time."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.data.subjects import Subjects
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import HAZARD_RATIOS, Scenario, require
from monitor.endpoints.statistic import Observation, Statistic, signed_root
from monitor.endpoints.survival.cohort import Cohort
from monitor.spec import Comparison

_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class ManyLogRanks(Statistic):
    """`LogRank` for some of a cohort's trials. No rule's decision reads the Cox estimate, so
    `theta` is only the first step towards it, score / variance.
    """

    scale: Scale
    cohort: Cohort
    rows: Num
    cut: Num

    def z_at(self, theta: Num) -> Num:
        if np.ndim(theta) == 0 and theta == 0:
            return self.z
        score, variance, _, _ = self.cohort.test(*self._tested(theta))
        return _z(self.scale, score, variance).reshape(np.shape(self.z))[()]

    def root_at(self, theta: Num) -> Num:
        deviance, score = self.cohort.deviance(*self._tested(theta))
        return signed_root(deviance, self.scale.sign * score).reshape(np.shape(self.z))[()]

    def _tested(self, theta: Num) -> tuple[Ints, Num, Num]:
        beta = math.log(self.scale.comparison.null) + self.scale.sign * theta
        return np.atleast_1d(self.rows), np.atleast_1d(self.cut), beta


def _z(scale: Scale, score: Floats, variance: Floats) -> Floats:
    """It is 0 where the test does not exist."""
    return scale.sign * score / np.sqrt(np.where(variance > _LEAST_VARIANCE, variance, np.inf))


class SurvivalSampler:
    """A look comes at its target, or at a fixed time.

    Its statistic is that of `analyse`, with the spec's margin, weights, strata and covariates.
    """

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        least, most = HAZARD_RATIOS
        require(
            least <= scenario.effect <= most, f"the hazard ratio must be from {least} to {most}"
        )
        require(scenario.outcome_delay == 0, "a delayed outcome is for rates and means")
        self._scale, self._times, self._looks = Scale(comparison), scenario.look_times, 0
        self._cohort = Cohort(comparison, scenario, trials, rng)
        self._rows = np.arange(trials)
        self._events = np.zeros(trials, dtype=np.intp)
        self._cut = np.zeros(trials, dtype=np.int32)
        self.enrolled: Ints = np.zeros(trials, dtype=np.intp)
        self.time: Floats = np.zeros(trials)

    def advance(self, information: Num) -> Observation:
        cohort, times = self._cohort, self._times
        self._looks += 1
        if times:
            self.time = np.full(len(self._rows), float(times[min(self._looks, len(times)) - 1]))
            self._cut = cohort.cut_at_time(self.time)
        else:
            self._cut = cohort.cut_at_events(self._rows, self._events_for(information))
            self.time = self._cut * cohort.tick
        score, variance, self._events, self.enrolled = self._test(self._cut)
        z, fisher = _z(self._scale, score, variance), np.maximum(variance, 1e-12)
        statistic = ManyLogRanks(
            z=z,
            information=self._scale.information(self._events, fisher),
            theta=z / np.sqrt(fisher),
            fisher=fisher,
            scale=self._scale,
            cohort=cohort,
            rows=self._rows,
            cut=self._cut,
        )
        ended = self._events >= cohort.most[self._rows]
        return Observation(statistic=statistic, final=ended | (self._looks >= len(times) > 0))

    def keep(self, rows: Ints) -> None:
        self._rows, self._events, self._cut = self._rows[rows], self._events[rows], self._cut[rows]
        self.time, self.enrolled = self.time[rows], self.enrolled[rows]

    def subjects_of(self, row: int) -> Subjects:
        return self._cohort.subjects(self._rows[row], self._cut[row])

    def _events_for(self, information: Num) -> Ints:
        """The events that meet the target, or all there will ever be."""
        low, high = self._events, self._cohort.most[self._rows]
        if self._scale.comparison.design.information != "fisher":
            return np.clip(np.ceil(information - 1e-9), low, high).astype(np.intp)
        while np.any(high - low > 1):
            middle = (low + high + 1) // 2
            enough = self._test(self._cohort.cut_at_events(self._rows, middle))[1] >= information
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def _test(self, cut: Num) -> tuple[Floats, Floats, Ints, Ints]:
        return self._cohort.test(self._rows, cut, math.log(self._scale.comparison.null))
